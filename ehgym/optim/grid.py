"""Where the steps of a window, and of each holding, stand in a model."""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Ints
from ehgym.optim.window import Window

NONE = -1


@dataclass(frozen=True)
class Grid:
    """A model has a slot for each step, a lane for each store or car, and cells where they cross.

    Step `t` takes slot `(t - origin) % slots`.
    """

    origin: int
    previous_slot: Ints
    cell_at: Ints
    """By lane and slot."""
    cell_reservoir: Ints
    """The store or charger whose ratings each cell has."""
    cell_slot: Ints
    previous_cell: Ints
    peak_at: Ints
    """By month (modulo their number) and slot: which row ties the slot to the month's peak."""

    @property
    def slots(self) -> int:
        return len(self.previous_slot)

    def slots_of(self, window: Window) -> Ints:
        return (window.first - self.origin + np.arange(window.outlook.steps)) % self.slots

    @classmethod
    def ring(cls, lane_reservoirs: Ints, steps: int, months: int) -> "Grid":
        """A grid for any window of up to `steps` steps.

        A step keeps its slot while the window rolls, so the last solve's basis still fits. One
        slot more than the window is needed to part its end from its start.
        """
        slots = steps + 1
        cell_at = np.arange(len(lane_reservoirs) * slots).reshape(-1, slots)
        return cls(
            origin=0,
            previous_slot=np.roll(np.arange(slots), 1),
            cell_at=cell_at,
            cell_reservoir=np.repeat(lane_reservoirs, slots),
            cell_slot=cell_at.ravel() % slots,
            previous_cell=np.roll(cell_at, 1, axis=1).ravel(),
            peak_at=np.arange(months * slots).reshape(months, slots),
        )

    @classmethod
    def fitted(cls, window: Window) -> "Grid":
        """The smallest grid for one window, whose lanes are its holdings' reservoirs."""
        table, (holding, step) = window.holdings.table, window.holdings.steps
        slots, cells, lane = window.outlook.steps, np.arange(len(step)), table["lane"][holding]
        cell_at = np.full((lane.max(initial=NONE) + 1, slots), NONE)
        cell_at[lane, step] = cells
        month = window.demand.month
        peak_at = np.full((np.ptp(month) + 1, slots), NONE)
        peak_at[month % len(peak_at), np.arange(slots)] = np.arange(slots)
        return cls(
            origin=window.first,
            previous_slot=np.arange(slots) - 1,
            cell_at=cell_at,
            cell_reservoir=lane,
            cell_slot=step,
            previous_cell=np.where(step == table["first"][holding], NONE, cells - 1),
            peak_at=peak_at,
        )

    @classmethod
    def of_periods(cls, window: Window, edges: Ints, stores: int) -> "Grid":
        """Periods that do not follow each other. In each, a store's end leads to its start."""
        grid = cls.fitted(window)
        previous_slot, previous_cell = grid.previous_slot.copy(), grid.previous_cell.copy()
        previous_slot[edges[:-1]] = NONE
        previous_cell[grid.cell_at[:stores, edges[:-1]]] = grid.cell_at[:stores, edges[1:] - 1]
        return replace(grid, previous_slot=previous_slot, previous_cell=previous_cell)
