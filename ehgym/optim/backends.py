"""Solvers for a `Problem`: one warm HiGHS model, or any `casadi.conic` plug-in."""

from typing import Protocol

from ehgym.optim.conic import Conic
from ehgym.optim.highs import WarmHighs
from ehgym.optim.program import Problem, Solution

DEFAULT_SOLVER = "highspy"


class Backend(Protocol):
    """Solves problems, ignoring `either_or`."""

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        """Solve the LP relaxation. This is fastest when the matrix is the same as last time."""

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        """Solve the MILP to within the relative `gap`."""

    def forget(self) -> None:
        """Drop the warm start, so that earlier solves cannot affect later ones."""

    def anchor(self) -> None:
        """Keep the present warm start as the one that `forget` goes back to."""


def make_backend(solver: str) -> Backend:
    """Return the backend with the name `solver`."""
    return WarmHighs() if solver == DEFAULT_SOLVER else Conic(solver)
