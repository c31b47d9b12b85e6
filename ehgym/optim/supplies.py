"""Supplies and their bills in the model."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.time_series import TimeSeries
from ehgym.hub import Hub
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.program import Problem, Program, pick
from ehgym.optim.window import DemandCharges


class Supplies:
    """Imports, exports, and a peak for each demand charge and month: import <= peak."""

    def __init__(
        self, program: Program, hub: Hub, layout: FlowLayout, index: ModelIndex, demand_supply: Ints
    ) -> None:
        self._hub, self._index = hub, index
        self.imports = program.variables("imports", len(layout.max_kw), index.positions)
        self.exports = program.variables("exports", len(layout.max_kw), index.positions)
        program.either_or(self.imports.at, self.exports.at)
        self.net_kw = self.imports.symbol - self.exports.symbol
        """The net import, by supply and position."""

        month, position = np.nonzero(index.peak_at != NONE)
        order = np.argsort(index.peak_at[month, position], kind="stable")
        self._peak = program.variables("peak", len(demand_supply), len(index.peak_at))
        self._under_peak = [
            program.rows(
                pick(self.imports.symbol[int(supply), :], position[order])
                - pick(self._peak.symbol[charge, :], month[order])
            ).ravel()
            for charge, supply in enumerate(demand_supply)
        ]

    def load(
        self,
        problem: Problem,
        series: TimeSeries,
        limits_kw: tuple[Floats, Floats],
        positions: Ints,
        weight: Floats,
    ) -> None:
        """Write the window's prices, and its limits on import and export."""
        imports, exports = self.imports.at[:, positions], self.exports.at[:, positions]
        price = series.full_price(self._hub.carbon_price_per_tonne)
        problem.cost[imports] = weight * self._hub.step_hours * price
        problem.cost[exports] = -weight * self._hub.step_hours * series.export_price
        problem.upper[imports], problem.upper[exports] = limits_kw

    def load_peaks(
        self, problem: Problem, demand: DemandCharges, positions: Ints, weight: float
    ) -> None:
        """Write the demand charges. Only a rise above the month's peak so far is paid for."""
        month = demand.month % len(self._index.peak_at)
        for charge, rows in enumerate(self._under_peak):
            counts, peak = demand.cost_per_kw[charge] > 0, self._peak.at[charge]
            problem.row_lower[rows], problem.row_upper[rows] = -np.inf, np.inf
            problem.row_upper[rows[self._index.peak_at[month[counts], positions[counts]]]] = 0.0
            problem.cost[peak[month[counts]]] = weight * demand.cost_per_kw[charge, counts]
            problem.upper[peak] = np.inf
            problem.lower[peak[month[0]]] = demand.peak_kw[charge]
            problem.offset -= problem.cost[peak[month[0]]] * demand.peak_kw[charge]
