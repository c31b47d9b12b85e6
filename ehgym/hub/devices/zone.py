"""A building, or a part of one, whose temperature must stay in a comfort band."""

from math import exp
from typing import Self

from pydantic import model_validator

from ehgym.hub.devices.base import Device
from ehgym.hub.primitives import Band, Conversion, Level, Primitive, SeriesEntry
from ehgym.hub.series import Series
from ehgym.hub.table import Name, NonNegative, Positive

# The zone's level is the heat that it holds above COLDEST_C. No building comes near either end.
COLDEST_C, HOTTEST_C = -100.0, 400.0
TYPICAL_C = 30.0
# The default emitters can hold the zone this far from the outdoors, and still move it this fast.
DEFAULT_LIFT_K, DEFAULT_K_PER_HOUR = 100.0, 10.0
# The default price of discomfort, per kWh that would have avoided it. Unserved loads cost the same.
DEFAULT_COST_PER_KWH = 10.0
LEAST_TIME_CONSTANT_HOURS = 0.01


class Zone(Device):
    """A building as one thermal mass. With no control, a thermostat keeps the band's edge."""

    heating: Name | None = None
    """The carrier that heats it."""
    cooling: Name | None = None
    """The carrier that cools it."""
    capacity_kwh_per_k: Positive
    """The heat that warms it by one kelvin."""
    loss_kw_per_k: Positive
    """The heat that it loses for each kelvin above the outdoor temperature."""
    outdoor_c: Series
    """The outdoor temperature, in °C."""
    gains_kw: Series = 0.0
    """Free heat from the sun, people and appliances."""
    min_c: Series = COLDEST_C
    """The lower edge of the comfort band, at the end of each step. None if left out."""
    max_c: Series = HOTTEST_C
    """The upper edge. None if left out."""
    discomfort_cost: NonNegative | None = None
    """The price of each K·h outside the band. By default it is 10 times the kWh that warm the zone
    by one kelvin and hold it there for an hour, so that comfort comes first."""
    heating_kw: Positive | None = None
    """The most heat that its emitters give. By default, enough to warm it by 10 K an hour."""
    cooling_kw: Positive | None = None
    """The most heat that they take away, with the same default."""

    def primitives(self, name: str) -> list[Primitive]:
        """The zone has a heat balance of its own, which heating feeds and cooling drains."""
        per_k, loss = self.capacity_kwh_per_k, self.loss_kw_per_k
        default_kw = DEFAULT_LIFT_K * loss + DEFAULT_K_PER_HOUR * per_k
        heating_kw = (self.heating_kw or default_kw) if self.heating else 0.0
        cooling_kw = (self.cooling_kw or default_kw) if self.cooling else 0.0
        cost = self.discomfort_cost
        capacity_kwh = (HOTTEST_C - COLDEST_C) * per_k
        keys = {
            "ambient": "outdoor_c",
            "inflow_kw": "gains_kw",
            "band_low": "min_c",
            "band_high": "max_c",
        }
        mass = Level(
            name=name,
            series={role: SeriesEntry(f"{name}.{k}", getattr(self, k)) for role, k in keys.items()},
            carrier=name,
            capacity_kwh=capacity_kwh,
            charge_rate=heating_kw / capacity_kwh,
            discharge_rate=cooling_kw / capacity_kwh,
            keep_per_hour=exp(-loss / per_k),
            band=Band(
                reading="temperature_c",
                label="temperature, °C",
                excess="discomfort_kh",
                zero=COLDEST_C,
                kwh_per_unit=per_k,
                scale=TYPICAL_C,
                cost=DEFAULT_COST_PER_KWH * (per_k + loss) if cost is None else cost,
            ),
        )
        emitters = [
            Conversion(
                name=f"{name}.{side}",
                input=carrier,
                gains={carrier: -1.0, name: gain},
                capacity_kw=kw,
                balancing=True,
                absorbs=name if gain < 0 else None,
            )
            for side, carrier, gain, kw in (
                ("heating", self.heating, 1.0, heating_kw),
                ("cooling", self.cooling, -1.0, cooling_kw),
            )
            if carrier
        ]
        return [mass, *emitters]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.heating or self.cooling):
            raise ValueError("give it a 'heating' carrier, a 'cooling' carrier, or both")
        for side, edge in (("heating", "min_c"), ("cooling", "max_c")):
            if getattr(self, side) and edge not in self.model_fields_set:
                raise ValueError(f"'{edge}' is missing, so '{side}' has no temperature to keep")
            if getattr(self, f"{side}_kw") and not getattr(self, side):
                raise ValueError(f"'{side}_kw' needs a '{side}' carrier. Add one, or remove it")
        if self.capacity_kwh_per_k / self.loss_kw_per_k < LEAST_TIME_CONSTANT_HOURS:
            raise ValueError(
                "it would cool down within a minute. Check the units of capacity_kwh_per_k and "
                "loss_kw_per_k"
            )
        return self
