"""Each supported solver's answers and failures, on problems whose outcome is known."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.eval import dispatch
from ehgym.optim import conic
from ehgym.optim.backends import make_backend
from ehgym.optim.program import Problem
from ehgym.optim.solver import Solver

INTEGER_SOLVERS = ["highspy", "highs", "cbc"]
SOLVERS = [*INTEGER_SOLVERS, "clp"]


def problem(rows, cost, upper, row_lower, row_upper, integer=False, offset=0.0):
    matrix = sparse.csc_array(np.array(rows, dtype=float))
    height, width = matrix.shape
    return Problem(
        matrix=matrix,
        is_integer=np.full(width, integer),
        either_or=np.zeros((2, 0), dtype=int),
        cost=np.array(cost, dtype=float),
        lower=np.zeros(width),
        upper=np.full(width, upper, dtype=float),
        row_lower=np.full(height, row_lower, dtype=float),
        row_upper=np.full(height, row_upper, dtype=float),
        offset=offset,
    )


def knapsack(rows, items):
    weights = np.random.default_rng(0).integers(1, 1000, (rows, items))
    prices = weights.mean(axis=0) + np.random.default_rng(1).uniform(0, 500, items)
    return problem(weights, -prices, 1, -np.inf, weights.sum(axis=1) / 4, True, offset=100.0)


def solve(solver, task, seconds=10.0):
    backend = make_backend(solver)
    if task.is_integer.any():
        return backend.solve_integer(task, seconds, 0.0)
    return backend.solve_relaxed(task, seconds)


EACH_KIND = [(name, False) for name in SOLVERS] + [(name, True) for name in INTEGER_SOLVERS]


@pytest.mark.parametrize(("solver", "integer"), EACH_KIND)
def test_the_optimum_and_its_bound_include_the_offset(solver, integer):
    found = solve(solver, problem([[2, 2]], [-1, -1], 5, -np.inf, 3, integer, offset=10.0))
    assert (found.cost, found.bound) == pytest.approx([9 if integer else 8.5] * 2)


@pytest.mark.parametrize(("solver", "integer"), EACH_KIND)
def test_infeasible_and_unbounded_are_told_apart(solver, integer):
    with pytest.raises(InfeasibleError):
        solve(solver, problem([[1, 1]], [-1, -1], 5, 11, np.inf, integer))
    with pytest.raises(SolveError, match=r"(?i)unbounded") as caught:
        solve(solver, problem([[1, -1]], [-1, -1], np.inf, -np.inf, 3, integer))
    assert not isinstance(caught.value, InfeasibleError)


@pytest.mark.parametrize(("solver", "integer"), EACH_KIND)
def test_an_infeasible_problem_with_an_unlimited_gain_is_infeasible(solver, integer):
    rows = [[1, -1, 0], [-1, 1, 0]]
    with pytest.raises(InfeasibleError):
        solve(solver, problem(rows, [-1, -1, -1], np.inf, 1, np.inf, integer))


@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
def test_a_problem_with_only_fractional_solutions_is_infeasible(solver):
    with pytest.raises(InfeasibleError):
        Solver(solver).solve(problem([[2, 2]], [-1, -1], 5, 3, 3, integer=True))


@pytest.mark.parametrize("gap", [0.05, 0.3])
@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
def test_stopping_on_the_gap_gives_a_solution_and_a_true_bound(solver, gap):
    task = knapsack(5, 16)
    choices = np.arange(2**16)[:, None] >> np.arange(16) & 1
    fits = (choices @ task.matrix.T <= task.row_upper).all(axis=1)
    optimum = (choices[fits] @ task.cost).min() + task.offset
    found = make_backend(solver).solve_integer(task, 60.0, gap)
    assert not found.timed_out
    assert found.bound - 1e-6 <= optimum <= found.cost + 1e-6
    assert found.cost - found.bound <= gap / (1 - gap) * abs(found.cost - task.offset) + 1e-6


@pytest.mark.parametrize("solver", INTEGER_SOLVERS)
def test_the_best_solution_at_the_time_limit_is_kept(solver):
    """Any few items are a solution, but proving the best of 250 takes hours."""
    task = knapsack(30, 250)
    found = Solver(solver, time_limit=1.5).solve(task)
    assert found.timed_out
    assert found.x == pytest.approx(found.x.round(), abs=1e-6)
    assert (task.matrix @ found.x <= task.row_upper + 1e-6).all()
    assert -np.inf < found.bound < found.cost <= task.offset


@pytest.mark.parametrize(("solver", "integer"), EACH_KIND)
def test_running_out_of_time_with_no_solution_is_not_infeasibility(solver, integer):
    task = knapsack(30, 250)
    task.is_integer[:] = integer
    task.row_lower[:] = task.row_upper[:] = task.matrix @ (np.arange(250) % 4 == 0)
    with pytest.raises(SolveError) as caught:
        solve(solver, task, seconds=1e-9)
    assert not isinstance(caught.value, InfeasibleError)


@pytest.mark.parametrize("solver", ["osqp", "qrqp"])
def test_unsuitable_plug_ins_are_refused_with_the_reason(solver):
    with pytest.raises(InputError, match=f"'{solver}' is not supported: it .* highs, cbc and clp"):
        dispatch(Path(__file__).parents[1] / "cases" / "commitment.toml", solver=solver)


def test_an_untested_plug_in_runs_with_a_warning():
    with pytest.warns(UserWarning, match="'qpoases' is not tested"):
        found = solve("qpoases", problem([[2, 2]], [-1, -2], 5, -np.inf, 3))
    assert found.cost == pytest.approx(-3)


def test_an_untested_plug_in_that_ignores_integrality_is_caught(monkeypatch):
    monkeypatch.setattr(conic, "UNSUITABLE", {})
    with pytest.warns(UserWarning, match="not tested"), pytest.raises(InputError, match="breaks"):
        solve("osqp", problem([[2, 2]], [-1, -2], 5, -np.inf, 3, integer=True))
