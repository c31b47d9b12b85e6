"""The few things that the simulator, the optimiser and the planner know.

Every carrier has a balance: in each time step, its flows add up to zero. A device takes part in the
balances through these primitives.

- A bounded flow joins one balance to the outside: `Trade`, `Source`, `Demand` or `Vent`.
- A `Conversion` ties flows on several balances together.
- A `Level` carries energy from one time step to the next. A `ChargerBank` is a row of levels that
  come and go with the charging sessions.

Power is in kW, energy in kWh, and prices are per kWh.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple, TypeVar

from ehgym.arrays import Floats
from ehgym.hub.ageing import Ageing
from ehgym.hub.curves import Curve
from ehgym.hub.duty import Duty
from ehgym.hub.efficiency import OutputEfficiency
from ehgym.hub.failures import Failure, Outage
from ehgym.hub.sizing import Size


class SeriesEntry(NamedTuple):
    """A time series as the hub file gives it, before any file is read."""

    name: str
    """Its dotted key, such as "load.home.kw", for messages and observations."""
    given: Any
    published_hours: float = 0.0
    """How far ahead a controller may know it, if it comes from a file."""


@dataclass(frozen=True, kw_only=True)
class Primitive:
    """One flow in the action, the observation and the results."""

    name: str
    series: Mapping[str, SeriesEntry] = field(default_factory=dict)
    """Its time series, by the role that each plays. Every subclass lists its roles.

    Several series of one role are told apart by a suffix, as in "efficiency.heat".
    """
    size: Size | None = None
    """If given, a plan chooses its capacity. It must then have its device's name."""
    failure: Failure | None = None
    outages: Sequence[Outage] = ()


@dataclass(frozen=True, kw_only=True)
class BoundedFlow(Primitive):
    """A flow into or out of one balance."""

    carrier: str


@dataclass(frozen=True, kw_only=True)
class Trade(BoundedFlow):
    """Buys or sells whatever its balance still needs.

    Series: "price", "export_price" and "co2_kg_per_kwh", and on a market also "shortage_price" and
    "surplus_price". A limit that changes with time is the series "max_kw" or "max_export_kw", and
    the field of that name is then infinite.
    """

    max_kw: float
    max_export_kw: float
    has_market: bool
    so2_g_per_kwh: float
    nox_g_per_kwh: float
    primary_factor: float

    @property
    def has_import_limit(self) -> bool:
        """Whether its import is limited, by a number or by a series."""
        return self.max_kw < inf or "max_kw" in self.series


@dataclass(frozen=True, kw_only=True)
class Source(BoundedFlow):
    """Delivers up to `capacity_kw` times the series "profile", and may be curtailed."""

    capacity_kw: float
    om_cost_per_kwh: float = 0.0
    uncertainty: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Demand(BoundedFlow):
    """Takes the series "kw". What it does not get is paid for."""

    unserved_cost: float
    fluctuation: float = 0.0
    growth: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Vent(BoundedFlow):
    """Takes any surplus for free."""


@dataclass(frozen=True, kw_only=True)
class Conversion(Primitive):
    """Moves several balances at once, in proportion to its rated flow.

    Series, for each output that varies: "efficiency", or else "outdoor_c" and "supply_c".
    """

    input: str
    """The carrier that drives it, and that `input_curve` applies to."""
    gains: Mapping[str, float]
    """What each carrier gains per kW of rated flow at full load. It is negative for an input.

    With `efficiencies`, these are nominal values, and only their signs hold in every step.
    """
    capacity_kw: float
    min_load: float = 0.0
    start_cost: float = 0.0
    om_cost_per_kwh: float = 0.0
    input_curve: Curve | None = None
    cost_curve: Curve | None = None
    balancing: bool = False
    """Whether it runs by itself to cover a shortage of its outputs."""
    passes_surplus: bool | None = False
    """Whether it also passes on a surplus of its input. None leaves that to the hub's format."""
    absorbs: str | None = None
    """A carrier whose surplus a balancing conversion takes away, as cooling does with heat."""
    ramp_kw_per_hour: float = inf
    start_kw: float = 0.0
    """The rated flow that it may start at or stop from in one step, whatever its ramp."""
    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    duty: Duty | None = None
    co_inputs: Sequence[str] = ()
    """Further carriers that it takes in proportion to `input`."""
    efficiencies: Mapping[str, OutputEfficiency] = field(default_factory=dict)
    """If any of them varies, each output's kW per kW of input, as the hub file gives it."""
    rated_output: str = ""
    """The one of `efficiencies` that is the rated flow."""

    @property
    def inputs(self) -> list[str]:
        """The carriers that it runs on."""
        return [self.input, *self.co_inputs]

    @property
    def is_inflexible(self) -> bool:
        """Whether it has a ramp limit or a minimum time."""
        return self.ramp_kw_per_hour < inf or max(self.min_up_hours, self.min_down_hours) > 0

    @property
    def outputs(self) -> list[str]:
        """The carriers that it delivers."""
        return [carrier for carrier, gain in self.gains.items() if gain > 0]

    @property
    def curves(self) -> list[Curve]:
        """The part-load curves that it has."""
        return [curve for curve in (self.input_curve, self.cost_curve) if curve]


@dataclass(frozen=True, kw_only=True)
class Band:
    """Makes a level drift by itself, and gives it a range to stay in, like a room's warmth.

    The level then has four series: "band_low" and "band_high", the "ambient" value towards which
    it drifts, all three in the band's own unit, and "inflow_kw", which it gains for free. A
    thermostat keeps it in the band as far as the hub can deliver the power.
    """

    reading: str
    """The quantity's name in observations and results, such as "temperature_c"."""
    label: str
    """The same for a plot's axis."""
    excess: str
    """The name in results of the unit-hours outside the band."""
    zero: float
    """The reading when the level is empty."""
    kwh_per_unit: float
    scale: float
    """A typical reading, by which observations are divided."""
    cost: float
    """The price of one unit-hour outside the band."""

    def read(self, level_kwh: Floats) -> Floats:
        """Return levels in the band's own unit."""
        return self.zero + level_kwh / self.kwh_per_unit


@dataclass(frozen=True, kw_only=True)
class Level(Primitive):
    """Stored energy, which charges from one balance and discharges into it.

    It may have the series "reserve", a state of charge that it keeps unless a supply fails.
    """

    carrier: str
    capacity_kwh: float
    charge_rate: float
    """The limit on charging, in kW per kWh of capacity."""
    discharge_rate: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    keep_per_hour: float = 1.0
    """The share of the level that is left after an hour."""
    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float = 0.0
    has_given_start: bool = False
    """Whether the episodes of a continuous site start at `soc_initial` too."""
    wear_cost_per_kwh: float = 0.0
    shortfall_cost: float = 0.0
    """The price of each kWh that is missing when an episode ends."""
    band: Band | None = None
    charge_kw: float = 0.0
    """A part of the limit on charging that does not grow with the capacity."""
    discharge_kw: float = 0.0
    renewables_only: bool = False
    """Whether it charges only from what the sources on its carrier deliver."""
    reserve_cost: float = 0.0
    """The price of each kWh that the reserve lacks, per hour."""
    ageing: Ageing | None = None


@dataclass(frozen=True, kw_only=True)
class ChargerBank(Primitive):
    """Identical chargers. Each holds the level of the EV that is plugged in.

    Series: "circuit_kw", if they share a circuit.
    """

    carrier: str
    chargers: int
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_cost_per_kwh: float
    shortfall_cost: float
    """The price of each kWh that an EV lacks when it leaves."""
    min_charge_kw: float = 0.0
    taper_from_soc: float = 1.0


Kind = TypeVar("Kind", bound=Primitive)
Sizable = Source | Conversion | Level


class Primitives:
    """A hub's primitives, sorted by kind. Within a kind they keep the order of the hub file."""

    def __init__(self, primitives: Iterable[Primitive]) -> None:
        self.all = list(primitives)
        self.levels, self.charger_banks = self._of(Level), self._of(ChargerBank)
        self.conversions = self._of(Conversion)
        self.trades, self.sources = self._of(Trade), self._of(Source)
        self.demands, self.vents = self._of(Demand), self._of(Vent)

    def _of(self, kind: type[Kind]) -> list[Kind]:
        return [primitive for primitive in self.all if isinstance(primitive, kind)]

    @property
    def carriers(self) -> list[str]:
        """The carriers that have a balance, in a fixed order."""
        flows: list[BoundedFlow | Level | ChargerBank] = [*self.demands, *self.trades]
        flows += [*self.sources, *self.levels, *self.charger_banks]
        converted = [carrier for conversion in self.conversions for carrier in conversion.gains]
        return list(dict.fromkeys([*(flow.carrier for flow in flows), *converted]))

    @property
    def bands(self) -> dict[str, Band]:
        """The band of each level that has one, by the level's name."""
        return {level.name: level.band for level in self.levels if level.band}

    @property
    def duties(self) -> dict[str, Duty]:
        """The duty of each conversion that has one, by the conversion's name."""
        return {own.name: own.duty for own in self.conversions if own.duty}

    @property
    def fallible(self) -> dict[str, Primitive]:
        """The primitives that can be down, by name."""
        groups = (self.levels, self.conversions, self.trades, self.sources)
        return {own.name: own for group in groups for own in group if own.failure or own.outages}

    @property
    def sized(self) -> dict[str, Sizable]:
        """The primitives whose capacity a plan chooses, by name."""
        candidates: list[Sizable] = [*self.sources, *self.conversions, *self.levels]
        return {own.name: own for own in candidates if own.size}

    def series(self, role: str) -> list[SeriesEntry]:
        """The series that play `role`, in the order of their rows in a `TimeSeries`."""
        return [
            entry
            for primitive in self.all
            for key, entry in primitive.series.items()
            if key.partition(".")[0] == role
        ]
