"""Turns the parameters of a problem, such as capacities or demands, into variables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ehgym.arrays import Floats, Ints
from ehgym.optim.assembly import Assembly
from ehgym.optim.program import Problem

NOISE = 1e-9


def include_parametric(
    assembly: Assembly, problem_at: Callable[[Floats], Problem], moves: Ints, steps: Floats
) -> tuple[Ints, Floats, float]:
    """Add a problem whose bounds and offset are linear in some parameters to `assembly`.

    `problem_at` builds the problem for given changes of the parameters, and `moves` are the
    assembly's columns for those changes. The slopes are found by finite differences of size
    `steps`. Both bounds of a row must have the same slope, and so must those of a fixed column.

    The problem's cost is not added to the objective. It is returned as columns, their coefficients
    and a constant.
    """

    def numbers(problem: Problem) -> Floats:
        rows = np.where(np.isfinite(problem.row_upper), problem.row_upper, problem.row_lower)
        return np.nan_to_num(
            np.concatenate([rows, problem.upper, [problem.offset]]), False, 0, 0, 0
        )

    moved = np.array([numbers(problem_at(step)) for step in np.diag(steps)])
    problem = problem_at(np.zeros(len(moves)))
    changes = moved.reshape(len(moves), len(numbers(problem))) - numbers(problem)
    slopes = (changes * (np.abs(changes) > NOISE) / steps[:, None]).T
    by_row, by_column, by_offset = np.split(slopes, [len(problem.row_upper), -1])

    moving = np.flatnonzero(by_column.any(axis=1))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    is_fixed = (lower == upper)[moving] & (upper[moving] > 0)
    least, most = np.where(is_fixed, lower[moving], -np.inf), upper[moving]
    lower[moving[is_fixed]], upper[moving] = 0.0, np.inf
    columns = assembly.columns(len(lower), lower, upper, 0.0, problem.is_integer)
    assembly.either_or(columns[problem.either_or])
    for matrix, slope, bounds in (
        (problem.matrix, by_row, (problem.row_lower, problem.row_upper)),
        (sparse.eye_array(len(lower), format="csr")[moving], by_column[moving], (least, most)),
    ):
        assembly.rows((matrix, columns), (-slope, moves), lower=bounds[0], upper=bounds[1])
    return np.append(columns, moves), np.append(problem.cost, by_offset), problem.offset


def with_choices_of(problem: Problem, x: Floats) -> Problem:
    """Return the LP with the integers fixed as in `x`, and each pair's smaller side at zero."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[problem.is_integer] = upper[problem.is_integer] = x[problem.is_integer].round()
    first, second = problem.either_or
    upper[np.where(x[second] > x[first] + NOISE, first, second)] = 0.0
    return replace(problem, lower=lower, upper=upper)
