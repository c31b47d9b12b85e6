"""Solvers for a `Problem`: one warm HiGHS model, or any `casadi.conic` plug-in."""

from typing import Protocol

from ehgym.optim.conic import Conic
from ehgym.optim.highs import WarmHighs
from ehgym.optim.program import Problem, Solution

DEFAULT_SOLVER = "highspy"


class Backend(Protocol):
    """Solves problems, ignoring `either_or`."""

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        """Without integrality. It is fastest when the matrix is the same as last time."""

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        """With integrality, for any matrix."""

    def forget(self) -> None:
        """Drops what earlier solves left, so that they cannot sway later ones."""

    def anchor(self) -> None:
        """Makes `forget` go back to the present state, not to none."""


def make_backend(solver: str) -> Backend:
    """The solver of that name."""
    return WarmHighs() if solver == DEFAULT_SOLVER else Conic(solver)
