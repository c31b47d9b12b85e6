"""The inner layer: the scenario whose best recourse costs the most, for one design."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.optim.assembly import Assembly
from ehgym.optim.backends import make_backend
from ehgym.optim.program import Solution
from ehgym.optim.robust.recourse import Recourse
from ehgym.optim.robust.reformulations import Linear, worst_over
from ehgym.optim.solver import Solver

METHODS = ("auto", "duality", "kkt", "enumeration")
MOST_LISTED = {"auto": 2000, "enumeration": 200_000}
# In units of the recourse's greatest cost.
FIRST_PRICE = 10.0
LAST_PRICE = 1e7


@dataclass(frozen=True)
class Worst:
    """The worst scenario found, its exact cost, and a cost that no scenario exceeds."""

    scenario: Floats
    cost: float
    bound: float
    rests_on_price: bool = False
    """Whether the bound holds only if no dual is above the price of breaking a row."""
    timed_out: bool = False


class WorstCase:
    """Finds the worst scenario. If there are few candidates, it tries them all.

    Otherwise it generates *patterns*, which are values of the recourse's discrete choices, and
    maximises the cost against those found so far.
    """

    def __init__(self, recourse: Recourse, method: str, solver: str) -> None:
        self._recourse, self._method = recourse, method
        self._exact, self._backend = Solver(solver), make_backend(solver)
        self._unit = float(np.abs(recourse.problem.cost).max()) or 1.0
        self.price = FIRST_PRICE

    def any_scenario(self) -> Floats:
        """A point of the uncertainty set."""
        assembly = Assembly()
        columns = self._recourse.add_set(assembly)
        if not len(columns):
            return np.zeros(0)
        return self._snapped(self._backend.solve_integer(assembly.problem(), 60.0, 1.0).x)

    def find(self, design: Floats, tolerance: float, seconds: float) -> Worst:
        """Return the worst scenario to within `tolerance`, or the worst found in `seconds`.

        The time limit does not apply to a list of candidates.
        """
        if self._method in MOST_LISTED:
            most = MOST_LISTED[self._method]
            listed = self._recourse.listed and self._recourse.listed(design, most)
            if listed is not None:
                return self._worst_of(design, listed)
            if self._method == "enumeration":
                raise InputError(f"There are over {most:,} scenarios to list. Choose duality.")
        deadline = time.perf_counter() + seconds
        worst = self._generate(design, tolerance, deadline)
        return replace(worst, timed_out=time.perf_counter() > deadline)

    def _respond(self, design: Floats, scenario: Floats) -> Solution:
        try:
            return self._exact.solve(self._recourse.at(design, scenario))
        except InfeasibleError:
            return Solution(np.zeros(0), np.inf, np.inf)

    def _worst_of(self, design: Floats, scenarios: Floats) -> Worst:
        costs = [self._respond(design, scenario).cost for scenario in scenarios]
        return Worst(scenarios[np.argmax(costs)], max(costs), max(costs))

    def _generate(self, design: Floats, tolerance: float, deadline: float) -> Worst:
        scenario, patterns, seen = self.any_scenario(), list[Linear](), set[bytes]()
        worst = Worst(scenario, -np.inf, np.inf, rests_on_price=True)
        while True:
            response = self._respond(design, scenario)
            if response.cost > worst.cost:
                worst = replace(worst, scenario=scenario, cost=response.cost)
            if response.cost == np.inf:
                return replace(worst, bound=np.inf)
            is_new = (key := self._pattern_of(response.x)) not in seen
            if is_new:
                seen.add(key)
                patterns.append(Linear.of(self._recourse, response.x, self._unit))
            if worst.cost > worst.bound + tolerance:  # the price of breaking a row was too low
                self.raise_price()
                worst = replace(worst, bound=np.inf)
            elif worst.bound - worst.cost <= tolerance or not is_new:
                return replace(worst, bound=max(worst.bound, worst.cost))
            if (found := self._maximise(patterns, tolerance, deadline)) is None:
                return worst
            scenario, worst = found[0], replace(worst, bound=min(worst.bound, found[1]))

    def raise_price(self) -> None:
        """Lets the duals be ten times as large."""
        self.price *= 10
        if self.price > LAST_PRICE:
            raise SolveError("the worst case's duals have no usable bound. Rescale the costs.")

    def _pattern_of(self, x: Floats) -> bytes:
        problem, own = self._recourse.problem, self._recourse.own
        first, second = x[problem.either_or]
        return np.append(x[own[problem.is_integer[own]]].round() + 0.0, second > first).tobytes()

    def _maximise(
        self, patterns: list[Linear], tolerance: float, deadline: float
    ) -> tuple[Floats, float] | None:
        """The worst scenario against these patterns, and a bound. None if time runs out first."""
        if (seconds := deadline - time.perf_counter()) <= 0:
            return None
        problem = worst_over(self._recourse, patterns, self.price, self._method)
        # Solvers take a relative gap, and the worst cost may be zero. The offset makes it absolute.
        gap = 1e-7
        problem.offset = -tolerance / 4 / self._unit / gap
        try:
            found = self._backend.solve_integer(problem, seconds, gap)
        except InfeasibleError:
            raise SolveError("the worst case is numerically too hard. Rescale the costs.") from None
        except SolveError:
            return None
        scenario = self._snapped(found.x[1 : 1 + len(self._recourse.uncertain)])
        return scenario, (problem.offset - found.bound) * self._unit

    def _snapped(self, scenario: Floats) -> Floats:
        problem, at = self._recourse.problem, self._recourse.uncertain
        whole = np.where(problem.is_integer[at], scenario.round(), scenario)
        return whole.clip(problem.lower[at], problem.upper[at]) + 0.0
