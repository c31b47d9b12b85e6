"""Where the steps of a window, and of each holding, stand in a model."""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Ints
from ehgym.optim.window import Window

NONE = -1


@dataclass(frozen=True)
class ModelIndex:
    """A model has a slot for each step, a lane for each store or car, and cells where they cross.

    Step `t` takes slot `(t - origin) % slots`.
    """

    origin: int
    previous_position: Ints
    cell_at: Ints
    """By lane and slot."""
    cell_flow: Ints
    """The store or charger whose ratings each cell has."""
    cell_position: Ints
    previous_cell: Ints
    peak_at: Ints
    """By month (modulo their number) and slot: which row ties the slot to the month's peak."""

    @property
    def positions(self) -> int:
        return len(self.previous_position)

    def positions_of(self, window: Window) -> Ints:
        return (window.first - self.origin + np.arange(window.series.steps)) % self.positions

    @classmethod
    def ring(cls, row_flows: Ints, steps: int, months: int) -> "ModelIndex":
        """A grid for any window of up to `steps` steps.

        A step keeps its slot while the window rolls, so the last solve's basis still fits. One
        slot more than the window is needed to part its end from its start.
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
        """The smallest grid for one window, whose lanes are its holdings' reservoirs."""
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
            cell_flow=level_row,
            cell_position=step,
            previous_cell=np.where(step == table["first"][interval], NONE, cells - 1),
            peak_at=peak_at,
        )

    @classmethod
    def of_periods(cls, window: Window, edges: Ints, stores: int) -> "ModelIndex":
        """Periods that do not follow each other. In each, a store's end leads to its start."""
        index = cls.fitted(window)
        previous_position, previous_cell = (
            index.previous_position.copy(),
            index.previous_cell.copy(),
        )
        previous_position[edges[:-1]] = NONE
        previous_cell[index.cell_at[:stores, edges[:-1]]] = index.cell_at[:stores, edges[1:] - 1]
        return replace(index, previous_position=previous_position, previous_cell=previous_cell)
