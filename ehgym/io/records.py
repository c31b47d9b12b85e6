"""What the readers hand over, whatever the file looked like.

Instants are whole seconds since 1970: in UTC if the hub has a timezone, else on the local clock.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ehgym.arrays import Floats, Ints

# In the hub's units: kW, kW per kW of capacity, currency per kWh, kg per kWh, °C.
# Only "net_power" is a power that may be negative.
Quantity = Literal["power", "net_power", "profile", "price", "carbon", "temperature", "ratio"]


@dataclass(frozen=True)
class Intervals:
    """A series with no gaps: `values[i]` holds from `edges[i]` to `edges[i + 1]`."""

    edges: Ints
    values: Floats
    notes: tuple[str, ...] = ()

    def averaged(self, edges: Ints) -> Floats:
        """Return the mean between each pair of `edges`. A coarser series is held constant."""
        first = np.searchsorted(self.edges, edges[:-1], side="right") - 1
        last = np.searchsorted(self.edges, edges[1:], side="left") - 1
        cuts = np.union1d(edges, self.edges[first[0] + 1 : last[-1] + 1])
        pieces = self.values[np.searchsorted(self.edges, cuts[:-1], side="right") - 1]
        sums = np.add.reduceat(pieces * np.diff(cuts), np.searchsorted(cuts, edges[:-1]))
        # A held value is copied, so that it stays exact.
        return np.where(first == last, self.values[first], sums / np.diff(edges))


@dataclass(frozen=True)
class SessionLog:
    """Charging sessions in order of arrival. NaN marks what a row does not give.

    Each has either `energy_kwh` at the plug, or all of the three battery fields.
    """

    arrival: Ints
    departure: Ints
    stated_departure: Floats
    energy_kwh: Floats
    capacity_kwh: Floats
    arrival_soc: Floats
    target_soc: Floats
    skipped: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    trips: Floats | None = None
    """A column each for the vehicle's number and the kWh of the trip that it arrives from."""


@dataclass(frozen=True)
class Inspection:
    """What was recognised in a file."""

    facts: dict[str, Any]
    """The facts as JSON. `kind` is "series", "sessions", "weather", "tariff", "feeder" or "hub"."""
    summary: list[str]
    """The main facts as lines for a person, such as "Step: 15 minutes"."""
    table: list[list[str]] = field(default_factory=list)
    """Rows of text, headings first."""
    hub_lines: str = ""
    """TOML to paste into a hub file."""
    notes: list[str] = field(default_factory=list)
