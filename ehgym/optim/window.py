"""The numbers that a model is solved for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.outlook import Outlook

# Energy held for some steps: a store, a car, or several like cars as one.
HOLDING = np.dtype(
    [(name, "i8") for name in ("lane", "reservoir", "first", "end")]
    + [(name, "f8") for name in ("count", "level_kwh", "low_kwh", "high_kwh", "target_kwh")]
)
NOT_HERE = -1
"""The `reservoir` of a holding that is only expected."""


@dataclass(frozen=True)
class Holdings:
    """Holdings, and what each kWh under a holding's target costs after each of its steps.

    `first` and `end` count steps from the window's start. `shortfall_cost` runs through the steps
    of the first holding, then those of the second, and so on.
    """

    table: np.ndarray
    shortfall_cost: Floats

    @classmethod
    def due_at_end(cls, table: np.ndarray, cost: Floats) -> "Holdings":
        """Holdings that pay `cost` per kWh that is missing after their last step."""
        ends = np.cumsum(table["end"] - table["first"])
        shortfall_cost = np.zeros(ends[-1] if len(ends) else 0)
        shortfall_cost[ends - 1] = cost
        return cls(table, shortfall_cost)

    def __add__(self, other: "Holdings") -> "Holdings":
        return Holdings(
            np.concatenate([self.table, other.table]),
            np.concatenate([self.shortfall_cost, other.shortfall_cost]),
        )

    @cached_property
    def steps(self) -> tuple[Ints, Ints]:
        """For each entry of `shortfall_cost`: its holding, and its step in the window."""
        lengths = self.table["end"] - self.table["first"]
        holding = np.repeat(np.arange(len(lengths)), lengths)
        offsets = self.table["first"] - (np.cumsum(lengths) - lengths)
        return holding, np.arange(len(holding)) + offsets[holding]


@dataclass(frozen=True)
class DemandCharges:
    """The demand charges of a window's steps."""

    month: Ints
    """Each step's month, counted from any fixed one."""
    cost_per_kw: Floats
    """By charge and step: what a higher peak costs, or 0 where the step does not count."""
    peak_kw: Floats
    """By charge: the peak already paid for in the first step's month."""


@dataclass(frozen=True)
class Window:
    """The hub's state at step `first`, and what is expected from there on."""

    first: int
    outlook: Outlook
    holdings: Holdings
    was_on: Bools
    demand: DemandCharges
