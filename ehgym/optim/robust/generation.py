"""The outer layer of nested column-and-constraint generation, after Zhao and Zeng (2012)."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InfeasibleError, SolveError
from ehgym.optim.assembly import Assembly
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.program import Problem, Solution
from ehgym.optim.robust.recourse import Recourse
from ehgym.optim.robust.worst_case import METHODS, Worst, WorstCase
from ehgym.optim.solver import Solver
from ehgym.settings import require_choice

# The share of the time limit that one round's worst-case searches get at first. It is small because
# a bad scenario is found long before it is proved to be the worst.
FIRST_PATIENCE = 0.15

OnBounds = Callable[[int, float, float], None]


@dataclass
class Robust:
    """The result: the best first stage `x`, its worst-case `cost`, and a lower `bound`."""

    scenarios: list[list[Floats]]
    """For each recourse, the scenarios that were added to the master problem."""
    x: Floats = field(default_factory=lambda: np.zeros(0))
    cost: float = np.inf
    bound: float = -np.inf
    worst: list[Worst] = field(default_factory=list)
    timed_out: bool = False
    bounds: list[tuple[float, float]] = field(default_factory=list)
    """The lower and the upper bound after each round."""


def solve_robust(
    first: Problem,
    recourses: Sequence[Recourse],
    method: str = "auto",
    solver: str = DEFAULT_SOLVER,
    time_limit: float = 600.0,
    gap: float = 1e-6,
    on_bounds: OnBounds = lambda number, lower, upper: None,
) -> Robust:
    """Minimise the first stage's cost plus each recourse's cost in its own worst scenario."""
    require_choice("The worst case's method", method, METHODS)
    deadline, is_exact, patience = time.perf_counter() + time_limit, False, FIRST_PATIENCE
    searches = [WorstCase(recourse, method, solver) for recourse in recourses]
    best = Robust(
        [
            [] if recourse.least_cost > -np.inf else [search.any_scenario()]
            for recourse, search in zip(recourses, searches, strict=True)
        ]
    )

    def judge(x: Floats, scale: float) -> list[Worst]:
        tolerance = max(gap, 1e-7) * max(abs(scale), 1.0) / 4 / max(len(recourses), 1)
        left = max(deadline - time.perf_counter(), FIRST_PATIENCE * time_limit)
        each = min(patience * time_limit, left) / max(len(recourses), 1)
        pairs = zip(searches, recourses, strict=True)
        return [search.find(x[recourse.source], tolerance, each) for search, recourse in pairs]

    while (seconds := deadline - time.perf_counter()) > 0 or not best.bounds:
        try:
            problem = _master(first, recourses, best.scenarios, is_exact)
            master = Solver(solver, max(seconds, 1e-3), gap / 2).solve(problem)
        except InfeasibleError:
            raise
        except SolveError:
            break
        x, best.bound = master.x[: len(first.cost)], max(best.bound, master.bound)
        worst = judge(x, master.cost)
        cost = first.cost_of(x) + sum(case.bound for case in worst)
        if cost < best.cost:
            best.x, best.cost, best.worst = x, cost, worst
        best.bounds.append((best.bound, best.cost))
        on_bounds(len(best.bounds), best.bound, best.cost)

        is_close = best.cost - best.bound <= gap * abs(best.bound) + 1e-9
        if not is_close and _add_scenarios(best.scenarios, worst, master, len(first.cost)):
            continue
        if not is_close and any(case.timed_out for case in worst):
            patience *= 3
            continue
        if not (is_close or is_exact) and any(r.problem.either_or.size for r in recourses):
            is_exact = True
            continue
        if time.perf_counter() > deadline and not is_close:
            break
        if not any(case.rests_on_price for case in best.worst):
            return _finished(best)
        # The bound is checked once more, with the duals allowed to be ten times as large.
        for search in searches:
            search.raise_price()
        again = first.cost_of(best.x) + sum(case.cost for case in judge(best.x, best.cost))
        if again <= best.cost + gap * abs(best.cost) + 1e-9:
            return _finished(best)
        best.cost = np.inf
    best.timed_out = True
    return _finished(best)


def _finished(best: Robust) -> Robust:
    if best.cost == np.inf:
        raise SolveError("no design was shown to bear every scenario in the time allowed")
    best.bound = min(best.bound, best.cost)
    return best


def _master(
    first: Problem, recourses: Sequence[Recourse], scenarios: list[list[Floats]], is_exact: bool
) -> Problem:
    assembly = Assembly()
    assembly.include(first)
    worst = assembly.columns(len(recourses), [r.least_cost for r in recourses], cost=1.0)
    for recourse, column, known in zip(recourses, worst, scenarios, strict=True):
        for scenario in known:
            recourse.add_copy(assembly, scenario, np.array([column]), is_exact)
    return assembly.problem()


def _add_scenarios(
    scenarios: list[list[Floats]], worst: list[Worst], master: Solution, first_columns: int
) -> bool:
    """Add the new scenarios that cost more than the master assumed. Return whether any did."""
    count = sum(map(len, scenarios))
    for known, case, allowed in zip(scenarios, worst, master.x[first_columns:], strict=False):
        is_new = not any(np.allclose(case.scenario, s, rtol=0, atol=1e-9) for s in known)
        if is_new and case.cost > allowed + 1e-9 * abs(master.cost):
            known.append(case.scenario)
    return sum(map(len, scenarios)) > count
