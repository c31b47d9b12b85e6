"""Rolling-horizon model predictive control."""

from numpy.typing import ArrayLike

from ehgym.controllers.base import Controller
from ehgym.controllers.mpc.connection import ConnectionRisk
from ehgym.controllers.mpc.evs.foreseen import ForeseenCars
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.controllers.mpc.problem import Plan, Planner
from ehgym.controllers.rules.rule import Rule
from ehgym.errors import InputError, SolveError
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.solver import Solver
from ehgym.sim.situation import Situation


class MPC(Controller):
    """At each step, plans `horizon_hours` ahead and applies the plan's first step.

    It trusts point forecasts and stated departures. The "perfect" forecast shows it the cars'
    future too. If a solve fails, the rule controller takes that step.
    """

    def __init__(
        self,
        horizon_hours: float = 24.0,
        forecast: str | None = None,
        solver: str = DEFAULT_SOLVER,
        time_limit: float = 10.0,
        gap: float = 1e-4,
    ) -> None:
        if not horizon_hours > 0:
            raise InputError(f"horizon_hours is {horizon_hours}. Give a number above 0.")
        self._horizon_hours, self._forecast = horizon_hours, forecast
        self._rolling = Planner(Solver(solver, time_limit, gap))
        self._daily = Planner(Solver(solver, time_limit, gap))
        self._fallback = Rule()

    def reset(self, now: Situation) -> None:
        now = now.with_forecast(self._forecast)
        steps = min(self._horizon_hours / now.clock.step_hours, len(now.episode))
        self._horizon = max(round(steps), 1)
        self._start(self._rolling, now, self._horizon)
        self.planned_cost = None

    def commit(self, ahead: Situation) -> ArrayLike | None:
        """It commits what it would plan for the day from the gate."""
        plan = self._plan_day(ahead.with_forecast(self._forecast))
        return plan.committed_kw if plan else None

    def act(self, now: Situation) -> ArrayLike:
        now = now.with_forecast(self._forecast)
        try:
            plan = self._plan_window(now, min(self._horizon, now.steps_left))
        except SolveError:
            self.fallbacks += 1
            return self._fallback.act(now)
        self.fallbacks += plan.solution.timed_out
        if plan.window.series.steps == len(now.episode):
            self.planned_cost = plan.solution.cost
        kw = plan.flows_kw(steps=1)[:, 0]
        self._rolling.ev_model.share_out(kw)
        return now.action_for(kw)

    def _ev_model(self, now: Situation, horizon: int) -> StatedDepartures:
        return (ForeseenCars if now._has_perfect_forecast else StatedDepartures)(now, horizon)

    def _connection_risk(self) -> ConnectionRisk | None:
        return None

    def _start(self, planner: Planner, now: Situation, horizon: int) -> None:
        planner.start(now, horizon, self._ev_model(now, horizon), self._connection_risk())

    def _plan_window(self, now: Situation, steps: int) -> Plan:
        return self._rolling.plan(now, now.forecast(steps))

    def _plan_day(self, ahead: Situation) -> Plan | None:
        self._start(self._daily, ahead, ahead.steps_left)
        try:
            plan = self._daily.plan(ahead, ahead.forecast(ahead.steps_left))
        except SolveError:
            self.fallbacks += 1
            return None
        self.fallbacks += plan.solution.timed_out
        return plan
