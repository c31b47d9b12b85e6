"""The daily duties of conversions in the model."""

from math import ceil

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.optim.converters import Converters
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.program import Expression, Problem, Program, Variables, pick, scatter
from ehgym.optim.window import Window

NEGLIGIBLE_STEPS = 1e-9


class Duties:
    """The variables and rows of every conversion that has a duty."""

    def __init__(
        self, program: Program, layout: FlowLayout, converters: Converters, index: ModelIndex
    ) -> None:
        self._layout = layout
        self._each = [
            _Duty(program, layout.converter_table[j], converters.output.symbol[j, :].T, index)
            for j in layout.duties.tolist()
        ]
        self.missed_columns = np.array([duty.missed.at for duty in self._each])
        """The steps of running that are missed, by duty and position."""

    def load(self, problem: Problem, window: Window, positions: Ints, hours: Floats) -> None:
        """Write the windows. `hours` is each step's length times its weight."""
        assert window.duty_steps is not None
        later_costs = np.zeros(len(self._each)) + window.later_duty_cost
        for duty, steps, cost in zip(self._each, window.duty_steps, later_costs, strict=True):
            duty.load(problem, steps, positions, hours, cost)

    def running_kw(self, x: Floats, positions: Ints) -> Floats:
        """Return each one's flow by step, free of the solver's rounding."""
        return np.array([duty.running_kw(x, positions) for duty in self._each])

    def missed_kw(self, x: Floats) -> Floats:
        """Return what each one misses, by position, as a power that lasts one step."""
        capacity_kw = self._layout.converter_table["capacity_kw"][self._layout.duties, None]
        return capacity_kw * x[self.missed_columns]


class _Count:
    """A binary for each position, and its running sum since the window opened."""

    def __init__(self, program: Program, name: str, index: ModelIndex) -> None:
        self.each: Variables = program.variables(name, index.positions, integer=True)
        self.total = program.variables(f"{name}_so_far", index.positions)
        before = self.total.symbol - self.each.symbol
        self._goes_on = program.rows(before - pick(self.total.symbol, index.previous_position))
        self._begins = program.rows(before)

    def load(self, problem: Problem, at: Ints, goes_on: Bools, may: Bools, before: Floats) -> None:
        """Allow the binaries where they `may` be 1. Where no window goes on, start at `before`."""
        problem.upper[self.each.at[at]] = may
        _bound(problem, self._goes_on, at[goes_on], 0.0, 0.0)
        _bound(problem, self._begins, at[~goes_on], before[~goes_on], before[~goes_on])


class _Duty:
    """One duty of m whole steps and then a part f of a step. In each window:

    flow = capacity (whole + f part),   m parts so far <= earlier wholes <= m,
    wholes + f parts + missed + left for later >= m + f

    A window that owes less begins with some wholes already counted. A run that may not be
    interrupted has one start, and runs only in the n steps from there.
    """

    def __init__(self, program: Program, spec: np.void, flow_kw: Expression, index: ModelIndex):
        self._spec, self._index = spec, index
        self._wholes, self._fraction = divmod(float(spec["run_steps"]), 1.0)
        self._length = ceil(spec["run_steps"])
        self._whole = whole = _Count(program, "whole_step", index)
        self.missed = program.variables("missed", index.positions)
        self._later = program.variables("left_for_later", index.positions)
        on, share, done = whole.each.symbol, whole.each.symbol, whole.total.symbol
        self._part = self._start = None
        if self._fraction:
            self._part = part = _Count(program, "part_step", index)
            on, share = on + part.each.symbol, share + self._fraction * part.each.symbol
            done = done + self._fraction * part.total.symbol
            self._part_is_last = program.rows(whole.each.symbol + part.total.symbol)
            self._wholes_first = program.rows(self._wholes * part.total.symbol - whole.total.symbol)
        program.rows(flow_kw - spec["capacity_kw"] * share)
        self._owed = program.rows(done + self.missed.symbol + self._later.symbol)
        if not spec["is_interruptible"] and self._length > 1:
            self._start = start = _Count(program, "duty_start", index)
            ones, to_come = np.ones(self._length), np.arange(self._length)[::-1]
            self._within_run = program.rows(on - self._recent(start.each.symbol, ones))
            self._starts_running = program.rows(start.each.symbol - on)
            unspent = self._recent(start.each.symbol, to_come) - self._length * start.total.symbol
            self._rest_of_run = program.rows(self._later.symbol - unspent)

    def _recent(self, values: Expression, weights: Floats | Ints) -> Expression:
        """Return, for each position, the sum of `weights[k]` times the value k steps before."""
        size, previous = self._index.positions, self._index.previous_position
        reached = [np.arange(size)]
        for _ in weights[1:size]:
            reached.append(np.where(reached[-1] == NONE, NONE, previous[reached[-1]]))
        lag, row = np.nonzero(np.array(reached) != NONE)
        column = np.array(reached)[lag, row]
        return scatter(weights[lag].astype(float), row, column, size, size) @ values

    def load(
        self, problem: Problem, steps: np.ndarray, at: Ints, hours: Floats, later_cost: float
    ) -> None:
        due, open_steps = steps["due_steps"], steps["open_steps"]
        is_open, previous = open_steps > 0, self._previous_steps(at)
        goes_on = is_open & (steps["opens"] == 0) & (previous != NONE) & (open_steps[previous] > 1)
        is_last = is_open & ~np.isin(np.arange(len(at)), previous[goes_on])
        opening = _opening_steps(goes_on, previous)
        has_part = due[opening] % 1 > NEGLIGIBLE_STEPS
        wholes_due = np.minimum(np.floor(due[opening] + NEGLIGIBLE_STEPS), self._wholes)

        self._whole.load(problem, at, goes_on, is_open, self._wholes - wholes_due)
        problem.upper[self._whole.total.at[at]] = self._wholes
        if self._part:
            self._part.load(problem, at, goes_on, has_part, 0 * due)
            problem.upper[self._part.total.at[at]] = 1.0
            _bound(problem, self._part_is_last, at, -np.inf, 1.0)
            _bound(problem, self._wholes_first, at, -np.inf, 0.0)
        owed = self._wholes + self._fraction * has_part[is_last]
        _bound(problem, self._owed, at[is_last], owed, owed)
        missed, later = self.missed.at[at[is_last]], self._later.at[at[is_last]]
        problem.upper[missed], problem.upper[later] = owed, open_steps[is_last] - 1
        step_kwh = hours[is_last] * self._spec["capacity_kw"]
        problem.cost[missed] = step_kwh * self._spec["missed_cost"]
        problem.cost[later] = step_kwh * min(later_cost, self._spec["missed_cost"])

        if start := self._start:
            # A run that has begun, or that fills its window, has no start to choose.
            is_free = is_open & (open_steps[opening] > self._length)
            is_latest = is_free & (open_steps == self._length)
            start.load(problem, at, goes_on, is_free & (open_steps >= self._length), 0 * due)
            problem.upper[start.total.at[at]] = 1.0
            problem.lower[start.total.at[at[is_latest]]] = 1.0
            _bound(problem, self._within_run, at[is_free], -np.inf, 0.0)
            _bound(problem, self._starts_running, at[is_free & ~is_latest], -np.inf, 0.0)
            _bound(problem, self._rest_of_run, at[is_free & is_last], -np.inf, self._length)

    def _previous_steps(self, at: Ints) -> Ints:
        """Return the step of the horizon that comes before each, or `NONE`."""
        step_at = np.full(self._index.positions + 1, NONE)  # The last entry stands for NONE.
        step_at[at] = np.arange(len(at))
        return step_at[self._index.previous_position[at]]

    def running_kw(self, x: Floats, positions: Ints) -> Floats:
        share = x[self._whole.each.at[positions]].round(5)
        if self._part:
            share += self._fraction * x[self._part.each.at[positions]].round(5)
        return share * self._spec["capacity_kw"]


def _opening_steps(goes_on: Bools, previous: Ints) -> Ints:
    """Return, for each step, the first step of its window that the horizon holds."""
    opening = np.where(goes_on, previous, np.arange(len(previous)))
    for _ in range(len(previous).bit_length()):
        opening = opening[opening]
    return opening


def _bound(
    problem: Problem, rows: Ints, at: Ints, lower: Floats | float, upper: Floats | float
) -> None:
    """Bound the rows at the positions `at`, and free the others."""
    problem.row_lower[rows], problem.row_upper[rows] = -np.inf, np.inf
    problem.row_lower[rows[at, 0]], problem.row_upper[rows[at, 0]] = lower, upper
