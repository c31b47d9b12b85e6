"""The chargers' shared circuit, taper and minimum power in the model."""

import casadi
import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.ratings import NO_CIRCUIT
from ehgym.data.taper import corners, slope_to
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.levels import Levels
from ehgym.optim.program import Problem, Program, pick, scatter
from ehgym.optim.window import NOT_HERE, Window

# Matrix entries that depend on the EV in a cell, as rows, columns and values.
Entries = list[tuple[Ints, Ints, Floats]]


class Chargers:
    """Adds only the limits that some fleet has."""

    def __init__(
        self, program: Program, layout: FlowLayout, levels: Levels, index: ModelIndex
    ) -> None:
        self._levels, self._index, spec = levels, index, layout.level_table[index.cell_flow]
        self._circuits = _Circuits(program, layout, levels, index)
        self._limits: list[_Taper | _Minimum] = []
        if (tapers := spec["taper_share"] > 0).any():
            self._limits.append(_Taper(program, levels, spec, tapers))
        if (has_minimum := spec["min_kw"] > 0).any():
            self._limits.append(_Minimum(program, levels, spec, has_minimum, index))

    def load(self, problem: Problem, window: Window, positions: Ints) -> None:
        """Write the limits of a window. The matrix is replaced if the EVs' batteries differ."""
        interval, step = window.intervals.steps
        cells = self._levels.cells_of(window.intervals, positions)
        evs = window.intervals.table[interval]
        exact_steps = len(positions) if window.exact_steps is None else window.exact_steps
        self._circuits.load(problem, window, positions, exact_steps)
        is_exact = (step < exact_steps) & (evs["flow"] != NOT_HERE) & (evs["count"] == 1)
        entries: Entries = []
        for limit in self._limits:
            entries += limit.load(problem, cells, evs, is_exact)
        if entries:
            rows, columns, values = (
                np.concatenate([np.ravel(array) for array in arrays])
                for arrays in zip(*entries, strict=True)
            )
            if (problem.matrix[rows, columns] != values).any():
                problem.matrix = problem.matrix.copy()  # A solver notices only a new matrix.
                problem.matrix[rows, columns] = values


class _Circuits:
    """A fleet's charging adds up to no more than its circuit's limit, as does its discharging."""

    def __init__(
        self, program: Program, layout: FlowLayout, levels: Levels, index: ModelIndex
    ) -> None:
        table, count = layout.level_table, len(layout.primitives.series("circuit_kw"))
        circuit = table["circuit"][index.cell_flow]
        cells = np.flatnonzero(circuit != NO_CIRCUIT)
        places = circuit[cells] + count * index.cell_position[cells]
        sums = scatter(1.0, places, cells, count * index.positions, len(circuit))
        self._rows = [
            program.rows(casadi.reshape(sums @ flow.symbol, count, index.positions))
            for flow in (levels.charge, levels.discharge)
            if len(cells)
        ]
        self._specs = {int(row["circuit"]): row for row in table[table["circuit"] != NO_CIRCUIT]}

    def load(self, problem: Problem, window: Window, positions: Ints, exact_steps: int) -> None:
        if not self._rows:
            return
        limit_kw = window.series.of("circuit_kw").clip(min=0)
        usable_kw = limit_kw.copy()
        for circuit, spec in self._specs.items():
            # Where the minimum is relaxed, the circuit still fits only so many chargers.
            later_kw = usable_kw[circuit, exact_steps:]
            later_kw[:] = usable_circuit_kw(spec, later_kw)
        for rows, kw in zip(self._rows, (usable_kw, limit_kw), strict=True):
            problem.row_lower[rows[:, positions]], problem.row_upper[rows[:, positions]] = (
                -np.inf,
                kw,
            )


def usable_circuit_kw(spec: np.void, limit_kw: Floats) -> Floats:
    """Return what chargers like `spec` can draw from a circuit, with each off or at its minimum."""
    if not spec["min_kw"]:
        return limit_kw
    return np.minimum(limit_kw, np.floor(limit_kw / spec["min_kw"] + 1e-9) * spec["charge_kw"])


class _Cells:
    """The cells that have some limit, with their ratings and variables."""

    def __init__(self, levels: Levels, spec: np.ndarray, has_limit: Bools) -> None:
        self._cells = np.flatnonzero(has_limit)
        self._spec = spec[self._cells]
        self._place = np.where(has_limit, np.cumsum(has_limit) - 1, NONE)
        blocks = (levels.charge, levels.discharge, levels.below, levels.above)
        self._columns = [block.at[self._cells] for block in blocks]
        self._charge, self._discharge, below, above = (pick(b.symbol, self._cells) for b in blocks)
        self._level, self._above = below + above, above

    def _by_place(self, cells: Ints, evs: np.ndarray) -> tuple[np.ndarray, Bools]:
        """Return the interval in each of these cells, and whether there is one."""
        own, is_used = np.zeros(len(self._cells), evs.dtype), np.zeros(len(self._cells), bool)
        place = self._place[cells]
        own[place[place != NONE]], is_used[place[place != NONE]] = evs[place != NONE], True
        return own, is_used

    def _gain_and_start(self, rows: Ints, slope: Floats) -> Entries:
        """Return the entries of: the energy charged + `slope` times the level before the step."""
        gain, loss = self._spec["kwh_per_charge_kw"], self._spec["kwh_per_discharge_kw"]
        values = (gain * (1 - slope), loss * slope, slope, slope)
        return [(rows, columns, v) for columns, v in zip(self._columns, values, strict=True)]


class _Taper(_Cells):
    """The energy charged in a step stays under each line of a concave function of the room."""

    def __init__(self, program: Program, levels: Levels, spec: np.ndarray, tapers: Bools) -> None:
        super().__init__(levels, spec, tapers)
        lines = int(self._spec["taper_pieces"].max()) + 1
        terms = self._charge + self._discharge + self._level
        self._rows = program.rows(casadi.repmat(terms, 1, lines))

    def load(self, problem: Problem, cells: Ints, evs: np.ndarray, is_exact: Bools) -> Entries:
        own, is_used = self._by_place(cells, evs)
        is_used &= own["capacity_kwh"] > 0
        # An unused cell takes the slopes of a used one, so that the matrix seldom changes.
        capacity_kwh = np.where(is_used, own["capacity_kwh"], own["capacity_kwh"].max() or 1.0)
        capacity_kwh, spec = capacity_kwh.round(9), self._spec
        step_kwh = spec["charge_kw"] * spec["kwh_per_charge_kw"]
        room, gain = corners(spec["taper_share"] * capacity_kwh, step_kwh, self._rows.shape[1] - 1)
        slopes = np.diff(gain) / np.diff(room)
        limits = gain[:, :-1] + slopes * (own["capacity_kwh"][:, None] - room[:, :-1])
        problem.row_lower[self._rows] = -np.inf
        problem.row_upper[self._rows] = np.where(
            is_used[:, None], own["count"][:, None] * limits, np.inf
        )
        lines = zip(self._rows.T, slopes.T, strict=True)
        return [entry for rows, slope in lines for entry in self._gain_and_start(rows, slope)]


class _Minimum(_Cells):
    """A charger is off, or in one of three states, each with a binary.

    It is `on`, and gives at least its minimum. It gives the `last` bit, and ends the step at
    the EV's target. Or the battery is nearly `full`, and takes what it can. An EV that cannot
    discharge stays at its target or full, which `reached` and `filled` carry on from step to step.
    It also passes its target once the steps that it has `used` are too many for its need. These
    two facts make the relaxation much tighter.
    """

    def __init__(
        self, program: Program, levels: Levels, spec: np.ndarray, chosen: Bools, index: ModelIndex
    ) -> None:
        super().__init__(levels, spec, chosen)
        own, names = self._spec, ("on", "last", "full", "reached", "filled", "used")
        blocks = [program.variables(f"charger_{name}", len(own)) for name in names]
        self._variables = np.array([block.at for block in blocks])
        on, last, full, reached, filled, used = (block.symbol for block in blocks)
        before = index.previous_cell[self._cells]
        before = np.where((before != NONE) & (own["discharge_kw"] == 0), self._place[before], NONE)
        least, most = casadi.DM(own["min_kw"]), casadi.DM(own["charge_kw"])
        expressions = (
            self._charge - least * on,
            most * on + least * (last + full) - self._charge,
            -on - last - full,
            reached - last - pick(reached, before),
            filled - full - pick(filled, np.where(own["taper_share"] > 0, NONE, before)),
            self._level - reached,
            -self._level - last,
            self._charge + self._discharge + self._level - filled,
            used - on - last - pick(used, before),
            self._above - casadi.DM(own["min_kw"] * own["kwh_per_charge_kw"]) * used,
            self._above - filled,
        )
        self._rows = np.array([program.rows(expression).ravel() for expression in expressions])

    def load(self, problem: Problem, cells: Ints, evs: np.ndarray, is_exact: Bools) -> Entries:
        own, is_used = self._by_place(cells[is_exact], evs[is_exact])
        spec, capacity_kwh, finish_kwh = self._spec, own["capacity_kwh"], own["finish_kwh"]
        low_kwh = np.where(spec["discharge_kw"] > 0, own["low_kwh"], own["level_kwh"])
        slope, gain = np.ones(len(own)), spec["kwh_per_charge_kw"]
        slope[is_used] = np.vectorize(slope_to, otypes=[float])(
            (spec["taper_share"] * capacity_kwh)[is_used],
            (spec["charge_kw"] * gain)[is_used],
            spec["taper_pieces"][is_used],
            (spec["min_kw"] * gain)[is_used],
        )
        _, last, full, reached, filled, used = self._variables
        least_kwh, tapers = spec["min_kw"] * gain, spec["taper_share"] > 0
        problem.upper[self._variables] = is_used
        problem.upper[used] *= len(own)
        problem.upper[full] *= tapers | (finish_kwh < capacity_kwh)
        problem.upper[last] *= finish_kwh > low_kwh
        problem.is_integer[self._variables[:3]] = is_used
        lower = np.zeros(self._rows.shape)
        lower[2], lower[5], lower[6], lower[7] = -1.0, low_kwh, -capacity_kwh, slope * low_kwh
        steps_needed = np.ceil((finish_kwh - low_kwh) / least_kwh - 1e-9).clip(min=0)
        is_counted = (spec["discharge_kw"] == 0) & (own["target_kwh"] <= finish_kwh)
        lower[9] = np.where(is_counted, -least_kwh * steps_needed, -np.inf)
        nearly_full_kwh = capacity_kwh - tapers * least_kwh * (1 / slope - 1)
        problem.row_lower[self._rows] = np.where(is_used, lower, -np.inf)
        problem.row_upper[self._rows] = np.inf
        return [
            (self._rows[5], reached, np.minimum(low_kwh - finish_kwh, 0)),
            (self._rows[6], last, finish_kwh - capacity_kwh),
            (self._rows[7], filled, slope * (low_kwh - capacity_kwh)),
            (self._rows[10], filled, np.minimum(own["target_kwh"] - nearly_full_kwh, 0)),
            *self._gain_and_start(self._rows[7], slope),
        ]
