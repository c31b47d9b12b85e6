"""Solvers for a `Problem`: one warm HiGHS model, or any `casadi.conic` plug-in."""

from dataclasses import dataclass
from typing import Any, Protocol

import casadi
import highspy
import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InputError, SolveError
from ehgym.optim.program import Problem, constant

DEFAULT_SOLVER = "highspy"
DEVEX = 1


@dataclass(frozen=True)
class Solution:
    """Values, their cost, and a cost that no solution can beat."""

    x: Floats
    cost: float
    bound: float
    timed_out: bool = False


class Backend(Protocol):
    """Solves problems, ignoring `either_or`."""

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        """Without integrality. Every call has the same matrix."""

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        """With integrality, for any matrix."""

    def forget(self) -> None:
        """Drops what earlier solves left, so that they cannot sway later ones."""


def make_backend(solver: str) -> Backend:
    """The solver of that name."""
    return WarmHighs() if solver == DEFAULT_SOLVER else Conic(solver)


class WarmHighs:
    """Keeps one model and its basis in HiGHS, and sends only the numbers that changed."""

    def __init__(self) -> None:
        self._highs: Any = None
        self._sent: list[Floats] = []

    def forget(self) -> None:
        self._highs = None

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        numbers = [problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper]
        if self._highs is None:
            self._highs = _loaded(problem, integer=False)
        else:
            self._send_changes(problem)
        self._sent = [values.copy() for values in numbers]
        highs = self._highs
        # HiGHS counts its time limit over all runs of a model.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.forget()
            raise SolveError(f"HiGHS stopped: {highs.modelStatusToString(highs.getModelStatus())}")
        x = np.array(highs.getSolution().col_value)
        cost = problem.cost_of(x)
        return Solution(x, cost, cost)

    def _send_changes(self, problem: Problem) -> None:
        cost, lower, upper, row_lower, row_upper = self._sent
        at = np.flatnonzero(problem.cost != cost)
        self._highs.changeColsCost(len(at), at, problem.cost[at])
        at = np.flatnonzero((problem.lower != lower) | (problem.upper != upper))
        self._highs.changeColsBounds(len(at), at, problem.lower[at], problem.upper[at])
        at = np.flatnonzero((problem.row_lower != row_lower) | (problem.row_upper != row_upper))
        self._highs.changeRowsBounds(len(at), at, problem.row_lower[at], problem.row_upper[at])

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        highs = _loaded(problem, integer=True)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            raise SolveError(f"HiGHS stopped: {highs.modelStatusToString(status)}")
        x = np.array(highs.getSolution().col_value)
        timed_out = status != highspy.HighsModelStatus.kOptimal
        return Solution(x, info.objective_function_value, info.mip_dual_bound, timed_out)


def _loaded(problem: Problem, integer: bool) -> Any:
    highs, matrix = highspy.Highs(), problem.matrix
    highs.setOptionValue("output_flag", False)
    if not integer:  # exact edge weights cost more than the few pivots of a warm start save
        highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        problem.offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        (problem.is_integer & integer).astype(np.int32),
    )
    return highs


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

    def forget(self) -> None:
        self._relaxed = None

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        self._relaxed = self._relaxed or self._build(problem, seconds, gap=None)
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
            raise SolveError(f"{self._plugin} stopped: {solver.stats()['return_status']}")
        x = answer["x"].full().ravel()
        cost = problem.cost_of(x)
        return Solution(x, cost, cost - gap * abs(cost - problem.offset))
