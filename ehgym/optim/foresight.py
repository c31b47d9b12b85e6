"""The cheapest course of an episode, with everything known in advance."""

from dataclasses import dataclass

from ehgym.arrays import Floats
from ehgym.optim.grid import Grid
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program
from ehgym.optim.solver import Solver
from ehgym.optim.windows import foreseen_holdings, store_holdings, window_from
from ehgym.sim.situation import Situation


@dataclass(frozen=True)
class Schedule:
    """Flows by device and step, their cost, and a cost that no actions can beat."""

    kw: Floats
    cost: float
    bound: float
    timed_out: bool

    def action(self, now: Situation) -> Floats:
        """The full action that follows the schedule in the present step."""
        return now.action_for(self.kw[:, -now.steps_left])


def best_schedule(now: Situation, solver: Solver) -> Schedule:
    """The optimum for the rest of the episode."""
    now, steps = now.with_forecast("perfect"), now.steps_left
    visits = now._true_visits()
    cars = foreseen_holdings(now, visits, visits["reservoir"], steps)
    window = window_from(now, now.forecast(steps), store_holdings(now, steps) + cars)

    program = Program()
    model = HubModel(program, now.hub, now.layout, Grid.fitted(window), now.charges.supply)
    problem = program.compile()
    model.load(problem, window)
    problem.offset += float(now.charges.fixed_cost[now.step : now.episode.stop].sum())
    solver.forget()
    best = solver.solve(problem)
    return Schedule(model.flows_kw(best.x, window), best.cost, best.bound, best.timed_out)
