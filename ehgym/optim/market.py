"""Two-settlement markets in the model."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.optim.program import Problem, Program, constant
from ehgym.optim.supplies import Supplies
from ehgym.optim.window import Window


class Markets:
    """net import = commitment + shortage - surplus.

    The net import is billed at the day-ahead price, so deviations add only their spread over it.
    """

    def __init__(
        self, program: Program, layout: FlowLayout, supplies: Supplies, positions: int
    ) -> None:
        self._layout, self._supplies = layout, supplies
        self.committed, self._shortage, self._surplus = (
            program.variables(name, len(layout.market_supplies), positions)
            for name in ("committed", "shortage", "surplus")
        )
        program.either_or(self._shortage.at, self._surplus.at)
        traded = (
            constant(np.eye(supplies.net_kw.shape[0])[layout.market_supplies]) @ supplies.net_kw
        )
        program.rows(traded - self.committed.symbol - self._shortage.symbol + self._surplus.symbol)

    def load(self, problem: Problem, window: Window, positions: Ints, kwh_per_kw: Floats) -> None:
        """Write the commitments and spreads. An uncommitted step may commit any feasible import."""
        markets, series = self._layout.market_supplies, window.series
        least, most = self._layout.commitment_limits_kw(series)
        is_open, committed = np.isnan(window.committed_kw), self.committed.at[:, positions]
        binding_kw = window.committed_kw.clip(least, most)
        problem.lower[committed] = np.where(is_open, least, binding_kw)
        problem.upper[committed] = np.where(is_open, most, binding_kw)
        # Planning to deviate from a commitment is a bet on the imbalance price, so it is allowed
        # only when the future is known.
        deviation_kw = (most - least) * (~is_open | window.is_certain)
        shortage, surplus = self._shortage.at[:, positions], self._surplus.at[:, positions]
        problem.upper[shortage] = problem.upper[surplus] = deviation_kw
        problem.cost[shortage] = kwh_per_kw * series.shortage_spread
        problem.cost[surplus] = -kwh_per_kw * series.surplus_spread
        exports = self._supplies.exports.at[markets][:, positions]
        problem.cost[exports] = -kwh_per_kw * series.price[markets]

    def committed_kw(self, x: Floats, positions: Ints) -> Floats:
        """Return the committed import, by market and time step."""
        return x[self.committed.at[:, positions]]
