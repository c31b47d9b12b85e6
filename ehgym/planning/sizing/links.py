"""Carries stores and engines from each day of the calendar into the next.

The stores follow Kotzur et al. (2018). All days of one period share its charging and discharging.
The model's own levels are those of the emptiest such day, and each real day starts a `surplus`
higher. A surplus only decays, so one row per step keeps every real day within the store's limits.
"""

from dataclasses import replace

import casadi
import numpy as np
from scipy import sparse

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.optim.model import HubModel
from ehgym.optim.program import Expression, Problem, Program, pick, scatter
from ehgym.planning.periods.period import Periods

NEGLIGIBLE_SHARE = 1e-7


def linked_stores(layout: FlowLayout) -> Ints:
    """Return the levels that carry energy between days. A zone repeats within each day."""
    return np.setdiff1d(np.arange(layout.stores.stop), layout.banded)


class StoreLinks:
    """The level at which each store opens and closes each period.

    If the periods have no sequence, the caller ties `opening` and `closing` to something else.
    """

    def __init__(self, program: Program, model: HubModel, periods: Periods) -> None:
        self._model, self._periods = model, periods
        self._stores, edges = linked_stores(model.layout), periods.edges
        self._specs = model.layout.level_table[self._stores]
        sequence = np.zeros(0, np.int64) if periods.sequence is None else periods.sequence
        shape = len(self._stores), len(periods.each)
        self.opening = program.variables("opening", *shape)
        self.closing = program.variables("closing", *shape)
        """The least level at each period's end."""
        self._most_surplus = program.variables("most_surplus", *shape)
        self._surplus = program.variables("surplus", len(self._stores), len(sequence))
        self._at_most: list[tuple[Ints, float]] = []
        self.highest: dict[int, Expression] = {}
        """For each store, its level in each step on the fullest of the days that share the step."""

        steps, levels = np.arange(edges[-1]), model.levels
        for row, (store, spec) in enumerate(zip(self._stores.tolist(), self._specs, strict=True)):
            level = pick(levels.below.symbol + levels.above.symbol, model.index.cell_at[store])
            last, most = pick(level, edges[1:] - 1), self._most_surplus.symbol[row, :].T
            above_last = program.rows(self.closing.symbol[row, :].T - last)
            if not len(sequence):
                self._at_most.append((above_last, 0.0))
                continue
            left = spec["keep"] ** (steps + 1 - edges[periods.period_of])
            left[left < NEGLIGIBLE_SHARE] = 0.0
            decay = scatter(left, steps, periods.period_of, len(steps), shape[1])
            self.highest[store] = level + decay @ most
            surplus = self._surplus.symbol[row, :].T
            start = pick(self.opening.symbol[row, :], sequence) + surplus
            end = pick(last, sequence) + casadi.DM(left[edges[1:] - 1][sequence]) * surplus
            program.rows(pick(start, np.roll(np.arange(len(sequence)), -1)) - end)
            self._at_most.append((program.rows(surplus - pick(most, sequence)), 0.0))
            self._at_most.append((program.rows(self.highest[store]), spec["high_kwh"]))

    def loaded(self, problem: Problem) -> Problem:
        """Return the problem with the bounds, and with the opening levels in the first steps."""
        for rows, most in self._at_most:
            problem.row_lower[rows], problem.row_upper[rows] = -np.inf, most
        for block in (self.opening, self.closing, self._most_surplus, self._surplus):
            problem.upper[block.at] = self._specs["high_kwh"][:, None]
        problem.lower[self.opening.at] = self._specs["low_kwh"][:, None]
        cells = self._model.index.cell_at[self._stores][:, self._periods.edges[:-1]]
        places = self._model.levels.dynamics[cells].ravel(), self.opening.at.ravel()
        kept = np.repeat(self._specs["keep"], cells.shape[1])
        carried = sparse.coo_array((kept, np.array(places, np.int32)), shape=problem.matrix.shape)
        return replace(problem, matrix=sparse.csc_array(problem.matrix - carried))

    def day_start_kwh(self, x: Floats) -> Floats | None:
        """Return the level at the start of each day of the calendar, by day and store."""
        if (sequence := self._periods.sequence) is None:
            return None
        return (x[self.opening.at[:, sequence]] + x[self._surplus.at]).T


class StartLinks:
    """An engine starts in a day's first step only if it was off at the end of the day before."""

    def __init__(self, program: Program, model: HubModel, edges: Ints, sequence: Ints) -> None:
        converters = model.converters
        self._replaced = converters.start_rows[:, edges[:-1]]
        pairs, counts = np.unique([np.roll(sequence, 1), sequence], axis=1, return_counts=True)
        before, after = pairs
        shares = counts / np.bincount(sequence)[after]
        mean = scatter(shares, after, np.arange(len(after)), len(edges) - 1, len(after))
        self._starts = program.variables("start_between", len(converters.switched), len(after))
        self._at_most_zero = []
        for unit in range(len(converters.switched)):
            on, starts = converters.on.symbol[unit, :], self._starts.symbol[unit, :].T
            rise = pick(on, edges[after]) - pick(on, edges[before + 1] - 1)
            paid = pick(converters.start.symbol[unit, :], edges[:-1])
            self._at_most_zero += [program.rows(rise - starts), program.rows(mean @ starts - paid)]

    def load(self, problem: Problem) -> None:
        """Write the bounds into `problem`."""
        problem.upper[self._starts.at] = problem.row_upper[self._replaced] = 1.0
        for rows in self._at_most_zero:
            problem.row_lower[rows] = -np.inf
