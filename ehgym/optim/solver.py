"""Solves a `Problem`, adding a binary only for the either-or pairs that turn out to need one."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import sparse

from ehgym.arrays import Bools, Floats
from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.optim.backends import DEFAULT_SOLVER, Backend, make_backend
from ehgym.optim.chance import ChanceConstraint
from ehgym.optim.parametric import with_choices_of
from ehgym.optim.program import Problem, Solution

ZERO = 1e-9
LEAST_SECONDS_TO_ROUND = 1.0


class Solver:
    """Solves one problem again and again, as its numbers change."""

    def __init__(
        self, solver: str = DEFAULT_SOLVER, time_limit: float = 600.0, gap: float = 1e-8
    ) -> None:
        if not time_limit > 0:
            raise InputError(f"The time limit is {time_limit}. Give a number of seconds above 0.")
        if not 0 <= gap < 1:
            raise InputError(f"The gap is {gap}. Give a share such as 0.0001.")
        self._backend, self._side_backend = make_backend(solver), make_backend(solver)
        self._seconds, self.gap = time_limit, gap

    def forget(self) -> None:
        """Make the next solve independent of earlier ones."""
        self._backend.forget()

    def anchor(self) -> None:
        """Make `forget` go back to the last solve, so that later ones share one warm start."""
        self._backend.anchor()

    def solve(self, problem: Problem, chances: Sequence[ChanceConstraint] = ()) -> Solution:
        """Return the optimum, or the best solution so far if the time limit is reached.

        A chance constraint is added to the problem only once a solution violates it.
        """
        deadline, columns = time.perf_counter() + self._seconds, len(problem.cost)
        best = self._solve(self._backend, problem, deadline)
        while True:
            holds = [chance.holds_at(best.x) for chance in chances]
            if all(holds):
                return replace(best, x=best.x[:columns])
            for chance in compress(chances, np.logical_not(holds)):
                problem = chance.added_to(problem)
            chances = list(compress(chances, holds))
            best = self._solve(self._side_backend, problem, deadline)

    def _solve(self, backend: Backend, problem: Problem, deadline: float) -> Solution:
        """Solve a relaxation for a bound, round it for a solution, and tighten it until they meet.

        A pair *clashes* if both its sides are above zero. It is then *guarded* by a binary.
        """
        loose = backend.solve_relaxed(problem, self._seconds)
        clashes = _clashes(problem, loose.x)
        integers = loose.x[problem.is_integer]
        if not clashes.any() and np.allclose(integers, integers.round(), rtol=0, atol=ZERO):
            return loose

        best, bound, guarded, is_exact = None, loose.bound, np.zeros_like(clashes), False
        while True:
            rounded = self._rounded(backend, problem, loose.x)
            if rounded and (best is None or rounded.cost < best.cost):
                best = rounded
            if best and (is_exact or best.cost - bound <= self.gap * abs(best.cost) + ZERO):
                return Solution(best.x, best.cost, min(bound, best.cost))
            seconds = deadline - time.perf_counter()
            if is_exact or loose.timed_out or seconds <= 0:
                break
            guarded |= clashes
            # A binary for one piece of a curve only moves the clash to the next piece, so all
            # pieces get one at once.
            if (guarded & (is_chained := np.isin(problem.either_or[0], problem.chained))).any():
                guarded |= is_chained
            try:
                loose = backend.solve_integer(_guard(problem, guarded), seconds, self.gap)
            except InfeasibleError:
                if best is None:
                    raise
                break
            except SolveError:
                break
            loose = replace(loose, x=loose.x[: len(problem.cost)])
            bound, clashes = max(bound, loose.bound), _clashes(problem, loose.x) & ~guarded
            is_exact = not clashes.any() and not loose.timed_out
        if best is None:
            raise SolveError(f"no solution was found in {self._seconds:g} s")
        return Solution(best.x, best.cost, min(bound, best.cost), timed_out=True)

    def _rounded(self, backend: Backend, problem: Problem, x: Floats) -> Solution | None:
        """The best solution with `x`'s integers and the larger side of each pair."""
        try:
            fixed = with_choices_of(problem, x)
            return backend.solve_relaxed(fixed, max(self._seconds, LEAST_SECONDS_TO_ROUND))
        except SolveError:
            return None


def _clashes(problem: Problem, x: Floats) -> Bools:
    return x[problem.either_or].min(axis=0) > ZERO


def _guard(problem: Problem, guarded: Bools) -> Problem:
    """Add a binary z for each marked pair, with first <= upper z and second <= upper (1 - z)."""
    pairs = problem.either_or[:, guarded].ravel()
    count, limits = int(guarded.sum()), problem.upper[pairs]
    rows, columns = np.arange(2 * count), len(problem.cost)
    sides = sparse.coo_array((np.ones(2 * count), (rows, pairs)), shape=(2 * count, columns))
    weights = limits * np.repeat([-1.0, 1.0], count)
    switches = sparse.coo_array((weights, (rows, np.tile(rows[:count], 2))), (2 * count, count))
    zeros, ones = np.zeros(count), np.ones(count)
    return problem.extended(sides, switches, np.maximum(weights, 0), zeros, ones, zeros, ones > 0)
