"""The cheapest schedule for an episode, with everything known in advance."""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.mpc.windows import foreseen_intervals, store_intervals, window_from
from ehgym.optim.index import ModelIndex
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program
from ehgym.optim.solver import Solver
from ehgym.sim.situation import Situation


@dataclass(frozen=True)
class Schedule:
    """Flows by device and step, their cost, and a cost that no actions can beat."""

    kw: Floats
    committed_kw: Floats
    cost: float
    bound: float
    timed_out: bool

    def commitment(self, ahead: Situation) -> Floats:
        """Return the schedule's market commitment for the day that `ahead` shows."""
        return self.committed_kw[:, ahead.step - ahead.episode.start :][:, : ahead.steps_left]

    def action(self, now: Situation) -> Floats:
        """The full action that follows the schedule in the present step."""
        return now.action_for(self.kw[:, -now.steps_left])


def best_schedule(now: Situation, solver: Solver) -> Schedule:
    """Return the optimum of an episode that has just started, with its market commitments."""
    now, steps = now.with_forecast("perfect"), now.steps_left
    sessions = now.true_sessions()
    cars = foreseen_intervals(now, sessions, sessions["flow"], steps)
    window = window_from(now, now.forecast(steps), store_intervals(now, steps) + cars)

    window = replace(window, committed_kw=np.full_like(window.committed_kw, np.nan))

    program = Program()
    model = HubModel(program, now.hub, now.layout, ModelIndex.fitted(window), now.charges.supply)
    problem = program.compile()
    model.load(problem, window)
    problem.offset += float(now.charges.fixed_cost[now.step : now.episode.stop].sum())
    solver.forget()
    best = solver.solve(problem)
    committed_kw = model.markets.committed_kw(best.x, np.arange(steps))
    return Schedule(
        model.flows_kw(best.x, window), committed_kw, best.cost, best.bound, best.timed_out
    )
