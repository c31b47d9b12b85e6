"""A demand for one carrier."""

from typing import Annotated

from pydantic import Field

from ehgym.hub.devices.base import Device
from ehgym.hub.primitives import Demand, Primitive, SeriesEntry
from ehgym.hub.series import Series
from ehgym.hub.table import Name, NonNegative, Share


class Load(Device):
    """A demand."""

    carrier: Name
    """What it consumes."""
    kw: Series
    """The demand."""
    unserved_cost: NonNegative = 10.0
    """Price of each kWh that is not served."""
    fluctuation: Share = 0.0
    """The share by which the load may deviate, in `ehgym reliability` and in a robust plan."""
    growth: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """Yearly growth, as a share. It applies only to planning."""

    def primitives(self, name: str) -> list[Primitive]:
        return [
            Demand(
                name=name,
                series={"kw": SeriesEntry(f"{name}.kw", self.kw)},
                carrier=self.carrier,
                unserved_cost=self.unserved_cost,
                fluctuation=self.fluctuation,
                growth=self.growth,
            )
        ]
