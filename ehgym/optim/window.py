"""The numbers that a model is solved for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.time_series import TimeSeries

# Energy held for some steps: a store, a car, or several like cars as one.
INTERVAL = np.dtype(
    [(name, "i8") for name in ("level_row", "flow", "first", "end")]
    + [(name, "f8") for name in ("count", "level_kwh", "low_kwh", "high_kwh", "target_kwh")]
)
NOT_HERE = -1
"""The `flow` of a holding that is only expected."""


@dataclass(frozen=True)
class LevelIntervals:
    """Holdings, and what each kWh under a holding's target costs after each of its steps.

    `first` and `end` count steps from the window's start. `shortfall_cost` runs through the steps
    of the first holding, then those of the second, and so on.
    """

    table: np.ndarray
    shortfall_cost: Floats
    level_value: Floats
    """Credit for each kWh of the level, in the same order."""

    @classmethod
    def due_at_end(
        cls, table: np.ndarray, cost: Floats, prices: Floats | float = 0.0
    ) -> "LevelIntervals":
        """Holdings whose missing kWh cost `cost`, and whose level earns `prices`, at their end."""
        ends = np.cumsum(table["end"] - table["first"])
        shortfall_cost, level_value = np.zeros((2, ends[-1] if len(ends) else 0))
        shortfall_cost[ends - 1], level_value[ends - 1] = cost, prices
        return cls(table, shortfall_cost, level_value)

    def __add__(self, other: "LevelIntervals") -> "LevelIntervals":
        return LevelIntervals(
            np.concatenate([self.table, other.table]),
            np.concatenate([self.shortfall_cost, other.shortfall_cost]),
            np.concatenate([self.level_value, other.level_value]),
        )

    @cached_property
    def steps(self) -> tuple[Ints, Ints]:
        """For each entry of `shortfall_cost`: its holding, and its step in the window."""
        lengths = self.table["end"] - self.table["first"]
        interval = np.repeat(np.arange(len(lengths)), lengths)
        offsets = self.table["first"] - (np.cumsum(lengths) - lengths)
        return interval, np.arange(len(interval)) + offsets[interval]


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
    series: TimeSeries
    intervals: LevelIntervals
    was_on: Bools
    demand: DemandCharges
    unserved_cost: Floats
    """By load."""
    committed_kw: Floats
    """By market and step, and NaN where the plan may choose."""
    is_certain: bool
    """Whether the outlook is known to be true."""
    is_down: Bools | None = None
    """By flow that can be down, and step."""
    import_margin_kw: Floats | float = 0.0
    """By supply and step: how far the plan keeps under the connection's limit."""
