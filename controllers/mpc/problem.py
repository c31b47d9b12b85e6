"""Solves the MPC's problem again and again, on a model that is built once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.controllers.daily import Daily
from ehgym.controllers.mpc.coming_peak import coming_peak_kw
from ehgym.controllers.mpc.connection import ConnectionRisk
from ehgym.controllers.mpc.evs.deadlines import Deadlines
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.controllers.mpc.own_rows import OwnRows
from ehgym.controllers.mpc.own_terms import Model, Terms
from ehgym.controllers.mpc.running_on import evs_running_on, following_day, stores_running_on
from ehgym.controllers.mpc.terminal import valued_stores
from ehgym.controllers.mpc.windows import window_from
from ehgym.controllers.prices import carrier_prices
from ehgym.controllers.running_value import RunningValues
from ehgym.data.time_series import TimeSeries
from ehgym.optim.flexibility import steps_looked_back
from ehgym.optim.index import ModelIndex
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program, Solution, pick
from ehgym.optim.solver import Solver
from ehgym.optim.window import LevelIntervals, Window
from ehgym.sim.situation import Situation

SHORTEST_MONTH_HOURS = 27 * 24
# A plan keeps the chargers' minimum power for this many EV steps, and at least for its first step.
EXACT_EV_STEPS = 8


@dataclass(frozen=True)
class Plan:
    """The solution for one horizon. With several scenarios, it shows the first."""

    model: HubModel
    window: Window
    solution: Solution
    own_values: dict[str, Floats]
    """The variables that a user has added, by name."""

    def flows_kw(self, steps: int | None = None) -> Floats:
        return self.model.flows_kw(self.solution.x, self.window, steps)

    @property
    def committed_kw(self) -> Floats:
        return self.model.markets.committed_kw(
            self.solution.x, self.model.index.positions_of(self.window)
        )

    def commitment(self, ahead: Situation) -> Floats:
        """Return the net import for the day that `ahead` shows, by market and time step."""
        return self.committed_kw[:, ahead.step - self.window.first :][:, : ahead.steps_left]

    @property
    def level_kwh(self) -> Floats:
        """The level after each time step of each of the window's intervals."""
        levels, positions = self.model.levels, self.model.index.positions_of(self.window)
        return levels.level_kwh(self.solution.x, levels.cells_of(self.window.intervals, positions))


class Planner:
    """Plans for up to `scenarios` weighted scenarios at once, which share their first step."""

    def __init__(self, solver: Solver, scenarios: int = 1) -> None:
        self._solver, self._scenarios = solver, scenarios
        self._built_for: tuple[object, ...] = ()
        self._own_rows: OwnRows | None = None

    def __reduce__(self) -> tuple[type, tuple[Solver, int]]:
        return Planner, (self._solver, self._scenarios)  # A copy builds its own model.

    def start(
        self,
        now: Situation,
        horizon: int,
        ev_model: StatedDepartures,
        risk: ConnectionRisk | None,
        extend: Callable[[Model], None],
    ) -> None:
        """Get ready for horizons of up to `horizon` steps, and forget all earlier solves."""
        self.ev_model, self._risk = ev_model, risk
        self._running_values, self._coming_peak_kw = Daily(RunningValues), Daily(coming_peak_kw)
        level_rows = np.append(np.arange(now.layout.stores.stop), ev_model.level_rows)
        if self._built_for != (now.layout, horizon, level_rows.tobytes()):
            terms, self._built_for = Terms(), ()
            extend(Model(terms, now.hub, now.layout, horizon))
            self._build(now, horizon, level_rows, terms)
            self._built_for = (now.layout, horizon, level_rows.tobytes())
        self._solver.forget()

    def _build(self, now: Situation, horizon: int, level_rows: Ints, terms: Terms) -> None:
        months = 2 + int(horizon * now.clock.step_hours / SHORTEST_MONTH_HOURS)
        ring_steps = horizon + steps_looked_back(now.layout) - 1
        program, index = Program(), ModelIndex.ring(level_rows, ring_steps, months)
        self._models = [
            HubModel(program, now.hub, now.layout, index, now.charges.supply)
            for _ in range(self._scenarios)
        ]
        self._agreements = []
        for other in self._models[1:]:
            theirs, first = (model.decisions for model in (other, self._models[0]))
            difference = pick(program.x, theirs.ravel("F")) - pick(program.x, first.ravel("F"))
            self._agreements.append(program.rows(casadi.reshape(difference, *first.shape)))
        self._problem, self._own_rows = program.compile(), None
        if terms.unknowns or terms.rows:
            self._own_rows = OwnRows(terms, self._models, self._problem)
            self._problem = self._own_rows.problem

    def plan(
        self,
        now: Situation,
        forecast: TimeSeries,
        scenarios: Sequence[tuple[TimeSeries, float]] = (),
    ) -> Plan:
        """Return the plan that is cheapest for `forecast`, or on average over `scenarios`."""
        evs = self.ev_model.intervals(now, carrier_prices(now, forecast).price)
        window = self._cautious(now, self._window(now, forecast, evs))
        if (min_kw := now.layout.level_table["min_kw"]).any():
            count = int(np.count_nonzero(min_kw[now.cars.flow]))
            window = replace(window, exact_steps=max(EXACT_EV_STEPS // count, 1) if count else 0)
        windows = [(replace(window, series=series), weight) for series, weight in scenarios]
        windows = windows or [(window, 1.0)]
        problem, first = self._problem, self._models[0]
        positions = first.index.positions_of(window)
        problem.clear()
        for model, (own, weight) in zip(self._models, windows, strict=False):
            model.load(problem, own, weight)
            if now.hub.is_continuous and len(switched := model.converters.switched):
                values = self._running_values(now).before(now.step + forecast.steps)
                problem.cost[model.converters.on.at[:, positions[-1]]] -= weight * values[switched]
        for index, rows in enumerate(self._agreements, 1):
            problem.row_lower[rows], problem.row_upper[rows] = -np.inf, np.inf
            if index < len(windows):
                shared = rows[:, positions[0]]
                problem.row_lower[shared] = problem.row_upper[shared] = 0.0
        if self._own_rows:
            self._own_rows.load(now, windows, positions)
        problem.offset += float(now.charges.fixed_cost[now.step : now.step + forecast.steps].sum())

        cells = first.levels.cells_of(evs, positions)
        chances = self.ev_model.chances(now, evs, first.levels, cells)
        if self._risk:
            chances += self._risk.chances(now, first, positions)
        solution = self._solver.solve(problem, chances)
        own_values = self._own_rows.values(solution.x, positions) if self._own_rows else {}
        return Plan(first, windows[0][0], solution, own_values)

    def _window(self, now: Situation, forecast: TimeSeries, evs: LevelIntervals) -> Window:
        steps = forecast.steps
        if not now.hub.is_continuous:
            return window_from(now, forecast, evs + valued_stores(now, steps))
        later = following_day(now, steps)
        evs = evs_running_on(now, evs, self.ev_model.stays(now, steps), steps, later)
        stores = stores_running_on(now, carrier_prices(now, forecast).price, later)
        window = window_from(now, forecast, evs + stores)
        peak_kw = np.maximum(window.demand.peak_kw, self._coming_peak_kw(now))
        return replace(window, demand=replace(window.demand, peak_kw=peak_kw))

    def _cautious(self, now: Situation, window: Window) -> Window:
        if self._risk:
            window = replace(window, import_margin_kw=self._risk.margin_kw(now, window.series))
        if isinstance(self.ev_model, Deadlines) and len(now.cars.flow):
            # A deadline must not put EVs ahead of loads that the hub file values more highly.
            dearest_ev = max(bank.shortfall_cost for bank in now.layout.primitives.charger_banks)
            above_evs = window.unserved_cost > dearest_ev
            surcharge = 2 * self.ev_model.late_cost * window.series.steps
            window = replace(window, unserved_cost=window.unserved_cost + above_evs * surcharge)
        return window
