"""The soft limits on levels that have a band, such as a building's comfort band."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.time_series import TimeSeries
from ehgym.optim.index import ModelIndex
from ehgym.optim.levels import Levels
from ehgym.optim.program import Problem, Program, pick


class Bands:
    """low - under <= level <= high + over, with a price on `under` and `over`."""

    def __init__(
        self, program: Program, layout: FlowLayout, levels: Levels, index: ModelIndex
    ) -> None:
        self._layout, self._levels = layout, levels
        self._cells = index.cell_at[layout.banded]
        level = pick(levels.below.symbol + levels.above.symbol, self._cells.ravel())
        self.under = program.variables("under_band", self._cells.size)
        self.over = program.variables("over_band", self._cells.size)
        self._not_under = program.rows(level + self.under.symbol)
        self._not_over = program.rows(level - self.over.symbol)

    def load(self, problem: Problem, series: TimeSeries, positions: Ints, hours: Floats) -> None:
        """Write the bands and the drift. `hours` is each step's length times its weight."""
        limits = self._layout.band_limits(series)
        own = np.arange(self._cells.size).reshape(self._cells.shape)[:, positions]
        problem.row_lower[self._not_under[own, 0]] = limits.low_kwh
        problem.row_upper[self._not_under[own, 0]] = np.inf
        problem.row_lower[self._not_over[own, 0]] = -np.inf
        problem.row_upper[self._not_over[own, 0]] = limits.high_kwh
        for outside in (self.under, self.over):
            problem.upper[outside.at[own]] = limits.specs["high_kwh"]
            problem.cost[outside.at[own]] = hours * limits.specs["band_cost"]
        dynamics = self._levels.dynamics[self._cells[:, positions]]
        problem.row_lower[dynamics] += limits.drift_kwh
        problem.row_upper[dynamics] += limits.drift_kwh
