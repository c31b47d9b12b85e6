"""Two-stage stochastic rolling-horizon control."""

import numpy as np

from ehgym.controllers.mpc.chance_constrained import ChanceConstrainedMPC
from ehgym.controllers.mpc.problem import Plan, Planner
from ehgym.controllers.prices import carrier_prices
from ehgym.data.passive import passive_demand_kw
from ehgym.errors import InputError
from ehgym.forecast import Forecaster
from ehgym.forecast.reduction import reduce_scenarios
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.solver import Solver
from ehgym.sim.situation import Situation


class ScenarioMPC(ChanceConstrainedMPC):
    """Takes the first step that is cheapest on average over several scenarios.

    It draws `samples` scenarios of the time series and reduces them to `scenarios`. Each has its
    own later steps. EVs are handled as in `ChanceConstrainedMPC`, which has the other arguments.
    """

    def __init__(
        self,
        scenarios: int = 4,
        samples: int = 30,
        alpha: float = 0.95,
        horizon_hours: float = 24.0,
        forecast: str | Forecaster | None = None,
        solver: str = DEFAULT_SOLVER,
        time_limit: float = 10.0,
        gap: float = 1e-4,
    ) -> None:
        if not 1 <= scenarios <= samples <= 1000:
            raise InputError(
                f"Keep 1 <= scenarios <= samples <= 1000, not {scenarios} and {samples}."
            )
        super().__init__(alpha, "quantile", False, horizon_hours, forecast, solver, time_limit, gap)
        self._rolling = Planner(Solver(solver, time_limit, gap), scenarios)
        self._scenarios, self._samples = scenarios, samples

    def _connection_risk(self) -> None:
        """No margin is needed, since every scenario must keep within the connection's limit."""

    def _plan_window(self, now: Situation, steps: int) -> Plan:
        forecast = now.forecast(steps)
        # One seed for the day keeps the scenarios alike from step to step, and the solver warm.
        rng = np.random.default_rng(now.clock.day[now.step])
        drawn = now.scenarios(steps, self._samples, rng)

        # The distance between two scenarios is measured in money.
        layout, prices = now.layout, carrier_prices(now, forecast)
        demand_cost = passive_demand_kw(layout, drawn) * np.nan_to_num(prices.price, nan=1.0)
        bought_kw = np.abs(prices.demand_kw[layout.carrier_of[layout.supplies]])
        spread_cost = drawn.shortage_spread * bought_kw[layout.market_supplies]
        points = np.concatenate([demand_cost, drawn.price * bought_kw, spread_cost], axis=1)
        picks, weights = reduce_scenarios(points.reshape(self._samples, -1), self._scenarios)
        order = np.argsort(picks)
        kept = [drawn.with_values(drawn.values[pick]) for pick in picks[order]]
        return self._rolling.plan(now, forecast, list(zip(kept, weights[order], strict=True)))
