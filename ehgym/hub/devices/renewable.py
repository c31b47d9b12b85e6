"""PV, wind, or any other source that follows the weather."""

from typing import ClassVar

from pydantic import Field

from ehgym.hub.devices.base import Device
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.primitives import Primitive, SeriesEntry, Source
from ehgym.hub.series import Series
from ehgym.hub.sizing import Size
from ehgym.hub.table import Name, NonNegative, Share


class Renewable(Device):
    """A source that delivers up to capacity times profile. Curtailment is free."""

    CAPACITY_KEY: ClassVar[str] = "capacity_kw"

    carrier: Name
    """What it delivers."""
    capacity_kw: NonNegative
    """Installed capacity."""
    profile: Series
    """Available kW per kW of capacity."""
    om_cost_per_kwh: NonNegative = 0.0
    """Operation and maintenance, per kWh delivered."""
    uncertainty: Share = 0.0
    """The share by which the profile may be too high or too low, for `--method interval`."""
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Outages at given times."""

    def primitives(self, name: str) -> list[Primitive]:
        return [
            Source(
                name=name,
                series={"profile": SeriesEntry(f"{name}.profile", self.profile)},
                carrier=self.carrier,
                capacity_kw=self.capacity_kw,
                om_cost_per_kwh=self.om_cost_per_kwh,
                uncertainty=self.uncertainty,
                size=self.size,
                failure=self.failure,
                outages=self.outages,
            )
        ]
