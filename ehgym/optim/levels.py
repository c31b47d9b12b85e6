"""The levels of stores, EVs and buildings in the model. `ModelIndex` explains the cells."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.hub import Hub
from ehgym.optim.index import ModelIndex
from ehgym.optim.program import Problem, Program, pick, scatter
from ehgym.optim.window import LevelIntervals


class Levels:
    """level = keep * previous level + dt (eta_c charge - discharge / eta_d), in each cell.

    A level is the sum of two variables: the part below its target and the part above. A penalty on
    missing energy then becomes a reward on the lower part, and needs no extra constraint.
    """

    def __init__(self, program: Program, hub: Hub, layout: FlowLayout, index: ModelIndex) -> None:
        self._hours, self._top_up_cost, self._index = hub.step_hours, hub.top_up_cost, index
        self._specs = layout.level_table
        spec, cells = self._specs[index.cell_flow], np.arange(len(index.cell_position))
        self.charge, self.discharge, self.below, self.above = (
            program.variables(name, len(cells))
            for name in ("charge", "discharge", "below", "above")
        )
        program.either_or(self.charge.at, self.discharge.at)

        # A store that leaks needs a top-up to stay at its lowest level. If the hub cannot deliver
        # it, it is paid for like an unserved load, as in the simulator.
        self._leaky = np.flatnonzero(spec["low_kwh"] * (1 - spec["keep"]) > 0)
        self.unmet = program.variables("unmet_top_up", len(self._leaky))
        unmet = scatter(1.0, self._leaky, cells[: len(self._leaky)], len(cells), len(self._leaky))

        level = self.below.symbol + self.above.symbol
        charged = self.charge.symbol + unmet @ self.unmet.symbol
        self.dynamics = program.rows(
            level
            - casadi.DM(spec["keep"]) * pick(level, index.previous_cell)
            - casadi.DM(spec["kwh_per_charge_kw"]) * charged
            + casadi.DM(spec["kwh_per_discharge_kw"]) * self.discharge.symbol
        ).ravel()

        carriers = len(layout.carriers)
        buses = spec["carrier"] + carriers * index.cell_position
        to_buses = scatter(1.0, buses, cells, carriers * index.positions, len(cells))
        delivered = to_buses @ (self.discharge.symbol - self.charge.symbol)
        self.delivered_kw = casadi.reshape(delivered, carriers, index.positions)
        """The net power that the levels deliver, by carrier and position."""

    def cells_of(self, intervals: LevelIntervals, positions: Ints) -> Ints:
        """Return the cell of each step of each interval, in the order of `intervals.steps`."""
        interval, step = intervals.steps
        return self._index.cell_at[intervals.table["level_row"][interval], positions[step]]

    def load(
        self, problem: Problem, intervals: LevelIntervals, positions: Ints, weights: Floats
    ) -> None:
        """Write the bounds and costs of the cells that the intervals use. Others stay at zero."""
        (interval, step), cells = intervals.steps, self.cells_of(intervals, positions)
        weight = weights[step]
        table, specs, hours = intervals.table, self._specs, self._hours
        low, high, count = (table[name][interval] for name in ("low_kwh", "high_kwh", "count"))
        target, flow = table["target_kwh"][interval], self._index.cell_flow[cells]

        problem.upper[self.charge.at[cells]] = count * specs["charge_kw"][flow]
        problem.upper[self.discharge.at[cells]] = count * specs["discharge_kw"][flow]
        problem.cost[self.discharge.at[cells]] = weight * hours * specs["wear_cost"][flow]
        below, above = self.below.at[cells], self.above.at[cells]
        problem.lower[below], problem.upper[below] = np.minimum(low, target), target
        problem.lower[above], problem.upper[above] = np.maximum(low - target, 0), high - target
        problem.cost[below] = -weight * (intervals.shortfall_cost + intervals.level_value)
        problem.cost[above] = -weight * intervals.level_value
        for part in (below, above):
            problem.cost[part] += weight * hours * specs["holding_cost"][flow]
        problem.offset += float((weight * intervals.shortfall_cost * target).sum())

        # An unused cell has level zero whatever came before it, so its dynamics are relaxed. The
        # bound is finite and seldom changes, which keeps warm starts cheap.
        slack = 2.0 ** np.ceil(np.log2(table["high_kwh"].max(initial=0) + 2))
        problem.row_lower[self.dynamics] = -slack
        problem.row_upper[self.dynamics] = 0.0
        opening = step == table["first"][interval]
        carried_in = opening * specs["keep"][flow] * table["level_kwh"][interval]
        problem.row_lower[self.dynamics[cells]] = carried_in
        problem.row_upper[self.dynamics[cells]] = carried_in
        self._load_top_ups(problem, cells, weight)

    def _load_top_ups(self, problem: Problem, cells: Ints, weight: Floats) -> None:
        by_cell = np.zeros(len(self.dynamics))
        by_cell[cells] = weight
        weight = by_cell[self._leaky]
        spec = self._specs[self._index.cell_flow[self._leaky]]
        top_up_kw = spec["low_kwh"] * (1 - spec["keep"]) / spec["kwh_per_charge_kw"]
        problem.upper[self.unmet.at] = top_up_kw * (weight > 0)
        problem.cost[self.unmet.at] = weight * self._hours * self._top_up_cost

    def unmet_top_up_kw(self, x: Floats) -> Floats:
        """Return the top-up power that was not delivered, by position."""
        positions = self._index.cell_position[self._leaky]
        return np.bincount(positions, x[self.unmet.at], self._index.positions).astype(float)

    def level_kwh(self, x: Floats, cells: Ints) -> Floats:
        """Return each cell's level at the end of its time step."""
        return x[self.below.at[cells]] + x[self.above.at[cells]]

    def charging_kw(self, x: Floats, cells: Ints) -> Floats:
        """Return the net charging power of each cell."""
        return x[self.charge.at[cells]] - x[self.discharge.at[cells]]
