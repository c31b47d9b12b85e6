"""Stores and cars in the model."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.hub import Hub
from ehgym.optim.grid import Grid
from ehgym.optim.program import Problem, Program, pick, scatter
from ehgym.optim.window import Holdings
from ehgym.sim.layout import FlowLayout


class Reservoirs:
    """level = keep * previous level + dt (eta_c charge - discharge / eta_d), in each cell.

    A level is split at its target into a part below and a part above. A cost on the missing kWh
    is then a reward on the lower part, and needs no row of its own.
    """

    def __init__(self, program: Program, hub: Hub, layout: FlowLayout, grid: Grid) -> None:
        self._hub, self._grid = hub, grid
        self._specs = layout.reservoir_table
        spec, cells = self._specs[grid.cell_reservoir], np.arange(len(grid.cell_slot))
        self.charge, self.discharge, self.below, self.above = (
            program.variables(name, len(cells))
            for name in ("charge", "discharge", "below", "above")
        )
        program.either_or(self.charge.at, self.discharge.at)

        # A top-up that nothing can deliver is paid for, as in the simulator.
        self._leaky = np.flatnonzero(spec["low_kwh"] * (1 - spec["keep"]) > 0)
        self.unmet = program.variables("unmet_top_up", len(self._leaky))
        unmet = scatter(1.0, self._leaky, cells[: len(self._leaky)], len(cells), len(self._leaky))

        level = self.below.symbol + self.above.symbol
        charged = self.charge.symbol + unmet @ self.unmet.symbol
        self._dynamics = program.rows(
            level
            - casadi.DM(spec["keep"]) * pick(level, grid.previous_cell)
            - casadi.DM(spec["kwh_per_charge_kw"]) * charged
            + casadi.DM(spec["kwh_per_discharge_kw"]) * self.discharge.symbol
        ).ravel()

        carriers = len(layout.carriers)
        buses = spec["carrier"] + carriers * grid.cell_slot
        to_buses = scatter(1.0, buses, cells, carriers * grid.slots, len(cells))
        delivered = to_buses @ (self.discharge.symbol - self.charge.symbol)
        self.delivered_kw = casadi.reshape(delivered, carriers, grid.slots)
        """By carrier and slot."""

    def cells_of(self, holdings: Holdings, slots: Ints) -> Ints:
        """The cell of each of the holdings' steps."""
        holding, step = holdings.steps
        return self._grid.cell_at[holdings.table["lane"][holding], slots[step]]

    def load(self, problem: Problem, holdings: Holdings, slots: Ints, weights: Floats) -> None:
        """Opens the holdings' cells. The others stay at zero."""
        (holding, step), cells = holdings.steps, self.cells_of(holdings, slots)
        weight = weights[step]
        table, specs, hours = holdings.table, self._specs, self._hub.step_hours
        low, high, count = (table[name][holding] for name in ("low_kwh", "high_kwh", "count"))
        target, reservoir = table["target_kwh"][holding], self._grid.cell_reservoir[cells]

        problem.upper[self.charge.at[cells]] = count * specs["charge_kw"][reservoir]
        problem.upper[self.discharge.at[cells]] = count * specs["discharge_kw"][reservoir]
        problem.cost[self.discharge.at[cells]] = weight * hours * specs["wear_cost"][reservoir]
        below, above = self.below.at[cells], self.above.at[cells]
        problem.lower[below], problem.upper[below] = np.minimum(low, target), target
        problem.lower[above], problem.upper[above] = np.maximum(low - target, 0), high - target
        problem.cost[below] = -weight * (holdings.shortfall_cost + holdings.level_worth)
        problem.cost[above] = -weight * holdings.level_worth
        problem.offset += float((weight * holdings.shortfall_cost * target).sum())

        # A closed cell lets go of the level before it. Finite bounds keep warm starts cheap.
        slack = 2.0 ** np.ceil(np.log2(table["high_kwh"].max(initial=0) + 2))
        problem.row_lower[self._dynamics] = -slack
        problem.row_upper[self._dynamics] = 0.0
        opening = step == table["first"][holding]
        carried_in = opening * specs["keep"][reservoir] * table["level_kwh"][holding]
        problem.row_lower[self._dynamics[cells]] = carried_in
        problem.row_upper[self._dynamics[cells]] = carried_in
        self._load_top_ups(problem, cells, weight)

    def _load_top_ups(self, problem: Problem, cells: Ints, weight: Floats) -> None:
        by_cell = np.zeros(len(self._dynamics))
        by_cell[cells] = weight
        weight = by_cell[self._leaky]
        spec = self._specs[self._grid.cell_reservoir[self._leaky]]
        top_up_kw = spec["low_kwh"] * (1 - spec["keep"]) / spec["kwh_per_charge_kw"]
        problem.upper[self.unmet.at] = top_up_kw * (weight > 0)
        problem.cost[self.unmet.at] = weight * self._hub.step_hours * self._hub.top_up_cost

    def unmet_top_up_kw(self, x: Floats) -> Floats:
        """By slot."""
        slots = self._grid.cell_slot[self._leaky]
        return np.bincount(slots, x[self.unmet.at], self._grid.slots).astype(float)

    def level_kwh(self, x: Floats, cells: Ints) -> Floats:
        """Each cell's level at the end of its step."""
        return x[self.below.at[cells]] + x[self.above.at[cells]]

    def charging_kw(self, x: Floats, cells: Ints) -> Floats:
        """Net power into each cell."""
        return x[self.charge.at[cells]] - x[self.discharge.at[cells]]
