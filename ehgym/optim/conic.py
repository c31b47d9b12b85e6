"""Solves a `Problem` through a `casadi.conic` plug-in."""

import time
import warnings
from dataclasses import replace
from typing import Any

import casadi
import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.optim.program import Problem, Solution, constant

SUPPORTED = ("highs", "cbc", "clp")
UNSUITABLE = {
    "osqp": "it ignores on/off decisions, and stops too far from the optimum to give a bound",
    "qrqp": "it is made for small quadratic programs, and cannot be given a time limit",
}
ADVICE = "Use highspy, or one of the casadi.conic plug-ins highs, cbc and clp."
FEASIBILITY_TOLERANCE = 1e-5
USUAL_DEFAULT_GAP = 1e-4
CBC_NO_SOLUTION_COST = 1e50


class Conic:
    """A `casadi.conic` plug-in, which starts cold each time."""

    def __init__(self, plugin: str) -> None:
        if plugin in UNSUITABLE:
            raise InputError(
                f"The solver '{plugin}' is not supported: {UNSUITABLE[plugin]}. {ADVICE}"
            )
        if not (plugin.isalnum() and casadi.has_conic(plugin)):
            raise InputError(f"CasADi cannot load a solver '{plugin}'. {ADVICE}")
        if plugin not in SUPPORTED:
            warnings.warn(
                f"The solver '{plugin}' is not tested with ehgym. It gets no time limit or gap, "
                f"and its claim of an optimum is not checked. {ADVICE}",
                stacklevel=1,
            )
        self._plugin = plugin
        self._relaxed: tuple[casadi.Function, casadi.DM] | None = None
        self._matrix: object = None
        self._seconds = 0.0

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Conic, (self._plugin,)

    def forget(self) -> None:
        self._relaxed = None

    def anchor(self) -> None:
        """It keeps nothing to start from."""

    def solve_relaxed(self, problem: Problem, seconds: float) -> Solution:
        if self._relaxed is None or problem.matrix is not self._matrix or seconds != self._seconds:
            self._relaxed = self._build(problem, seconds, gap=None)
            self._matrix, self._seconds = problem.matrix, seconds
        return self._solve(*self._relaxed, problem, seconds, gap=None)

    def solve_integer(self, problem: Problem, seconds: float, gap: float) -> Solution:
        return self._solve(*self._build(problem, seconds, gap), problem, seconds, gap)

    def _build(
        self, problem: Problem, seconds: float, gap: float | None
    ) -> tuple[casadi.Function, casadi.DM]:
        """Make the solver and its matrix. A `gap` of None drops integrality."""
        options: dict[str, Any] = {"error_on_fail": False}
        own = {
            "highs": {"output_flag": False, "time_limit": seconds, "mip_rel_gap": gap or 0.0},
            "cbc": {"log": 0, "timeMode": "elapsed", "seconds": seconds, "ratioGap": gap or 0.0},
            "clp": {"MaxSeconds": float(seconds)},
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
                "decisions. Use highspy, highs or cbc."
            ) from None

    def _solve(
        self,
        solver: casadi.Function,
        matrix: casadi.DM,
        problem: Problem,
        seconds: float,
        gap: float | None,
    ) -> Solution:
        started = time.perf_counter()
        x, reported_cost, stats = _call(solver, matrix, problem)
        status, is_integer = _status(stats), gap is not None
        if stats["success"] or "stopped on gap" in status:
            if self._plugin not in SUPPORTED and not _is_feasible(problem, x, is_integer):
                raise InputError(
                    f"The answer of the solver '{self._plugin}' breaks the problem's "
                    f"constraints. {ADVICE}"
                )
            return Solution(x, problem.cost_of(x), self._bound(problem, x, stats, gap))

        # When cbc runs out of time in its preprocessing, it may call the problem infeasible.
        if "time" in status or time.perf_counter() - started >= seconds:
            has_cost = reported_cost < CBC_NO_SOLUTION_COST
            if is_integer and has_cost and _is_feasible(problem, x, is_integer):
                bound = stats.get("mip_dual_bound", -np.inf) + problem.offset
                return Solution(x, problem.cost_of(x), bound, timed_out=True)
            raise SolveError(f"{self._plugin} found no solution in {seconds:g} s")

        if _may_be_unbounded(status):
            # A problem with no costs cannot be unbounded, so solving it tells the two apart.
            _, _, stats = _call(solver, matrix, replace(problem, cost=np.zeros(len(x))))
            if stats["success"]:
                raise SolveError(f"{self._plugin} stopped: the problem is unbounded")
            status = _status(stats)
        if "infeasible" in status or "not feasible" in status:
            raise InfeasibleError(f"{self._plugin} stopped: the problem is infeasible")
        raise SolveError(f"{self._plugin} stopped: {status}")

    def _bound(
        self, problem: Problem, x: Floats, stats: dict[str, Any], gap: float | None
    ) -> float:
        """Return a cost that no solution can beat, after a solve that ran to its end."""
        cost = problem.cost_of(x)
        if gap is None or not problem.is_integer.any():
            return cost
        if "mip_dual_bound" in stats:
            return min(stats["mip_dual_bound"] + problem.offset, cost)
        if self._plugin not in SUPPORTED:
            gap = USUAL_DEFAULT_GAP
        # cbc reports no bound. It takes its gap as a share of the cost or of the bound, whichever
        # is larger in size, and it does not know the offset.
        return cost - gap / (1 - gap) * abs(cost - problem.offset)


def _call(
    solver: casadi.Function, matrix: casadi.DM, problem: Problem
) -> tuple[Floats, float, dict[str, Any]]:
    answer = solver(
        g=problem.cost,
        a=matrix,
        lbx=problem.lower,
        ubx=problem.upper,
        lba=problem.row_lower,
        uba=problem.row_upper,
    )
    return answer["x"].full().ravel(), float(answer["cost"]), solver.stats()


def _status(stats: dict[str, Any]) -> str:
    """Join both statuses, since cbc's first one says only that it has "finished"."""
    keys = ("return_status", "secondary_return_status")
    return ", ".join(str(stats[key]) for key in keys if key in stats).lower() or "no reason given"


def _may_be_unbounded(status: str) -> bool:
    """clp calls an unbounded problem "dual infeasible", and CasADi has no name for cbc's code."""
    return any(words in status for words in ("unbounded", "dual infeasible", "finished, unknown"))


def _is_feasible(problem: Problem, x: Floats, with_integrality: bool) -> bool:
    if not np.isfinite(x).all():
        return False
    values = np.append(x, problem.matrix @ x)
    slack = FEASIBILITY_TOLERANCE * (1 + np.append(abs(x), abs(problem.matrix) @ abs(x)))
    integers = x[problem.is_integer & with_integrality]
    return bool(
        (values >= np.append(problem.lower, problem.row_lower) - slack).all()
        and (values <= np.append(problem.upper, problem.row_upper) + slack).all()
        and (abs(integers - integers.round()) <= FEASIBILITY_TOLERANCE).all()
    )
