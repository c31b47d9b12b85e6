"""An engine, boiler, heat pump or chiller: anything that turns one carrier into others."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ehgym.errors import suggest
from ehgym.hub.curves import Curve
from ehgym.hub.devices.base import Device
from ehgym.hub.efficiency import CarnotCop, OutputEfficiency, nominal_efficiency
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.primitives import Conversion, Primitive, SeriesEntry
from ehgym.hub.sizing import Size
from ehgym.hub.table import Name, NonNegative, Positive, Share

# A converter that uses fuel or money at no load must be either off or clearly on.
LEAST_LOAD_WITH_IDLING = 1e-3
MOST_MINIMUM_HOURS = 168


class Converter(Device):
    """Turns one carrier into others. It is off when an episode starts."""

    CAPACITY_KEY: ClassVar[str] = "capacity_kw"

    input: Name
    """What it consumes."""
    outputs: Annotated[dict[Name, OutputEfficiency], Field(min_length=1)]
    """kW out per kW in at full load, by carrier. Each is a number, a series, or a COP that follows
    the outdoor temperature."""
    rated_on: Name | None = None
    """The output that capacity, minimum load and O&M refer to. Required if there are several."""
    capacity_kw: NonNegative
    """Maximum rated output."""
    min_load: Share = 0.0
    """Minimum rated output while it runs, as a share of the capacity."""
    start_cost: NonNegative = 0.0
    """Price of each start."""
    om_cost_per_kwh: NonNegative = 0.0
    """Operation and maintenance, per kWh of rated output."""
    input_curve: Curve | None = None
    """kW of input at part load. The outputs keep their ratios to each other."""
    cost_curve: Curve | None = None
    """A further cost per hour of running."""
    balancing: bool = False
    """Whether it covers a shortage of its outputs by itself."""
    passes_surplus: bool | None = None
    """Whether a balancing converter also passes on, for export, a surplus of its input that would
    be curtailed. By default it does so in format 2, and not in format 1."""
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Outages at given times."""
    ramp_kw_per_hour: Positive | None = None
    """How fast the rated output may rise or fall. It may always start at, and stop from, its
    minimum load."""
    min_up_hours: Annotated[float, Field(ge=0, le=MOST_MINIMUM_HOURS)] = 0.0
    """The least time that it runs after a start."""
    min_down_hours: Annotated[float, Field(ge=0, le=MOST_MINIMUM_HOURS)] = 0.0
    """The least time that it stays off after a stop."""
    co_inputs: dict[Name, Positive] = Field(default_factory=dict)
    """Further carriers that it takes, in kW per kW of `input`."""

    @property
    def rated_output(self) -> str:
        """The carrier that its capacity refers to."""
        return self.rated_on or next(iter(self.outputs))

    @property
    def rated_efficiency(self) -> float:
        """kW of rated output per kW of input, at full load. It is nominal if it varies."""
        given = self.outputs[self.rated_output]
        if self.input_curve and not isinstance(given, float):
            return 1 / self.full_load_input
        return nominal_efficiency(given)

    @property
    def full_load_input(self) -> float:
        """kW of input per kW of capacity."""
        return float(self.input_curve.at(1)) if self.input_curve else 1 / self.rated_efficiency

    @property
    def curves(self) -> list[Curve]:
        """The part-load curves that the converter has."""
        return [curve for curve in (self.input_curve, self.cost_curve) if curve]

    @property
    def least_load(self) -> float:
        """The minimum load.

        A curve that starts above zero forces a small one, even if none is set.
        """
        idles = any(curve.at(0) != 0 for curve in self.curves)
        return self.min_load or LEAST_LOAD_WITH_IDLING * idles

    def primitives(self, name: str) -> list[Primitive]:
        gains = {
            carrier: nominal_efficiency(given) / self.rated_efficiency
            for carrier, given in self.outputs.items()
        }
        gains[self.rated_output] = 1.0
        gains |= {carrier: -kw * self.full_load_input for carrier, kw in self.co_inputs.items()}
        series = self._series(name)
        return [
            Conversion(
                name=name,
                series=series,
                efficiencies=self.outputs if series else {},
                rated_output=self.rated_output,
                co_inputs=tuple(self.co_inputs),
                input=self.input,
                gains={self.input: -self.full_load_input} | gains,
                capacity_kw=self.capacity_kw,
                min_load=self.least_load,
                start_cost=self.start_cost,
                om_cost_per_kwh=self.om_cost_per_kwh,
                input_curve=self.input_curve,
                cost_curve=self.cost_curve,
                balancing=self.balancing,
                passes_surplus=self.passes_surplus,
                ramp_kw_per_hour=self.ramp_kw_per_hour or np.inf,
                start_kw=self.least_load * self.capacity_kw,
                min_up_hours=self.min_up_hours,
                min_down_hours=self.min_down_hours,
                size=self.size,
                failure=self.failure,
                outages=self.outages,
            )
        ]

    def _series(self, name: str) -> dict[str, SeriesEntry]:
        series = {}
        for carrier, given in self.outputs.items():
            key = f"{name}.outputs.{carrier}"
            if isinstance(given, CarnotCop):
                for role in ("outdoor_c", "supply_c"):
                    series[f"{role}.{carrier}"] = SeriesEntry(f"{key}.{role}", getattr(given, role))
            elif not isinstance(given, float):
                series[f"efficiency.{carrier}"] = SeriesEntry(key, given)
        return series

    @model_validator(mode="after")
    def _check(self) -> Self:
        for carrier in self.co_inputs:
            if carrier == self.input:
                raise ValueError(f"co_inputs names '{carrier}', which is its input. Remove it")
            if carrier in self.outputs:
                raise ValueError(
                    f"co_inputs names '{carrier}', which is an output. Give the net output instead"
                )
        if self.input in self.outputs:
            raise ValueError(f"'{self.input}' is both input and output. Give each side a carrier")
        if self.rated_on is None and len(self.outputs) > 1:
            raise ValueError(f"set 'rated_on' to one of its outputs: {', '.join(self.outputs)}")
        if self.rated_on is not None and self.rated_on not in self.outputs:
            hint = suggest(self.rated_on, self.outputs)
            raise ValueError(f"rated_on = '{self.rated_on}' is not one of its outputs. {hint}")
        if self.passes_surplus and not self.balancing:
            raise ValueError("'passes_surplus' needs balancing = true")
        for curve in self.curves:
            if (first := curve.corners[0][0]) > self.min_load + 1e-9:
                raise ValueError(
                    f"a curve starts at {first:.4g} of the capacity. Set min_load to at least "
                    "that, or add a point at 0 kW"
                )
        if self.input_curve and (np.diff(self.input_curve.corners[1]) <= 0).any():
            raise ValueError("its input_curve must rise with the output")
        if abs(self.full_load_input * self.rated_efficiency - 1) > 0.02:
            raise ValueError(
                f"at full load its input_curve gives {1 / self.full_load_input:.4g} kW per kW, "
                f"and 'outputs' {self.rated_efficiency:g}. Make them agree"
            )
        return self
