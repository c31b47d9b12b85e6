"""A battery, a hot-water tank, or any other store of one carrier."""

from math import inf, log1p
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ehgym.hub.ageing import Ageing
from ehgym.hub.devices.base import Device
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.primitives import (
    Level,
    Primitive,
    SeriesEntry,
)
from ehgym.hub.series import Series
from ehgym.hub.sizing import Size
from ehgym.hub.table import Efficiency, Name, NonNegative, Positive, Share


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
    """Power limit in either direction, in kW per kWh of capacity. `charge_kw` and `discharge_kw`
    each replace it."""
    charge_efficiency: Efficiency = 1.0
    """kWh stored per kWh taken."""
    discharge_efficiency: Efficiency = 1.0
    """kWh delivered per kWh released."""
    loss_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Share of the stored energy that is lost each hour."""
    soc_min: Series = 0.0
    """Minimum state of charge. A store at its minimum is topped up to make good its loss. A series
    is a reserve for the end of each step, which may be used while a supply is down."""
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
    charge_kw: NonNegative | None = None
    """Charging limit, in place of `c_rate`. It stays as it is when a plan sizes the capacity."""
    discharge_kw: NonNegative | None = None
    """The same for discharging."""
    grid_charging: bool = True
    """If false, it takes no more than its carrier's renewables make in that step."""
    reserve_shortfall_cost: Positive = 1.0
    """The price per hour of each kWh under a `soc_min` that is a series."""
    ageing: Ageing | None = None
    """Ageing by depth of cycle and by calendar, which is paid for as wear."""

    def primitives(self, name: str) -> list[Primitive]:
        reserve = {"reserve": SeriesEntry(f"{name}.soc_min", self.soc_min)}
        soc_initial = max(self.soc_initial, self._floor)
        if isinstance(self.soc_min, list) and "soc_initial" not in self.model_fields_set:
            soc_initial = max(soc_initial, self.soc_min[0])
        return [
            Level(
                name=name,
                series={} if isinstance(self.soc_min, int | float) else reserve,
                carrier=self.carrier,
                capacity_kwh=self.capacity_kwh,
                charge_rate=self.c_rate if self.charge_kw is None else 0.0,
                discharge_rate=self.c_rate if self.discharge_kw is None else 0.0,
                charge_kw=self.charge_kw or 0.0,
                discharge_kw=self.discharge_kw or 0.0,
                renewables_only=not self.grid_charging,
                reserve_cost=self.reserve_shortfall_cost,
                ageing=self.ageing,
                charge_efficiency=self.charge_efficiency,
                discharge_efficiency=self.discharge_efficiency,
                keep_per_hour=1 - self.loss_per_hour,
                soc_min=self._floor,
                soc_max=self.soc_max,
                soc_initial=min(soc_initial, self.soc_max),
                has_given_start="soc_initial" in self.model_fields_set,
                wear_cost_per_kwh=self.wear_cost_per_kwh,
                shortfall_cost=self.end_shortfall_cost,
                size=self.size,
                failure=self.failure,
                outages=self.outages,
            )
        ]

    @property
    def _floor(self) -> float:
        """The state of charge that it never goes under. A reserve is no such floor."""
        return self.soc_min if isinstance(self.soc_min, int | float) else 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        floor, given = self._floor, self.model_fields_set
        for share in self.soc_min if isinstance(self.soc_min, list) else [floor]:
            if share < 0:
                raise ValueError(f"soc_min ({share:g}) cannot be negative")
            if share > self.soc_max:
                raise ValueError(f"soc_min ({share:g}) is above soc_max ({self.soc_max:g})")
        if "soc_initial" in given and not floor <= self.soc_initial <= self.soc_max:
            raise ValueError(
                f"soc_initial ({self.soc_initial:g}) must lie between soc_min ({floor:g}) "
                f"and soc_max ({self.soc_max:g})"
            )
        key, rate = "c_rate", self.c_rate
        if self.charge_kw is not None:
            greatest_kwh = max(self.capacity_kwh, self.size.greatest if self.size else 0.0)
            key, rate = "charge_kw", self.charge_kw / greatest_kwh if greatest_kwh else inf
        if -floor * log1p(-self.loss_per_hour) > rate * self.charge_efficiency:
            raise ValueError(
                "at soc_min it loses energy faster than it can charge. "
                f"Raise {key}, or lower soc_min or loss_per_hour"
            )
        return self
