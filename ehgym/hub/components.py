"""The components of a hub. Power is in kW, energy in kWh, and prices are per kWh."""

from math import log1p
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ehgym.errors import suggest
from ehgym.hub.arrivals import ArrivalModel, Driving
from ehgym.hub.curves import Curve
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.files import SessionFile
from ehgym.hub.series import Series
from ehgym.hub.sizing import Size
from ehgym.hub.table import Efficiency, Name, NonNegative, Positive, Share, Table
from ehgym.hub.tariffs import Tariff

MAX_CHARGERS = 20_000
GATE_CLOSURE_HOUR = 12.0
# What takes input or money at no load must be either off or clearly on.
LEAST_LOAD_WITH_IDLING = 1e-3


class Carrier(Table):
    """A form of energy. It needs a table only to change a default."""

    dump: bool = False
    """Whether a surplus may be vented for free."""


class Market(Table):
    """Two settlements: energy is committed a day ahead at `price`, and deviations settle later."""

    real_time_price: Series | None = None
    """Price of deviations in both directions. The day-ahead price if left out."""
    shortage_price: Series | None = None
    """Price of imports beyond the commitment, in place of `real_time_price`."""
    surplus_price: Series | None = None
    """Price paid for committed energy that is not taken, in place of `real_time_price`."""
    imbalance_fee: NonNegative = 0.0
    """Charged on top for each kWh of deviation."""
    gate_closure_hour: Annotated[float, Field(ge=0, le=24)] = GATE_CLOSURE_HOUR
    """Clock time on the day before by which a day must be committed."""


class Supply(Table):
    """A connection to a network. It never imports and exports at once."""

    carrier: Name
    """What it delivers. A carrier has at most one supply."""
    price: Series | None = None
    """Price of imports, per kWh."""
    tariff: Tariff | None = None
    """A tariff in place of `price`."""
    max_kw: NonNegative | None = None
    """Import limit. None if left out."""
    export_price: Series = 0.0
    """Price paid for exports, per kWh."""
    max_export_kw: NonNegative = 0.0
    """Export limit."""
    co2_kg_per_kwh: Series = 0.0
    """Emissions of imports."""
    so2_g_per_kwh: NonNegative = 0.0
    """Their sulphur dioxide, which is counted and not priced."""
    nox_g_per_kwh: NonNegative = 0.0
    """Their nitrogen oxides, likewise."""
    primary_factor: NonNegative = 1.0
    """kWh of primary energy per kWh, for a plan's energy efficiency."""
    demand_charge: NonNegative = 0.0
    """Price per kW of each calendar month's highest step import. A part month pays its share."""
    published_hours: NonNegative = 24.0
    """How far ahead prices from a file are known. Later ones are forecast."""
    market: Market | None = None
    """Makes `price` a day-ahead price, for buying and selling alike."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Scripted ones."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.price is None) == (self.tariff is None):
            raise ValueError("give either 'price' or 'tariff', and not both")
        if self.market and self.max_kw is None:
            raise ValueError("a market needs 'max_kw', which also limits the commitment")
        if self.market and (self.tariff or self.export_price != 0):
            raise ValueError("a market trades at 'price'. Remove 'export_price' and 'tariff'")
        return self


class Load(Table):
    """A demand."""

    carrier: Name
    """What it consumes."""
    kw: Series
    """The demand."""
    unserved_cost: NonNegative = 10.0
    """Price of each kWh that is not served."""
    fluctuation: Share = 0.0
    """How far `ehgym reliability` and the robust plan let it stray, as a share."""
    growth: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """Its yearly growth, as a share. Only plans see it."""


class Renewable(Table):
    """A source that delivers up to capacity times profile. Curtailment is free."""

    carrier: Name
    """What it delivers."""
    capacity_kw: NonNegative
    """Installed capacity."""
    profile: Series
    """Available kW per kW of capacity."""
    om_cost_per_kwh: NonNegative = 0.0
    """Operation and maintenance, per kWh delivered."""
    uncertainty: Share = 0.0
    """How far `--method interval` lets the profile be off either way, as a share."""
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Scripted ones."""


class Converter(Table):
    """Turns one carrier into others. It is off when an episode starts."""

    input: Name
    """What it consumes."""
    outputs: Annotated[dict[Name, Positive], Field(min_length=1)]
    """kW out per kW in at full load, by carrier."""
    rated_on: Name | None = None
    """The output that capacity, minimum load and O&M refer to. Required if there are several."""
    capacity_kw: NonNegative
    """Greatest rated output."""
    min_load: Share = 0.0
    """Least rated output while it runs, as a share of the capacity."""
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
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Scripted ones."""

    @property
    def rated_efficiency(self) -> float:
        """kW of rated output per kW of input, at full load."""
        return self.outputs[self.rated_on or next(iter(self.outputs))]

    @property
    def full_load_input(self) -> float:
        """kW of input per kW of capacity."""
        return float(self.input_curve.at(1)) if self.input_curve else 1 / self.rated_efficiency

    @property
    def curves(self) -> list[Curve]:
        """Those that it has."""
        return [curve for curve in (self.input_curve, self.cost_curve) if curve]

    @property
    def least_load(self) -> float:
        """`min_load`, or a token one if a curve starts above zero."""
        idles = any(curve.at(0) != 0 for curve in self.curves)
        return self.min_load or LEAST_LOAD_WITH_IDLING * idles

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.input in self.outputs:
            raise ValueError(f"'{self.input}' is both input and output. Give each side a carrier")
        if self.rated_on is None and len(self.outputs) > 1:
            raise ValueError(f"set 'rated_on' to one of its outputs: {', '.join(self.outputs)}")
        if self.rated_on is not None and self.rated_on not in self.outputs:
            hint = suggest(self.rated_on, self.outputs)
            raise ValueError(f"rated_on = '{self.rated_on}' is not one of its outputs. {hint}")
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


class Storage(Table):
    """A store. Power and wear are on the carrier's side, and it never runs both ways at once."""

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
    """Share of the level that is lost each hour."""
    soc_min: Share = 0.0
    """Lowest level, as a share of the capacity. There it is topped up against its loss."""
    soc_max: Share = 1.0
    """Highest level."""
    soc_initial: Share = 0.5
    """Level when an episode starts."""
    wear_cost_per_kwh: NonNegative = 0.0
    """Price of each kWh discharged."""
    end_shortfall_cost: NonNegative = 1.0
    """Price of each kWh under the initial level when the episode ends."""
    size: Size | None = None
    """Range and cost of the capacity, for planning."""
    failure: Failure | None = None
    """Random failures."""
    outages: list[Outage] = Field(default_factory=list)
    """Scripted ones."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.soc_min <= self.soc_initial <= self.soc_max:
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


class Fleet(Table):
    """A group of like chargers, and the cars that visit them."""

    carrier: Name
    """What the chargers draw."""
    chargers: Annotated[int, Field(ge=0, le=MAX_CHARGERS)]
    """Number of chargers."""
    charge_kw: Positive
    """Charging limit of each, at the plug."""
    discharge_kw: NonNegative = 0.0
    """Discharging limit of each. 0 means no V2G."""
    charge_efficiency: Efficiency = 1.0
    """kWh stored per kWh taken."""
    discharge_efficiency: Efficiency = 1.0
    """kWh delivered per kWh released."""
    soc_min: Share = 0.0
    """A car is never discharged under this, or under its arrival level if that is lower."""
    wear_cost_per_kwh: NonNegative = 0.0
    """Price of each kWh discharged."""
    shortfall_cost: NonNegative = 1.0
    """Price of each kWh under its target that a car leaves with."""
    typical_stay_hours: Positive | None = None
    """The stay shown for a driver who states none. If left out, the median of recent stays."""
    sessions: SessionFile | None = None
    """A log of charging sessions."""
    use: Literal["replay", "fit"] = "replay"
    """With "fit", cars are drawn from an arrival model that is fitted to `sessions`."""
    arrivals: ArrivalModel | None = None
    """Random sessions in place of a log."""
    driving: Driving | None = None
    """Weighted driving patterns in place of a log."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(given is not None for given in (self.sessions, self.arrivals, self.driving)) != 1:
            raise ValueError("give exactly one of 'sessions', 'arrivals' and 'driving'")
        if self.use == "fit" and self.sessions is None:
            raise ValueError("use = \"fit\" needs 'sessions' to fit to")
        return self
