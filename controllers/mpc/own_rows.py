"""Puts a user's terms into the MPC's problem, whose matrix is then never built again.

The user counts time steps from the present, but the problem is a ring in which a time step keeps
its position as the horizon rolls. So each shape of constraint gets a row at every position of the
ring, and a solve bounds only the rows that it needs. All entries of a ramp limit, say, have one
shape. Each then keeps its row from solve to solve, and the solver's basis still fits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse

from ehgym.arrays import Floats, Ints
from ehgym.controllers.mpc.own_terms import Parameter, Terms
from ehgym.errors import InfeasibleError, InputError
from ehgym.optim.model import HubModel
from ehgym.optim.program import Problem
from ehgym.optim.window import Window
from ehgym.sim.situation import Situation


class _Shape(NamedTuple):
    """The terms of a constraint, with time steps counted from its first."""

    symbols: tuple[int, ...]
    steps: tuple[int, ...]
    weights: tuple[float, ...]


class OwnRows:
    """A user's terms in one problem. Each scenario has its own copy of them."""

    def __init__(self, terms: Terms, models: Sequence[HubModel], problem: Problem) -> None:
        self._terms, self._positions = terms, models[0].index.positions
        variables = list(terms.variables.values())
        sizes = [symbol.numel() for symbol in terms.unknowns]
        is_per_step = [True] * len(terms.quantities) + [own.is_per_step for own in variables]
        # For each entry of the user's unknowns: its symbol, and its time step.
        self._symbol = np.repeat(np.arange(len(sizes)), sizes)
        self._step = np.concatenate([np.zeros(0, dtype=int), *map(np.arange, sizes)])
        self._is_per_step = np.array(is_per_step, dtype=bool)

        unknowns = _stacked(terms.unknowns)
        rows = _stacked([row for row, _, _ in terms.rows])
        self._is_equality = np.repeat(
            np.array([equal for _, equal, _ in terms.rows], dtype=bool),
            [row.numel() for row, _, _ in terms.rows],
        )
        numbers = [rows, _stacked([where for _, _, where in terms.rows]), terms.cost]
        numbers += [casadi.jacobian(terms.cost, unknowns).T]
        numbers += [_stacked([getattr(v, side) for v in variables]) for side in ("lower", "upper")]
        self._ends = np.cumsum([own.numel() for own in numbers])[:-1]
        at_zero = casadi.substitute(_stacked(numbers), unknowns, casadi.SX.zeros(unknowns.shape))
        parameters = _stacked([own.symbol for own in terms.parameters])
        if casadi.Function("free", [parameters], [at_zero], {"allow_free": True}).has_free():
            raise InputError("Make each symbol with model.variable or model.parameter.")
        self._numbers = casadi.Function("numbers", [parameters], [casadi.densify(at_zero)])
        slopes = casadi.evalf(casadi.jacobian(rows, unknowns)).sparse()
        shapes = self._find_shapes(sparse.csr_array(slopes))

        self._columns: list[list[Ints]] = []
        """By scenario and symbol: the columns that add up to it, by position in the ring."""
        self._first_rows: list[int] = []
        for model in models:
            problem = self._added_to(problem, model, shapes)
        self.problem = problem
        """The given problem, with the new columns and rows at its end."""

    def _find_shapes(self, slopes: sparse.csr_array) -> list[_Shape]:
        """Note each constraint's shape, its first time step, and how long a plan it needs."""
        slopes.eliminate_zeros()
        if not np.isfinite(slopes.data).all():
            raise InputError("A constraint has a coefficient that is NaN or infinite.")
        shapes: dict[_Shape, int] = {}
        self._shape, self._first_step, self._steps_needed = np.zeros((3, slopes.shape[0]), int)
        for row in range(slopes.shape[0]):
            entries = slice(*slopes.indptr[row : row + 2])
            at, weights = slopes.indices[entries], slopes.data[entries]
            symbols, steps = self._symbol[at], self._step[at]
            moves = self._is_per_step[symbols]
            self._first_step[row] = first = steps[moves].min() if moves.any() else 0
            shape = _Shape(tuple(symbols), tuple(moves * (steps - first)), tuple(weights))
            self._shape[row] = shapes.setdefault(shape, len(shapes))
            for symbol in np.unique(symbols):
                own = symbols == symbol
                is_sum = abs(np.sign(weights[own]).sum()) == own.sum()
                needed = 1 + (steps[own].min() if is_sum else steps[own].max())
                self._steps_needed[row] = max(self._steps_needed[row], needed)
        return list(shapes)

    def _added_to(self, problem: Problem, model: HubModel, shapes: list[_Shape]) -> Problem:
        ring, old = np.arange(self._positions), len(problem.cost)
        columns = [_hub_columns(model, *key) for key in self._terms.quantities]
        is_integer: list[bool] = []
        for own in self._terms.variables.values():
            columns.append(old + len(is_integer) + own.is_per_step * ring[None])
            is_integer += [own.is_integer] * (len(ring) if own.is_per_step else 1)
        self._columns.append(columns)
        self._first_rows.append(len(problem.row_upper))

        entries = [np.zeros((3, 0))]
        for index, shape in enumerate(shapes):
            for symbol, step, weight in zip(*shape, strict=True):
                at = columns[symbol][:, (ring + step) % len(ring)]
                triples = np.broadcast_arrays(index * len(ring) + ring, at, weight)
                entries.append(np.reshape(triples, (3, -1)))
        row, column, value = np.concatenate(entries, axis=1)
        size = (len(shapes) * len(ring), old + len(is_integer))
        matrix = sparse.csc_array((value, (row.astype(np.int32), column.astype(np.int32))), size)
        zeros, integers = np.zeros(len(is_integer)), np.array(is_integer, dtype=bool)
        on_old, on_new = matrix[:, :old], matrix[:, old:]
        return problem.extended(on_old, on_new, np.zeros(size[0]), zeros, zeros, zeros, integers)

    def load(
        self, now: Situation, windows: Sequence[tuple[Window, float]], positions: Ints
    ) -> None:
        """Write the bounds and costs for weighted windows, after the hub's own are written."""
        problem = self.problem
        problem.row_lower[self._first_rows[0] :] = -np.inf
        problem.row_upper[self._first_rows[0] :] = np.inf
        for scenario, (window, weight) in enumerate(windows):
            values = [_values_of(own, now, window) for own in self._terms.parameters]
            numbers = self._numbers(np.concatenate([np.zeros(0), *values])).full().ravel()
            constant, applies, offset, cost, lower, upper = np.split(numbers, self._ends)
            is_active = (applies != 0) & (self._steps_needed <= len(positions))
            cost[self._step >= len(positions)] = 0.0
            if np.isnan(constant[is_active]).any() or not np.isfinite(cost).all():
                raise InputError("The parameters make a constraint NaN, or a cost not finite.")
            self._load_rows(scenario, positions[0], -constant, is_active)
            self._load_columns(scenario, positions, weight * cost, lower, upper)
            problem.offset += weight * float(offset[0]) if np.isfinite(offset[0]) else 0.0

    def _load_rows(self, scenario: int, first: int, limit: Floats, is_active: np.ndarray) -> None:
        position = (first + self._first_step) % self._positions
        rows = self._first_rows[scenario] + self._shape * self._positions + position
        # Two constraints with the same terms share a row, and the tighter bound holds.
        np.minimum.at(self.problem.row_upper, rows[is_active], limit[is_active])
        is_equality = is_active & self._is_equality
        np.maximum.at(self.problem.row_lower, rows[is_equality], limit[is_equality])
        _require_room(self.problem.row_lower[rows], self.problem.row_upper[rows])

    def _load_columns(
        self, scenario: int, positions: Ints, cost: Floats, lower: Floats, upper: Floats
    ) -> None:
        problem, hub_symbols = self.problem, len(self._terms.quantities)
        hub_entries = len(cost) - len(lower)
        for symbol, by_position in enumerate(self._columns[scenario]):
            entries = np.flatnonzero(self._symbol == symbol)[: len(positions)]
            columns = by_position[:, positions[: len(entries)]]
            problem.cost[columns] += cost[entries]
            if symbol >= hub_symbols:
                least, most = lower[entries - hub_entries], upper[entries - hub_entries]
                _require_room(least, most)
                problem.lower[columns], problem.upper[columns] = least, most

    def values(self, x: Floats, positions: Ints) -> dict[str, Floats]:
        """Return the user's variables in a solution, for the first scenario."""
        columns = self._columns[0][len(self._terms.quantities) :]
        return {
            name: x[at[0, positions[: own.symbol.numel()]]]
            for (name, own), at in zip(self._terms.variables.items(), columns, strict=True)
        }


def _stacked(vectors: Sequence[casadi.SX]) -> casadi.SX:
    return casadi.vertcat(casadi.SX(0, 1), *vectors)


def _require_room(lower: Floats, upper: Floats) -> None:
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise InfeasibleError("the added bounds contradict each other")


def _values_of(parameter: Parameter, now: Situation, window: Window) -> Floats:
    """Return a parameter's present values, with zeros for the time steps that the plan lacks."""
    padded = np.zeros(parameter.symbol.numel())
    steps = min(len(padded), window.series.steps)
    values = np.asarray(parameter.values(now, window), dtype=float).ravel()
    if len(values) not in (1, steps) or np.isnan(values).any():
        wanted = "one number" if steps == 1 else f"one number or {steps}"
        found = "NaN" if np.isnan(values).any() else f"{len(values)} values"
        raise InputError(f"The parameter '{parameter.name}' gave {found}. Give {wanted}.")
    padded[:steps] = values
    return padded


def _hub_columns(model: HubModel, name: str, part: str) -> Ints:
    """Return the columns that add up to one of the hub's quantities, by position in the ring."""
    layout, levels, flows = model.layout, model.levels, model.layout.components[name]
    by_cell = {
        "charge": [levels.charge],
        "discharge": [levels.discharge],
        "level": [levels.below, levels.above],
    }
    if part in by_cell:
        flow = model.index.cell_flow[model.index.cell_at[:, 0]]
        cells = model.index.cell_at[(flow >= flows.start) & (flow < flows.stop)]
        return np.concatenate([block.at[cells] for block in by_cell[part]])
    groups = [
        (layout.converters, model.converters.output),
        (layout.supplies, model.supplies.exports if part == "export" else model.supplies.imports),
        (layout.renewables, model.generated),
        (layout.loads, model.shed),
        (layout.dumps, model.dumped),
    ]
    group, block = next(own for own in groups if flows.start < own[0].stop)
    return block.at[[flows.start - group.start]]
