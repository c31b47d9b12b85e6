"""Solvers for a `Problem`: one warm HiGHS model, or any `casadi.conic` plug-in."""

from typing import Any, Protocol

import casadi

from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.optim.highs import WarmHighs
from ehgym.optim.program import Problem, Solution, constant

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


class Conic:
    """A `casadi.conic` plug-in, which starts cold each time."""

    def __init__(self, plugin: str) -> None:
        if not (plugin.isalnum() and casadi.has_conic(plugin)):
            raise InputError(
                f"CasADi cannot load a solver '{plugin}'. Use {DEFAULT_SOLVER}, or a "
                "casadi.conic plug-in such as highs, cbc or clp."
            )
        self._plugin = plugin
        self._relaxed: tuple[casadi.Function, casadi.DM] | None = None
        self._matrix: object = None

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Conic, (self._plugin,)

    def forget(self) -> None:
        self._relaxed = None

    def anchor(self) -> None:
        """It keeps nothing to start from."""

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        if self._relaxed is None or problem.matrix is not self._matrix:
            self._relaxed, self._matrix = self._build(problem, seconds, gap=None), problem.matrix
        return self._call(*self._relaxed, problem, gap=0.0)

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        return self._call(*self._build(problem, seconds, gap), problem, gap)

    def _build(
        self, problem: Problem, seconds: float, gap: float | None
    ) -> tuple[casadi.Function, casadi.DM]:
        options: dict[str, Any] = {"error_on_fail": False}
        own = {
            "highs": {"output_flag": False, "time_limit": seconds, "mip_rel_gap": gap or 0.0},
            "cbc": {"log": 0, "seconds": seconds, "ratioGap": gap or 0.0},
            "osqp": {"verbose": False},
        }
        if self._plugin in own:
            options[self._plugin] = own[self._plugin]
        if gap is not None:
            options["discrete"] = problem.is_integer.tolist()
        matrix = constant(problem.matrix)
        try:
            return casadi.conic("hub", self._plugin, {"a": matrix.sparsity()}, options), matrix
        except RuntimeError:
            raise InputError(
                f"The solver '{self._plugin}' cannot take this problem, which may need on/off "
                f"decisions. Use {DEFAULT_SOLVER}, highs or cbc."
            ) from None

    def _call(
        self, solver: casadi.Function, matrix: casadi.DM, problem: Problem, gap: float
    ) -> Solution:
        answer = solver(
            g=problem.cost,
            a=matrix,
            lbx=problem.lower,
            ubx=problem.upper,
            lba=problem.row_lower,
            uba=problem.row_upper,
        )
        if not solver.stats()["success"]:
            status = str(solver.stats()["return_status"])
            kind = InfeasibleError if "infeasible" in status.lower() else SolveError
            raise kind(f"{self._plugin} stopped: {status}")
        x = answer["x"].full().ravel()
        cost = problem.cost_of(x)
        return Solution(x, cost, cost - gap * abs(cost - problem.offset))
