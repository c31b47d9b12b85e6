"""Ramp limits, and minimum up and down times, in the model."""

import casadi
import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.ratings import NO_FLOW
from ehgym.optim.converters import Converters
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.program import Expression, Problem, Program, constant, pick, scatter
from ehgym.optim.window import Window


def steps_looked_back(layout: FlowLayout) -> int:
    """Return how many steps before its own a row may reach. A ring needs that many to spare."""
    table = layout.converter_table
    unbroken = np.ceil(table["run_steps"]) * (1 - table["is_interruptible"])
    return int(np.max([table["up_steps"], table["down_steps"], unbroken], initial=1))


class Flexibility:
    """The limits on how fast converters may change, which a failure overrides.

    Such a converter may be forced to run when nothing can take its output or supply its input. That
    energy is paid for dearly, as in the simulator, so that every window has a solution.
    """

    def __init__(
        self, program: Program, layout: FlowLayout, converters: Converters, index: ModelIndex
    ) -> None:
        self._layout = layout
        flows = np.flatnonzero(layout.converter_table["is_inflexible"]).tolist()
        self._units = [_Unit(program, layout, converters, index, j) for j in flows]
        gains = layout.gain[layout.converters][flows]
        carriers = np.eye(len(layout.carriers))
        made, taken = (np.flatnonzero((side * gains > 0).any(axis=0)) for side in (1, -1))
        into_balance = np.hstack([-carriers[:, made], carriers[:, taken]])
        self.forced = program.variables("forced", into_balance.shape[1], index.positions)
        """The output that is spilt, and then the input that is missing."""
        self.missing_at = self.forced.at[len(made) :]
        """The columns of the missing input."""
        self.delivered_kw = constant(into_balance) @ self.forced.symbol
        """What those two add to each balance, by carrier and position."""
        self._flows = flows

    def load(self, problem: Problem, window: Window, positions: Ints, cost_per_kw: Floats) -> None:
        """Write the limits. `cost_per_kw` is the price of forced power in each step."""
        gains = np.abs(self._layout.converter_gains(window.series)[self._flows]).max(axis=1)
        capacity_kw = self._layout.converter_table["capacity_kw"][self._flows]
        problem.upper[self.forced.at[:, positions]] = capacity_kw @ gains
        problem.cost[self.forced.at[:, positions]] = cost_per_kw
        is_down = np.zeros((len(self._layout.names), len(positions)), dtype=bool)
        if window.is_down is not None:
            is_down[self._layout.fallible] = window.is_down
        for unit in self._units:
            unit.load(problem, window, positions, is_down)

    def release(self, problem: Problem) -> None:
        """Let every converter turn down or stop at once, as it must when something fails."""
        for unit in self._units:
            problem.row_upper[unit.holding_rows] = np.inf


class _Unit:
    """One converter's rows. With R its ramp, and J its greatest output at a start or a stop:

    rise <= R + (J - R) (1 - was on),   fall <= R + (J - R) (1 - on),
    starts in the last `up_steps` <= on,   starts in the last `down_steps` <= 1 - on before them
    """

    def __init__(
        self,
        program: Program,
        layout: FlowLayout,
        converters: Converters,
        index: ModelIndex,
        j: int,
    ) -> None:
        self._j, self._spec, self._index = j, layout.converter_table[j], index
        spec, flow = self._spec, layout.converters.start + j
        self._failing = [own for own in (flow, int(spec["fuel_flow"])) if own != NO_FLOW]
        self._output_at, place = converters.output.at[j], np.flatnonzero(converters.switched == j)
        self._on_at = converters.on.at[place].ravel()
        output, never = converters.output.symbol[j, :].T, casadi.MX(index.positions, 1)
        on, start = (
            own.symbol[int(place[0]), :].T if len(place) else never
            for own in (converters.on, converters.start)
        )
        self._rising = self._falling = self._staying_off = np.zeros(0, dtype=np.int64)
        self._staying_on: list[tuple[int, Ints]] = []
        if np.isfinite(spec["ramp_kw"]):
            rise, extra_kw = output - self._earlier(output, [1]), spec["jump_kw"] - spec["ramp_kw"]
            self._rising = program.rows(rise + extra_kw * self._earlier(on, [1])).ravel()
            self._falling = program.rows(extra_kw * on - rise).ravel()
        if (up := int(spec["up_steps"])) > 1:
            # One row for all the starts is tighter, but a failure must cancel them one by one.
            can_fail = np.isin(self._failing, layout.fallible).any()
            for lags in [[lag] for lag in range(1, up)] if can_fail else [list(range(up))]:
                rows = program.rows(self._earlier(start, lags) - on).ravel()
                self._staying_on.append((lags[-1], rows))
        if (down := int(spec["down_steps"])) > 1:
            recent = self._earlier(start, list(range(down))) + self._earlier(on, [down])
            self._staying_off = program.rows(recent).ravel()
        self.holding_rows = np.concatenate([self._falling, *(rows for _, rows in self._staying_on)])
        """The rows that keep the converter from turning down."""

    def _earlier(self, values: Expression, lags: list[int]) -> Expression:
        """Return, for each position, the sum of `values` that many steps before it."""
        positions, previous = np.arange(self._index.positions), self._index.previous_position
        reached = [positions]
        for _ in range(lags[-1]):
            reached.append(np.where(reached[-1] == NONE, NONE, previous[reached[-1]]))
        if len(lags) == 1:
            return pick(values, reached[lags[0]])
        columns = np.array(reached)[lags]
        rows = np.broadcast_to(positions, columns.shape)[columns != NONE]
        return scatter(1.0, rows, columns[columns != NONE], len(positions), len(positions)) @ values

    def load(self, problem: Problem, window: Window, positions: Ints, downs: Bools) -> None:
        spec, is_down = self._spec, downs[self._failing].sum(axis=0) > 0
        was_on = float(window.was_on[self._j] and len(self._on_at) > 0)
        for rows in (self._rising, self.holding_rows, self._staying_off):
            problem.row_lower[rows], problem.row_upper[rows] = -np.inf, np.inf
        problem.upper[self._output_at[positions[is_down]]] = 0.0
        if len(self._rising):
            last_kw = 0.0 if window.last_kw is None else window.last_kw[self._j]
            problem.row_upper[self._rising[positions]] = spec["jump_kw"]
            problem.row_upper[self._falling[positions]] = np.where(is_down, np.inf, spec["jump_kw"])
            extra_kw = spec["jump_kw"] - spec["ramp_kw"]
            problem.row_upper[self._rising[positions[0]]] += last_kw - extra_kw * was_on
            problem.row_upper[self._falling[positions[0]]] -= last_kw
        if len(self._on_at):
            self._load_minimum_times(problem, window, positions, is_down)

    def _load_minimum_times(
        self, problem: Problem, window: Window, positions: Ints, is_down: Bools
    ) -> None:
        steps, was_on, on = (
            np.arange(len(positions)),
            window.was_on[self._j],
            self._on_at[positions],
        )
        since_failure = steps - np.maximum.accumulate(np.where(is_down, steps, -np.inf))
        problem.upper[on[is_down]] = 0.0
        for lag, rows in self._staying_on:
            problem.row_upper[rows[positions]] = np.where(since_failure > lag, 0.0, np.inf)
        if len(self._staying_off):
            is_early = steps < self._spec["down_steps"]
            problem.row_upper[self._staying_off[positions]] = 1.0 - was_on * is_early
        is_locked = steps < (0 if window.locked_steps is None else window.locked_steps[self._j])
        if was_on:
            problem.lower[on[is_locked & np.isinf(since_failure)]] = 1.0
        else:
            problem.upper[on[is_locked]] = 0.0
