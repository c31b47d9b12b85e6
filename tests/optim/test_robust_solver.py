"""Nested column-and-constraint generation, on problems with known answers."""

import numpy as np
import pytest

from ehgym.errors import InfeasibleError
from ehgym.optim.assembly import Assembly
from ehgym.optim.robust.generation import solve_robust
from ehgym.optim.robust.recourse import Recourse

BOTH = pytest.mark.parametrize("method", ["duality", "kkt"])


def ones(count):
    return np.ones((1, count))


def candidates(prices):
    first = Assembly()
    return first, first.columns(len(prices), 0, 1, prices, integer=True)


@BOTH
@pytest.mark.parametrize("least_capacity", [772, 0])
def test_zeng_and_zhaos_location_problem(method, least_capacity):
    """Operations Research Letters 41(5). Without their extra row, recourse can be infeasible."""
    first, opened = candidates([400, 414, 326])
    capacity = first.columns(3, cost=[18, 25, 20])
    first.rows((1.0, capacity), (-800.0, opened), upper=0)
    first.rows((ones(3), capacity), lower=least_capacity)
    second = Assembly()
    z, g = second.columns(3), second.columns(3, 0, 1)
    shipped = second.columns(9, 0, 800, [22, 33, 24, 33, 23, 30, 20, 25, 27])
    second.rows((np.array([[1, 1, 1], [1, 1, 0]]), g), upper=[1.8, 1.2])
    second.rows((np.kron(np.eye(3), ones(3)), shipped), (-1.0, z), upper=0)
    second.rows((np.kron(ones(3), np.eye(3)), shipped), (-40.0, g), lower=[206, 274, 220])
    found = solve_robust(first.problem(), [Recourse(second.problem(), z, capacity, g)], method)
    assert (found.bound, found.cost) == pytest.approx((33680, 33680), abs=0.05)
    assert found.x[opened].tolist() == [1, 0, 1]


@BOTH
def test_a_hub_with_one_outage_and_on_off_recourse(method):
    """By brute force, 270. With the on/off decisions relaxed it would be 247."""
    first, bought = candidates([50, 60, 10, 15])
    second = Assembly()
    built = second.columns(4)
    out, rise = (second.columns(count, 0, 1, integer=True) for count in (5, 4))
    second.rows((ones(5), out), upper=1)
    second.rows((ones(4), rise), upper=1)
    most = np.array([10.0, 6, 6, 6, 8])
    for period, demand in enumerate([(4, 3), (9, 8)]):
        kw = second.columns(5, 0, most, [2, 3, 2, 2, 5])
        on, shed = second.columns(2, 0, 1, [3, 2], integer=True), second.columns(2, 0, 11, 30)
        second.rows((1.0, kw), (most, out), upper=most)
        second.rows((1.0, kw[:4]), (-most[:4], built), upper=0)
        second.rows((1.0, kw[:2]), (-most[:2], on), upper=0)
        second.rows((1.0, kw[:2]), (-np.array([6.0, 1]), on), lower=0)
        gains = np.array([[1, 1, 0, 0, 1], [1, 1, 1, 1, 0]])
        risen = rise[2 * period : 2 * period + 2]
        second.rows((gains, kw), (1.0, shed), (-2.0, risen), lower=demand, upper=demand)
    recourse = Recourse(second.problem(), built, bought, np.append(out, rise))
    found = solve_robust(first.problem(), [recourse], method)
    assert (found.bound, found.cost) == pytest.approx((270, 270), abs=1e-3)
    assert found.x.tolist() == [1, 1, 1, 0]


def two_units():
    first, bought = candidates([10, 12])
    second = Assembly()
    built, demand = second.columns(2), second.columns(1, 2, 10)
    on = second.columns(1, 0, 1, 4, integer=True)
    flows = second.columns(4, 0, 20, [1, 2, 3, 6])
    second.rows((1.0, flows[:2]), (-10.0, built), upper=0)
    second.rows((1.0, flows[:1]), (-10.0, on), upper=0)
    second.rows((1.0, flows[:1]), (-8.0, on), lower=0)
    second.rows((np.array([[1, 1, -1, 1]]), flows), (-1.0, demand), lower=0, upper=0)
    return first.problem(), Recourse(second.problem(), built, bought, demand)


@BOTH
def test_a_worst_case_inside_the_set_is_found(method):
    """The first unit alone costs min(6 d, 36 - 3 d) + 10: 24 at the ends, and 34 at d = 4."""
    first, recourse = two_units()
    found = solve_robust(first, [recourse], method)
    assert (found.cost, found.x.tolist()) == (pytest.approx(32, abs=1e-3), [0, 1])
    first.lower[0], first.upper[1] = 1, 0
    alone = solve_robust(first, [recourse], method)
    assert (alone.cost, *alone.worst[0].scenario) == pytest.approx((34, 4), abs=1e-3)


@BOTH
def test_a_dual_far_above_the_first_big_m_is_noticed(method):
    """A unit of demand takes 1,000 units of supply, so its dual is 1,000 times the cost."""
    first, bought = candidates([1])
    second = Assembly()
    built, high = second.columns(1), second.columns(2, 0, 1, integer=True)
    supply = second.columns(2, 0, 5000, 1.0)
    second.rows((ones(2), high), upper=1)
    second.rows((np.array([0.001, 1]), supply), (-np.array([1.0, 50]), high), lower=0)
    found = solve_robust(first.problem(), [Recourse(second.problem(), built, bought, high)], method)
    assert found.cost == pytest.approx(1000)


def test_a_set_that_no_design_bears_is_infeasible():
    first, recourse = two_units()
    recourse.problem.upper[recourse.own[-4:]] = 1
    with pytest.raises(InfeasibleError):
        solve_robust(first, [recourse], "duality")
