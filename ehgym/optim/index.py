"""Says which variables of a model stand for each time step, and for each store or EV in it."""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Ints
from ehgym.optim.window import Window

NONE = -1


@dataclass(frozen=True)
class ModelIndex:
    """Maps a window's time steps and levels to the variables of a model.

    MPC builds its model once, and solves it for one window after another. The variables therefore
    belong to fixed places, which each window fills with its own numbers.

    - A *position* is the place of one time step. Step `t` has position `(t - origin) % positions`.
      When the window rolls on, its new last step reuses a position that has fallen free, and all
      other steps stay where they were.
    - A *level row* is the place of one store, one charger, or one group of expected EVs.
    - A *cell* is one level row at one position. It has variables for charging, discharging and the
      level.

    For example, a horizon of 3 steps has 4 positions. Steps 2, 3 and 4 take positions 2, 3 and 0,
    and position 1 is unused. An EV that leaves after step 3 uses two cells of its charger's row.
    The variables of unused positions and cells are fixed at zero.
    """

    origin: int
    previous_position: Ints
    cell_at: Ints
    """The number of each cell, by level row and position, or `NONE` where there is no cell."""
    cell_flow: Ints
    """For each cell, the flow of the store or charger whose ratings apply."""
    cell_position: Ints
    previous_cell: Ints
    peak_at: Ints
    """The constraint that keeps the import under the month's peak, by month and position.

    Months are counted modulo the length of the first axis.
    """

    @property
    def positions(self) -> int:
        return len(self.previous_position)

    def positions_of(self, window: Window) -> Ints:
        """Return the position of each of the window's time steps."""
        return (window.first - self.origin + np.arange(window.series.steps)) % self.positions

    @classmethod
    def ring(cls, row_flows: Ints, steps: int, months: int) -> "ModelIndex":
        """Return an index that fits any window of up to `steps` time steps, as MPC needs.

        A step keeps its position while the window rolls, so the solver can start from its last
        basis. One spare position separates the window's end from its start. `row_flows` gives the
        store or charger of each level row.
        """
        positions = steps + 1
        cell_at = np.arange(len(row_flows) * positions).reshape(-1, positions)
        return cls(
            origin=0,
            previous_position=np.roll(np.arange(positions), 1),
            cell_at=cell_at,
            cell_flow=np.repeat(row_flows, positions),
            cell_position=cell_at.ravel() % positions,
            previous_cell=np.roll(cell_at, 1, axis=1).ravel(),
            peak_at=np.arange(months * positions).reshape(months, positions),
        )

    @classmethod
    def fitted(cls, window: Window) -> "ModelIndex":
        """Return the smallest index for one window, with cells only where a level exists."""
        table, (interval, step) = window.intervals.table, window.intervals.steps
        positions, cells, level_row = (
            window.series.steps,
            np.arange(len(step)),
            table["level_row"][interval],
        )
        cell_at = np.full((level_row.max(initial=NONE) + 1, positions), NONE)
        cell_at[level_row, step] = cells
        month = window.demand.month
        peak_at = np.full((np.ptp(month) + 1, positions), NONE)
        peak_at[month % len(peak_at), np.arange(positions)] = np.arange(positions)
        return cls(
            origin=window.first,
            previous_position=np.arange(positions) - 1,
            cell_at=cell_at,
            cell_flow=table["flow"][interval],
            cell_position=step,
            previous_cell=np.where(step == table["first"][interval], NONE, cells - 1),
            peak_at=peak_at,
        )

    @classmethod
    def of_periods(cls, window: Window, edges: Ints, stores: int) -> "ModelIndex":
        """Return an index for separate periods, such as a plan's typical days.

        `edges` holds the periods' boundaries. Each store ends a period at the level at which it
        began it.
        """
        index = cls.fitted(window)
        previous_position, previous_cell = (
            index.previous_position.copy(),
            index.previous_cell.copy(),
        )
        previous_position[edges[:-1]] = NONE
        previous_cell[index.cell_at[:stores, edges[:-1]]] = index.cell_at[:stores, edges[1:] - 1]
        return replace(index, previous_position=previous_position, previous_cell=previous_cell)
