"""The cost of deep cycles in the model. `ehgym/data/ageing.py` explains the depths."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.ageing import follow_depths, stored_kwh
from ehgym.data.layout import FlowLayout
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.levels import Levels
from ehgym.optim.program import Problem, Program
from ehgym.optim.stores import by_position
from ehgym.optim.window import Window


class Depths:
    """shallow <= previous shallow + stored - released + deep, with a price on `deep`.

    The cheapest solution keeps `shallow` as high as it can, which is what the simulator does.
    """

    def __init__(
        self, program: Program, layout: FlowLayout, levels: Levels, index: ModelIndex
    ) -> None:
        self._table, self._levels = layout.depth_table, levels
        self._specs = layout.level_table[self._table["store"]]
        self._depth_kwh = self._table["share"] * self._specs["capacity_kwh"]
        self._cells = cells = index.cell_at[self._table["store"]]
        self.shallow = program.variables("shallow", *cells.shape)
        self._deep = program.variables("deep", *cells.shape)
        # A plan's typical day repeats, even where its stores carry energy on to other days.
        cell_before = index.previous_cell[cells[0]]
        before = np.where(
            cell_before == NONE, index.previous_position, index.cell_position[cell_before]
        )
        own = self.shallow.at - self.shallow.at[0, 0]
        earlier = by_position(self.shallow.symbol, np.where(before == NONE, NONE, own[:, before]))
        stored, released = (
            casadi.diag(casadi.DM(self._specs[key])) @ by_position(flow.symbol, cells)
            for key, flow in (
                ("kwh_per_charge_kw", levels.charge),
                ("kwh_per_discharge_kw", levels.discharge),
            )
        )
        self._rows = program.rows(
            self.shallow.symbol - earlier - stored + released - self._deep.symbol
        )

    def load(self, problem: Problem, window: Window, positions: Ints, weight: Floats) -> None:
        """Write the depths, their prices, and the state that the window starts from."""
        most_kwh = self._specs["discharge_kw"] * self._specs["kwh_per_discharge_kw"]
        problem.upper[self.shallow.at[:, positions]] = self._depth_kwh[:, None]
        problem.upper[self._deep.at[:, positions]] = most_kwh[:, None]
        problem.cost[self._deep.at[:, positions]] = weight * self._table["cost"][:, None]
        problem.row_lower[self._rows] = -np.inf
        if window.shallow_kwh is not None:
            problem.row_upper[self._rows[:, positions[0]]] = window.shallow_kwh

    def cost(self, x: Floats) -> Floats:
        """Return what the solution pays for deep cycles, by position."""
        return self._table["cost"] @ x[self._deep.at]

    def shallow_kwh(self, x: Floats, position: int) -> Floats:
        """Return the shallow energy before `position`, if the solution repeats without end."""
        kw = self._levels.charging_kw(x, np.roll(self._cells, -position, axis=1))
        return follow_depths(self._depth_kwh, stored_kwh(self._specs, kw.T))[0]
