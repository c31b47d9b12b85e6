"""Rolling-horizon model predictive control."""

import numpy as np
from numpy.typing import ArrayLike

from ehgym.arrays import Ints
from ehgym.controllers.base import Controller
from ehgym.controllers.departures import ForeseenCars, Parking, StatedDepartures
from ehgym.controllers.rule import Rule
from ehgym.errors import InputError, SolveError
from ehgym.optim.backends import DEFAULT_SOLVER, Solution
from ehgym.optim.grid import Grid
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program
from ehgym.optim.solver import Solver
from ehgym.optim.window import Window
from ehgym.optim.windows import store_holdings, window_from
from ehgym.sim.situation import Situation

SHORTEST_MONTH_HOURS = 27 * 24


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
        self._solver = Solver(solver, time_limit, gap)
        self._fallback = Rule()
        self._built_for: tuple[object, ...] = ()

    def reset(self, now: Situation) -> None:
        now = now.with_forecast(self._forecast)
        steps = min(self._horizon_hours / now.clock.step_hours, len(now.episode))
        self._horizon = max(round(steps), 1)
        self._parking = self._parking_for(now)
        lanes = np.concatenate([np.arange(now.layout.stores.stop), self._parking.lanes])
        if self._built_for != (now.layout, self._horizon, lanes.tobytes()):
            self._built_for = (now.layout, self._horizon, lanes.tobytes())
            self._build(now, lanes)
        self._solver.forget()
        self._fallback.reset(now)

    def act(self, now: Situation) -> ArrayLike:
        now = now.with_forecast(self._forecast)
        steps = min(self._horizon, now.steps_left)
        holdings = store_holdings(now, steps) + self._parking.holdings(now, steps)
        window = window_from(now, now.forecast(steps), holdings)
        self._problem.clear()
        try:
            plan = self._plan(now, window)
        except SolveError:
            self.fallbacks += 1
            return self._fallback.act(now)
        self.fallbacks += plan.timed_out
        return now.action_for(self._model.flows_kw(plan.x, window, steps=1)[:, 0])

    def _parking_for(self, now: Situation) -> Parking:
        return ForeseenCars(now) if now._has_perfect_forecast else StatedDepartures(now)

    def _build(self, now: Situation, lanes: Ints) -> None:
        months = 2 + int(self._horizon * now.clock.step_hours / SHORTEST_MONTH_HOURS)
        program, grid = Program(), Grid.ring(lanes, self._horizon, months)
        self._model = HubModel(program, now.hub, now.layout, grid, now.charges.supply)
        self._problem = program.compile()

    def _plan(self, now: Situation, window: Window) -> Solution:
        self._model.load(self._problem, window)
        return self._solver.solve(self._problem)
