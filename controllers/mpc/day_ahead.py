"""One plan per day, made at the gate and then followed."""

import numpy as np
from numpy.typing import ArrayLike

from ehgym.arrays import Floats
from ehgym.controllers.mpc.chance_constrained import risk_of
from ehgym.controllers.mpc.connection import ConnectionRisk
from ehgym.controllers.mpc.evs.patterns import Patterns
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.controllers.mpc.following import FollowedPlan
from ehgym.controllers.mpc.problem import Plan
from ehgym.controllers.mpc.rolling import MPC
from ehgym.forecast import Forecaster
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.sim.situation import Situation


class DayAhead(MPC):
    """Plans each day at its gate. Stores and converters follow the plan, whatever happens.

    Each EV follows the charging that was planned for its cohort, scaled to its own need, and
    catches up if it is behind. With `alpha`, the plan has Hou's chance constraint on the EVs'
    availability, and one on the connection's limit. The other arguments are those of `MPC`.

    On a format-2 hub, each plan starts from the real state at the gate, and takes over at once.
    """

    def __init__(
        self,
        alpha: float | None = None,
        forecast: str | Forecaster | None = None,
        solver: str = DEFAULT_SOLVER,
        time_limit: float = 60.0,
        gap: float = 1e-6,
    ) -> None:
        super().__init__(24.0, forecast, solver, time_limit, gap)
        self._risk = None if alpha is None else risk_of(alpha)

    def reset(self, now: Situation) -> None:
        self._days: dict[int, _Day | None] = {}
        self._commitments: dict[int, Floats | None] = {}
        self._latest: FollowedPlan | None = None
        self._planned_at, self._gates = -1, now.clock.gates(now.hub.gate_closure_hour)
        self.planned_cost, self.planned = None if now.hub.is_continuous else 0.0, {}
        self._fallback.reset(now)

    def commit(self, ahead: Situation) -> ArrayLike | None:
        if ahead.hub.is_continuous:
            return self._commitment(ahead.with_forecast(self.forecaster))
        day = self._day(ahead)
        return day.committed_kw if day else None

    def act(self, now: Situation) -> ArrayLike:
        if now.hub.is_continuous:
            return self._act_running_on(now.with_forecast(self.forecaster))
        for ahead in now.days_due:
            self._day(ahead)
        today = self._day(now.today_from_gate())
        self.planned = today.own_values if today else {}
        return today.action(now) if today else self._fallback.act(now)

    def _act_running_on(self, now: Situation) -> ArrayLike:
        for ahead in now.days_due:
            self._commitment(ahead)
        # The day after an episode is never due, but its gate brings a new plan like any other.
        today = now.clock.day[now.step]
        is_gate = now.step in self._gates[today : today + 2]
        if self._planned_at < (now.step if is_gate else 0):
            self._follow(now, self._plan_through(now, today + 1))
        return self._latest.action(now) if self._latest else self._fallback.act(now)

    def _commitment(self, ahead: Situation) -> Floats | None:
        if ahead.step not in self._commitments:
            self._follow(ahead.at_gate, plan := self._plan_day(ahead))
            self._commitments = dict(list(self._commitments.items())[-1:])
            self._commitments[ahead.step] = plan.commitment(ahead) if plan else None
        return self._commitments[ahead.step]

    def _follow(self, now: Situation, plan: Plan | None) -> None:
        self._latest = FollowedPlan(now, plan, self._daily.ev_model) if plan else None
        self._planned_at, self.planned = now.step, plan.own_values if plan else {}

    def _ev_model(self, now: Situation, horizon: int) -> StatedDepartures:
        if self._risk is None:
            return StatedDepartures(now, horizon)
        return Patterns(now, horizon, self._risk, joint=False)

    def _connection_risk(self) -> ConnectionRisk | None:
        return None if self._risk is None else ConnectionRisk(self._risk, "quantile", joint=False)

    def _day(self, ahead: Situation) -> "_Day | None":
        if ahead.step not in self._days:
            plan = self._plan_day(ahead.with_forecast(self.forecaster))
            self._days[ahead.step] = _Day(ahead, plan, self._daily.ev_model) if plan else None
            if self.planned_cost is not None:
                self.planned_cost = self.planned_cost + plan.solution.cost if plan else None
        return self._days[ahead.step]


class _Day:
    """One day's plan on a format-1 hub, and the actions that follow it."""

    def __init__(self, ahead: Situation, plan: Plan, ev_model: StatedDepartures) -> None:
        self.committed_kw, self.own_values = plan.committed_kw, plan.own_values
        self._first, self._kw = ahead.step, plan.flows_kw()[: ahead.layout.compact_size]
        groups, level_kwh = ev_model.groups, plan.level_kwh
        interval, step = plan.window.intervals.steps
        self._chargers = groups["charger"]
        self._earliest = np.array(
            [cohort.sessions["arrival"].min() for cohort in ev_model.expected]
        )
        self._need_kwh = groups["target_kwh"] - groups["arrival_kwh"]
        self._to_come_kwh = np.zeros((len(groups), ahead.steps_left))
        """The energy that each EV of a cohort is still to get after each time step."""
        for index, group in enumerate(groups):
            steps, levels = step[interval == index], level_kwh[interval == index] / group["count"]
            final = min(levels[-1], group["target_kwh"])
            course = np.interp(range(ahead.steps_left), steps, levels, group["arrival_kwh"], final)
            self._to_come_kwh[index] = final - course

    def action(self, now: Situation) -> Floats:
        kw, cars = self._kw[:, now.step - self._first].copy(), now.cars
        wanted_kwh = cars.target_kwh.copy()
        for flows in now.layout.charger_banks.values():
            cohorts = np.flatnonzero(
                (self._chargers >= flows.start) & (self._chargers < flows.stop)
            )
            own = (
                (cars.flow >= flows.start)
                & (cars.flow < flows.stop)
                & (cars.arrival >= self._first)
            )
            if len(cohorts):
                place = np.searchsorted(self._earliest[cohorts], cars.arrival[own], side="right")
                cohort = cohorts[np.maximum(place - 1, 0)]
                to_come, planned = (
                    self._to_come_kwh[cohort, now.step - self._first],
                    self._need_kwh[cohort],
                )
                need = np.maximum(cars.target_kwh - cars.arrival_kwh, 0)[own]
                # Only the need is scaled. Swings beyond it, for V2G, stay as planned.
                share = np.clip(to_come / np.maximum(planned, 1e-9), 0, 1)
                wanted_kwh[own] -= to_come + share * (need - np.maximum(planned, 0))
        chargers, rise_kwh = now.layout.level_table[cars.flow], wanted_kwh - cars.level_kwh
        per_kw = np.where(
            rise_kwh > 0, chargers["kwh_per_charge_kw"], chargers["kwh_per_discharge_kw"]
        )
        kw[cars.flow] = rise_kwh / per_kw
        return now.action_for(kw)
