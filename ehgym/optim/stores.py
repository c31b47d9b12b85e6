"""The rows of stores that keep a reserve, or charge from renewables only."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.optim.index import ModelIndex
from ehgym.optim.levels import Levels
from ehgym.optim.program import Expression, Problem, Program, Variables, constant, pick
from ehgym.optim.window import Window


def by_position(vector: Expression, cells: Ints) -> Expression:
    """Return the entries `cells` of a vector, as a matrix of the same shape."""
    return casadi.reshape(pick(vector, cells.ravel("F")), *cells.shape)


class Reserves:
    """level + missing >= reserve, where a store that misses some of it cannot discharge."""

    def __init__(
        self, program: Program, layout: FlowLayout, levels: Levels, index: ModelIndex
    ) -> None:
        self._layout, cells = layout, index.cell_at[layout.reserved]
        self._specs = layout.level_table[layout.reserved, None]
        self.missing = program.variables("missing_reserve", *cells.shape)
        level = by_position(levels.below.symbol + levels.above.symbol, cells)
        self._rows = program.rows(level + self.missing.symbol)
        self.rows_of_sized: list[tuple[int, Ints]] = []
        """A plan's rows, which take the place of a reserve's own if its capacity is a variable."""
        program.either_or(self.missing.at, levels.discharge.at[cells])

    def load(self, problem: Problem, window: Window, positions: Ints, hours: Floats) -> None:
        """Write the reserves. `hours` is each step's length times its weight."""
        layout, specs = self._layout, self._specs
        reserve_kwh = window.series.of("reserve") * specs["capacity_kwh"]
        reserve_kwh = reserve_kwh.clip(0, specs["high_kwh"])  # a forecast may lie outside
        if window.is_down is not None:
            flows, supplies = layout.fallible, layout.supplies
            is_supply = (flows >= supplies.start) & (flows < supplies.stop)
            reserve_kwh[:, window.is_down[is_supply].any(axis=0)] = 0.0
        problem.row_upper[self._rows] = np.inf
        problem.row_lower[self._rows[:, positions]] = reserve_kwh
        problem.upper[self.missing.at[:, positions]] = reserve_kwh
        problem.cost[self.missing.at[:, positions]] = hours * specs["reserve_cost"]
        for reserve, rows in self.rows_of_sized:
            problem.row_lower[self._rows[reserve]], problem.row_upper[rows] = 0.0, np.inf

    def release(self, problem: Problem, positions: Ints) -> None:
        """Let the stores use their reserves at `positions`."""
        for rows in (*self._rows, *(rows for _, rows in self.rows_of_sized)):
            problem.row_lower[rows[positions]] = -np.inf

    def cost_per_hour(self, x: Floats) -> Floats:
        """Return the price of what is missing, by position."""
        return (x[self.missing.at] * self._specs["reserve_cost"]).sum(axis=0)


class RenewableCharging:
    """On each carrier, the stores without grid charging together take at most what is generated."""

    def __init__(
        self,
        program: Program,
        layout: FlowLayout,
        levels: Levels,
        generated: Variables,
        index: ModelIndex,
    ) -> None:
        stores = np.flatnonzero(layout.level_table["renewables_only"])
        carriers = np.unique(layout.carrier_of[stores])
        charge = by_position(levels.charge.symbol, index.cell_at[stores])
        taken = constant(-layout.gain[stores][:, carriers].T) @ charge
        made = constant(layout.gain[layout.renewables][:, carriers].T) @ generated.symbol
        self._rows = program.rows(made - taken)

    def load(self, problem: Problem) -> None:
        """Write the rows' bounds."""
        problem.row_upper[self._rows] = np.inf
