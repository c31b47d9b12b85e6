"""The chance constraint on the connections' limits, under errors in their forecasts."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.passive import passive_demand_kw
from ehgym.data.time_series import TimeSeries
from ehgym.optim.chance import ChanceConstraint, tail_mean
from ehgym.optim.model import HubModel
from ehgym.sim.situation import Situation

SCENARIOS = 40


class ConnectionRisk:
    """P(planned import + error <= limit) >= 1 - risk, for each step or for all together."""

    def __init__(self, risk: float, method: str, joint: bool) -> None:
        self._risk, self._joint = risk, joint
        self._is_convex, self._by_quantiles = method == "cvar", method in ("quantile", "patterns")
        self._drawn_for: tuple[int, int] | None = None

    def margin_kw(self, now: Situation, forecast: TimeSeries) -> Floats:
        """Return how far to keep under each supply's limit, by time step. It is renewed hourly."""
        self._limit_kw = now.layout.import_limit_kw(forecast)
        hour = int(now.step * now.clock.step_hours)
        if (
            self._drawn_for is None
            or self._drawn_for[0] != hour
            or self._drawn_for[1] < forecast.steps
        ):
            self._drawn_for = (hour, forecast.steps)
            self._errors = _import_errors(now, forecast)
            self._margin_kw = self._margins(self._errors).clip(min=0)
        return self._margin_kw[:, : forecast.steps]

    def _margins(self, errors: Floats) -> Floats:
        ordered, count = np.sort(errors, axis=0), len(errors)
        kept = min(count - 1 - int(self._risk * count + 1e-9), count - 1)
        if self._is_convex and not self._joint and self._risk > 0:
            weights = np.full(count, 1 / count)
            return np.apply_along_axis(tail_mean, 0, errors, weights, self._risk)
        if self._by_quantiles and self._joint:
            # Find the lowest rank of error that covers enough scenarios in all their steps.
            ranks = (ordered[:, None] < errors).sum(axis=0).max(axis=(1, 2), initial=0)
            return ordered[np.sort(ranks)[kept]]
        # For a single step, this quantile solves the scenario MILP. For the joint constraint, it
        # tightens the big-M values.
        return ordered[kept]

    def chances(self, now: Situation, model: HubModel, positions: Ints) -> list[ChanceConstraint]:
        """Return the joint constraints that the margins alone do not enforce."""
        if self._by_quantiles or not self._joint:
            return []
        errors, imports = (
            self._errors[..., : len(positions)],
            model.supplies.imports.at[:, positions],
        )
        limit_kw = self._limit_kw[:, : len(positions)] - errors
        # Steps with no error are left out, because they would keep CVaR from falling below zero.
        scenario, supply, step = np.nonzero(np.isfinite(limit_kw) & errors.any(axis=0))
        if not len(step):
            return []
        return [
            ChanceConstraint(
                columns=imports[supply, step, None],
                weights=np.ones((len(step), 1)),
                limit=limit_kw[scenario, supply, step],
                scenario=scenario,
                probability=np.full(len(errors), 1 / len(errors)),
                risk=self._risk,
                convex=self._is_convex,
            )
        ]


def _import_errors(now: Situation, forecast: TimeSeries) -> Floats:
    """Return how much more than forecast the hub might import, by scenario, supply and step.

    A limit that turns out lower than forecast counts as that much more import.
    """
    layout = now.layout
    scenarios = now.scenarios(forecast.steps, SCENARIOS, np.random.default_rng(now.step))
    errors = passive_demand_kw(layout, scenarios) - passive_demand_kw(layout, forecast)
    limited, limit_kw = layout.has_import_limit, layout.import_limit_kw(forecast)
    errors = errors[:, layout.carrier_of[layout.supplies]]
    errors[:, limited] += limit_kw[limited] - layout.import_limit_kw(scenarios)[:, limited]
    return limited[:, None] * np.minimum(errors, limit_kw)
