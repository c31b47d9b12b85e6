"""Puts a `Problem` together from matrices and from other problems."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ehgym.arrays import Ints
from ehgym.optim.program import Problem

# A term is a matrix and the columns that it multiplies. A number or a vector stands for a diagonal
# matrix.
Term = tuple[Any, Ints]


class Assembly:
    """Collects a problem's columns (variables) and rows (constraints), block by block."""

    def __init__(self) -> None:
        self._columns, self._rows = [np.zeros((4, 0))], [np.zeros((2, 0))]
        self._entries = [np.zeros((3, 0))]
        self._pairs = [np.zeros((2, 0), dtype=np.int64)]
        self._lazy_rows: list[Ints] = []
        self._width = self._height = 0
        self.offset = 0.0

    def columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
    ) -> Ints:
        """Add `count` variables, and return their columns."""
        numbers = (lower, upper, cost, integer)
        self._columns.append(np.array([np.broadcast_to(n, count) for n in numbers], dtype=float))
        self._width += count
        return np.arange(self._width - count, self._width)

    def rows(self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add the constraints `lower <= sum of the terms <= upper`, and return their rows."""
        for factor, columns in terms:
            if not sparse.issparse(factor) and np.ndim(factor) < 2:
                count, values = len(columns), np.broadcast_to(factor, len(columns))
                entries = np.arange(count), columns, values
            else:
                matrix = sparse.coo_array(factor)
                count, entries = matrix.shape[0], (matrix.row, columns[matrix.col], matrix.data)
            self._entries.append(np.array([self._height + entries[0], *entries[1:]], dtype=float))
        self._rows.append(np.array([np.broadcast_to(n, count) for n in (lower, upper)], float))
        self._height += count
        return np.arange(self._height - count, self._height)

    def either_or(self, pairs: Ints) -> None:
        """Allow at most one column of each pair to be above zero. See `Problem.either_or`."""
        self._pairs.append(pairs)

    def include(self, problem: Problem) -> tuple[Ints, Ints]:
        """All of a problem. Returns where its columns and its rows went."""
        numbers = (problem.lower, problem.upper, problem.cost, problem.is_integer)
        columns = self.columns(len(problem.cost), *numbers)
        self.either_or(columns[problem.either_or])
        self.offset += problem.offset
        bounds = {"lower": problem.row_lower, "upper": problem.row_upper}
        rows = self.rows((problem.matrix, columns), **bounds)
        if problem.lazy_rows is not None:
            self._lazy_rows.append(rows[problem.lazy_rows])
        return columns, rows

    def problem(self, *added: tuple[Ints, Ints, ArrayLike]) -> Problem:
        """Return the problem. `added` holds further matrix entries, as rows, columns and values."""
        extra = [np.array(np.broadcast_arrays(*entries), dtype=float) for entries in added]
        rows, columns, values = np.concatenate(self._entries + extra, axis=1)
        places = (rows.astype(np.int32), columns.astype(np.int32))
        matrix = sparse.csc_array((values, places), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        lower, upper, cost, is_integer = np.concatenate(self._columns, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        pairs = np.concatenate(self._pairs, axis=1)
        return Problem(
            matrix,
            is_integer > 0,
            pairs,
            cost,
            lower,
            upper,
            row_lower,
            row_upper,
            self.offset,
            lazy_rows=np.concatenate(self._lazy_rows) if self._lazy_rows else None,
        )
