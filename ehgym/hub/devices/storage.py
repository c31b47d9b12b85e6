"""A battery, a hot-water tank, or any other store of one carrier."""

from math import log1p
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ehgym.hub.devices.base import Device
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.primitives import (
    Level,
    Primitive,
)
from ehgym.hub.sizing import Size
from ehgym.hub.table import Efficiency, Name, NonNegative, Share


class Storage(Device):
    """An energy store. It cannot charge and discharge in the same time step.

    Its power limit and its wear are measured on the carrier's side.
    """

    CAPACITY_KEY: ClassVar[str] = "capacity_kwh"

    carrier: Name
    """What it stores."""
    capacity_kwh: NonNegative
    """Capacity."""
    c_rate: NonNegative = 0.5
    """Power limit in either direction, in kW per kWh of capacity."""
    charge_efficiency: Efficiency = 1.0
    """kWh stored per kWh taken."""
    discharge_efficiency: Efficiency = 1.0
    """kWh delivered per kWh released."""
    loss_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the stored energy that is lost each hour."""
    soc_min: Share = 0.0
    """Minimum state of charge. A store at its minimum is topped up to make good its loss."""
    soc_max: Share = 1.0
    """Maximum state of charge."""
    soc_initial: Share = 0.5
    """The state of charge when an episode starts. If it is left out in format 2, the store starts
    where the best operation of a recent training week has it at that time."""
    wear_cost_per_kwh: NonNegative = 0.0
    """Price of each kWh discharged."""
    end_shortfall_cost: NonNegative = 1.0
    """The price of each kWh under the initial level when an episode ends. In format 2 it applies
    only to energy that the site could not put back within a week."""
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Outages at given times."""

    def primitives(self, name: str) -> list[Primitive]:
        return [
            Level(
                name=name,
                carrier=self.carrier,
                capacity_kwh=self.capacity_kwh,
                charge_rate=self.c_rate,
                discharge_rate=self.c_rate,
                charge_efficiency=self.charge_efficiency,
                discharge_efficiency=self.discharge_efficiency,
                keep_per_hour=1 - self.loss_per_hour,
                soc_min=self.soc_min,
                soc_max=self.soc_max,
                soc_initial=min(max(self.soc_initial, self.soc_min), self.soc_max),
                has_given_start="soc_initial" in self.model_fields_set,
                wear_cost_per_kwh=self.wear_cost_per_kwh,
                shortfall_cost=self.end_shortfall_cost,
                size=self.size,
                failure=self.failure,
                outages=self.outages,
            )
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) is above soc_max ({self.soc_max:g})")
        is_given = "soc_initial" in self.model_fields_set
        if is_given and not self.soc_min <= self.soc_initial <= self.soc_max:
            raise ValueError(
                f"soc_initial ({self.soc_initial:g}) must lie between soc_min ({self.soc_min:g}) "
                f"and soc_max ({self.soc_max:g})"
            )
        if -self.soc_min * log1p(-self.loss_per_hour) > self.c_rate * self.charge_efficiency:
            raise ValueError(
                "at soc_min it loses energy faster than it can charge. "
                "Raise c_rate, or lower soc_min or loss_per_hour"
            )
        return self
