"""EV chargers, and where their charging sessions come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ehgym.hub.arrivals import ArrivalModel, Driving
from ehgym.hub.devices.base import Device
from ehgym.hub.files import SessionFile
from ehgym.hub.primitives import ChargerBank, Primitive, SeriesEntry
from ehgym.hub.series import Series
from ehgym.hub.table import Efficiency, Name, NonNegative, Positive, Share

MAX_CHARGERS = 20_000


class Fleet(Device):
    """A group of identical chargers, and the EVs that use them."""

    carrier: Name
    """What the chargers draw."""
    chargers: Annotated[int, Field(ge=0, le=MAX_CHARGERS)]
    """Number of chargers."""
    charge_kw: Positive
    """Charging limit of each charger, at the plug."""
    discharge_kw: NonNegative = 0.0
    """Discharging limit of each charger. 0 means no V2G."""
    charge_efficiency: Efficiency = 1.0
    """kWh stored per kWh taken."""
    discharge_efficiency: Efficiency = 1.0
    """kWh delivered per kWh released."""
    soc_min: Share = 0.0
    """An EV is never discharged below this state of charge, or below its own on arrival if lower.
    """
    wear_cost_per_kwh: NonNegative = 0.0
    """Price of each kWh discharged."""
    shortfall_cost: NonNegative = 1.0
    """Price of each kWh that an EV lacks of its target when it leaves."""
    typical_stay_hours: Positive | None = None
    """The stay assumed for a driver who states no departure. By default, the recent median."""
    sessions: SessionFile | None = None
    """A log of charging sessions."""
    use: Literal["replay", "fit"] = "replay"
    """With "fit", sessions are drawn from an arrival model that is fitted to `sessions`."""
    arrivals: ArrivalModel | None = None
    """Random sessions in place of a log."""
    driving: Driving | None = None
    """Weighted driving patterns in place of a log."""
    min_charge_kw: NonNegative = 0.0
    """A charger is off, or gives at least this. Only an EV's last bit may be less."""
    taper_from_soc: Share = 1.0
    """Above this state of charge, the power limit falls in a line to zero at a full battery."""
    max_kw: Series | None = None
    """Limit of the circuit that the chargers share, for charging and for discharging."""

    def primitives(self, name: str) -> list[Primitive]:
        circuit = {"circuit_kw": SeriesEntry(f"{name}.max_kw", self.max_kw)}
        return [
            ChargerBank(
                name=name,
                carrier=self.carrier,
                chargers=self.chargers,
                charge_kw=self.charge_kw,
                discharge_kw=self.discharge_kw,
                charge_efficiency=self.charge_efficiency,
                discharge_efficiency=self.discharge_efficiency,
                wear_cost_per_kwh=self.wear_cost_per_kwh,
                shortfall_cost=self.shortfall_cost,
                min_charge_kw=self.min_charge_kw,
                taper_from_soc=self.taper_from_soc,
                series={} if self.max_kw is None else circuit,
            )
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(given is not None for given in (self.sessions, self.arrivals, self.driving)) != 1:
            raise ValueError("give exactly one of 'sessions', 'arrivals' and 'driving'")
        if self.use == "fit" and self.sessions is None:
            raise ValueError("use = \"fit\" needs 'sessions' to fit to")
        if self.min_charge_kw > self.charge_kw:
            raise ValueError(
                f"'min_charge_kw' is {self.min_charge_kw:g}, above 'charge_kw'. Lower it"
            )
        if isinstance(self.max_kw, float | list):
            limits = self.max_kw if isinstance(self.max_kw, list) else [self.max_kw]
            if min(limits) < 0:
                raise ValueError("'max_kw' cannot be negative")
            if 0 < max(limits) < self.min_charge_kw:
                raise ValueError("'max_kw' is under 'min_charge_kw', so no charger could start")
        return self
