"""Moves the genetic search's best candidate to a local optimum, by successive linear programs."""

from collections.abc import Callable

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import SolveError
from ehgym.optim.assembly import Assembly
from ehgym.optim.parametric import include_parametric
from ehgym.optim.program import Problem
from ehgym.optim.solver import Solver
from ehgym.planning.interval.dispatch import Dispatcher
from ehgym.planning.interval.ends import Ends, cost_ends

MOST_ROUNDS = 80
FIRST_REACH, LAST_REACH = 0.2, 1e-3
SLOPE_STEP = 1e-4


def refined(
    dispatcher: Dispatcher, best: Ends, solver: Solver, goes_on: Callable[[], bool]
) -> Ends:
    """Return the improved candidate.

    In each round, the continuous capacities move freely, and each price moves within a trust
    region, its reach. A move is kept only if it improves the true cost interval.
    """
    genes, retail = dispatcher.genes, dispatcher.retail
    least, most = np.append(genes.least, retail.least), np.append(genes.most, retail.most)
    is_price = np.arange(len(least)) >= len(genes.names)
    has_fixed_cost = [bool(dispatcher.sizes[name].fixed_cost) for name in genes.names]
    is_held = ~genes.is_continuous | (has_fixed_cost & (best.candidate[~is_price] == 0))
    free = np.flatnonzero(np.append(~is_held, np.ones(len(retail.least), bool)) & (most > least))
    reach, last = np.where(is_price, FIRST_REACH, 1.0)[free], np.zeros(len(free))
    worst = np.unique(best.extreme_points[1:], axis=0)
    for _ in range(MOST_ROUNDS * bool(len(free))):
        start, room = best.candidate, reach * (most - least)[free]
        bounds = np.maximum((least - start)[free], -room), np.minimum((most - start)[free], room)
        steps = SLOPE_STEP * (most - least)[free]
        try:
            move = solver.solve(_linearised(dispatcher, best, worst, free, bounds, steps)).x[
                : len(free)
            ]
        except SolveError:
            break
        trial = start.copy()
        trial[free] += move
        tried = cost_ends(dispatcher, dispatcher.fair(trial.clip(least, most).round(6)), solver)
        known, worst = len(worst), np.unique(np.vstack([worst, tried.extreme_points[1:]]), axis=0)
        if tried.rank < (best.rank[0], best.rank[1] - 1e-9 * abs(best.rank[1])):
            turned = is_price[free] & (move * last < 0)
            reach, last, best = np.minimum(reach * np.where(turned, 0.5, 1.2), 1), move, tried
        elif len(worst) == known:
            reach = reach * np.where(is_price[free], 0.4, 1.0)
            if reach[is_price[free]].max(initial=0) < LAST_REACH:
                break
        if not goes_on():
            break
    return best


def _linearised(
    dispatcher: Dispatcher,
    best: Ends,
    worst: Floats,
    free: np.ndarray,
    bounds: tuple[Floats, Floats],
    steps: Floats,
) -> Problem:
    """Return the linear program for the best move from the present candidate.

    With a midpoint weight w, the objective (46) equals high / 2 + (w - 1/2) low.
    """
    assembly, planning = Assembly(), dispatcher.hub.planning
    moves = assembly.columns(len(free), *bounds)
    weights = [max(planning.interval.midpoint_weight - 0.5, 0.0), 0.5]
    low, high = assembly.columns(2, -np.inf, cost=weights)[:, None]
    # At a capacity of zero, its column would look closed rather than fixed, so move off zero.
    nudge = np.where(best.candidate[free] == 0, 1e-6 * steps, 0.0)

    def moved(move: Floats) -> Floats:
        candidate = best.candidate.copy()
        candidate[free] += move + nudge
        return candidate

    for end, point in [(low, best.extreme_points[0]), *((high, corner) for corner in worst)]:

        def problem_at(move: Floats, point: Floats = point) -> Problem:
            return dispatcher.problem_at(moved(move), point, planning.unserved != "never")

        columns, factors, constant = include_parametric(assembly, problem_at, moves, steps)
        assembly.rows((factors[None], columns), (-1.0, end), upper=-constant)
    excess = np.array(
        [
            dispatcher.retail.excess(dispatcher.prices(moved(s)))
            for s in [0 * steps, *np.diag(steps)]
        ]
    )
    assembly.rows(((excess[1:] - excess[0]).T / steps, moves), upper=-excess[0])
    return assembly.problem()
