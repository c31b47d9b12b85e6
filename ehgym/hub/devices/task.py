"""A shiftable load, such as a pool pump or a dishwasher."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ehgym.hub.devices.base import Device
from ehgym.hub.duty import Duty
from ehgym.hub.primitives import Conversion, Primitive
from ehgym.hub.table import Name, NonNegative, Positive

Hour = Annotated[float, Field(ge=0, le=24)]


class Task(Device):
    """An on/off load that runs for a set time within a window each day."""

    carrier: Name
    """What it consumes."""
    kw: Positive
    """Its power while it runs."""
    run_hours: Positive
    """How long it runs each day."""
    hours: Annotated[list[Hour], Field(min_length=2, max_length=2)] = Field(default=[0.0, 24.0])
    """Its window on the local clock, as [from, to]. [22, 6] crosses midnight."""
    interruptible: bool = True
    """Whether it may pause. If not, it runs in one piece."""
    missed_cost: NonNegative = 10.0
    """Price of each kWh that it does not get within its window."""

    def primitives(self, name: str) -> list[Primitive]:
        """A task is a conversion that has no output."""
        return [
            Conversion(
                name=name,
                input=self.carrier,
                gains={self.carrier: -1.0},
                capacity_kw=self.kw,
                min_load=1.0,
                duty=self._duty(),
            )
        ]

    def _duty(self) -> Duty:
        opens, closes = self.hours
        return Duty(
            run_hours=self.run_hours,
            opening_hour=opens % 24,
            window_hours=(closes - opens) % 24 or 24.0,
            is_interruptible=self.interruptible,
            missed_cost=self.missed_cost,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hours[0] == self.hours[1]:
            raise ValueError(
                f"hours = [{self.hours[0]:g}, {self.hours[1]:g}] is empty. A whole day is [0, 24]"
            )
        if self.run_hours > (window := self._duty().window_hours) + 1e-9:
            raise ValueError(
                f"run_hours = {self.run_hours:g} is longer than the {window:g} h that 'hours' "
                "leaves. Shorten it, or widen the window"
            )
        return self
