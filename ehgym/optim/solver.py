"""Solves a `Problem`, adding a binary only for the either-or pairs that turn out to need one."""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from ehgym.arrays import Bools, Floats
from ehgym.errors import InputError, SolveError
from ehgym.optim.backends import DEFAULT_SOLVER, Solution, make_backend
from ehgym.optim.program import Problem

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
        self._backend = make_backend(solver)
        self._seconds, self._gap = time_limit, gap

    def forget(self) -> None:
        """Makes the next solve independent of earlier ones."""
        self._backend.forget()

    def solve(self, problem: Problem) -> Solution:
        """The optimum, or at the time limit the best solution so far.

        Each pass solves a relaxation, which gives a bound, and rounds it, which gives a solution.
        """
        deadline = time.perf_counter() + self._seconds
        loose = self._backend.solve_relaxed(problem, self._seconds)
        clashes = _clashes(problem, loose.x)
        integers = loose.x[problem.is_integer]
        if not clashes.any() and np.allclose(integers, integers.round(), rtol=0, atol=ZERO):
            return loose

        best, bound, guarded, is_exact = None, loose.bound, np.zeros_like(clashes), False
        while True:
            rounded = self._rounded(problem, loose.x)
            if rounded and (best is None or rounded.cost < best.cost):
                best = rounded
            if best and (is_exact or best.cost - bound <= self._gap * abs(best.cost) + ZERO):
                return Solution(best.x, best.cost, min(bound, best.cost))
            seconds = deadline - time.perf_counter()
            if is_exact or loose.timed_out or seconds <= 0:
                break
            guarded |= clashes
            try:
                loose = self._backend.solve_integer(_guard(problem, guarded), seconds, self._gap)
            except SolveError:
                break
            loose = replace(loose, x=loose.x[: len(problem.cost)])
            bound, clashes = max(bound, loose.bound), _clashes(problem, loose.x) & ~guarded
            is_exact = not clashes.any() and not loose.timed_out
        if best is None:
            raise SolveError(f"no solution was found in {self._seconds:g} s")
        return Solution(best.x, best.cost, min(bound, best.cost), timed_out=True)

    def _rounded(self, problem: Problem, x: Floats) -> Solution | None:
        """The best solution with `x`'s integers and the larger side of each pair."""
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[problem.is_integer] = upper[problem.is_integer] = x[problem.is_integer].round()
        first, second = problem.either_or
        upper[np.where(x[second] > x[first] + ZERO, first, second)] = 0.0
        try:
            fixed = replace(problem, lower=lower, upper=upper)
            return self._backend.solve_relaxed(fixed, max(self._seconds, LEAST_SECONDS_TO_ROUND))
        except SolveError:
            return None


def _clashes(problem: Problem, x: Floats) -> Bools:
    return x[problem.either_or].min(axis=0) > ZERO


def _guard(problem: Problem, guarded: Bools) -> Problem:
    """Adds for each marked pair a binary z, with first <= upper z and second <= upper (1 - z)."""
    pairs = problem.either_or[:, guarded].ravel()
    count, limits = int(guarded.sum()), problem.upper[pairs]
    rows, columns = np.arange(2 * count), len(problem.cost)
    sides = sparse.coo_array((np.ones(2 * count), (rows, pairs)), shape=(2 * count, columns))
    weights = limits * np.repeat([-1.0, 1.0], count)
    switches = sparse.coo_array((weights, (rows, np.tile(rows[:count], 2))), (2 * count, count))
    matrix = sparse.block_array([[problem.matrix, None], [sides, switches]], format="csc")
    return replace(
        problem,
        matrix=matrix,
        is_integer=np.append(problem.is_integer, np.ones(count, dtype=bool)),
        cost=np.append(problem.cost, np.zeros(count)),
        lower=np.append(problem.lower, np.zeros(count)),
        upper=np.append(problem.upper, np.ones(count)),
        row_lower=np.append(problem.row_lower, np.full(2 * count, -np.inf)),
        row_upper=np.append(problem.row_upper, np.maximum(weights, 0)),
    )
