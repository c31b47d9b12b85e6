"""The robust plan, against hand calculations and brute force."""

import itertools
import json

import numpy as np
import pytest
from hubs import converter, load, make_hub, store
from scipy.optimize import LinearConstraint, milp

from ehgym.data import load_site
from ehgym.errors import InputError
from ehgym.eval import plan
from ehgym.hub import load_hub
from ehgym.optim.assembly import Assembly
from ehgym.planning.robust.contingencies import Budgets, add_failures, list_failures

FAILURE = {"mttf_hours": 900, "mttr_hours": 100}
METHODS = pytest.mark.parametrize("method", ["enumeration", "duality", "kkt"])


def boiler(kw, price, **keys):
    size = {"catalogue": [{"capacity": kw, "price": price}], "life_years": 1}
    keys |= {"size": size, "failure": FAILURE, "balancing": True}
    return converter("electricity", 0, {"heat": keys.pop("efficiency", 1)}, **keys)


def heated(boilers, kw, step_minutes=360, unserved_cost=10, fluctuation=0, **keys):
    demand = load(kw, "heat", unserved_cost=unserved_cost, fluctuation=fluctuation)
    units = {f"b{i}": unit for i, unit in enumerate(boilers)}
    return make_hub(
        step_minutes=step_minutes, discount_rate=0, converter=units, load={"l": demand}, **keys
    )


def best_step(units, demand, fuel_price, shed_price):
    """Tries every set of running units, each loaded in merit order above its minimum."""
    costs = []
    for count in range(len(units) + 1):
        for running in itertools.combinations(sorted(units, key=lambda u: -u[2]), count):
            left = demand - sum(kw * least for kw, least, _ in running)
            cost = sum(fuel_price * kw * least / efficiency for kw, least, efficiency in running)
            if left < -1e-9:
                continue
            for kw, least, efficiency in running:
                more = min(left, kw * (1 - least))
                left, cost = left - more, cost + fuel_price * more / efficiency
            costs.append(cost + (shed_price * left if left > 1e-9 else 0))
    return min(costs)


@METHODS
@pytest.mark.parametrize("seed", range(4))
def test_it_equals_brute_force_on_random_hubs(seed, method):
    rng, duration = np.random.default_rng(seed), 1 + seed % 2
    steps, count = (2, 3) if method == "kkt" else (3, 4)  # KKT is far slower
    units = [
        (rng.integers(30, 90), rng.choice([0, 0.4]), rng.uniform(0.7, 1)) for _ in range(count)
    ]
    prices, kw = rng.uniform(5e3, 4e4, count), rng.uniform(35, 90, steps)
    boilers = [
        boiler(int(size), float(price), min_load=float(least), efficiency=float(efficiency))
        for (size, least, efficiency), price in zip(units, prices, strict=True)
    ]
    planning = {"failure_hours": 24 / steps * duration}
    hub = heated(boilers, kw.tolist(), 1440 // steps, 0.4, planning=planning)

    totals = []
    for is_built in itertools.product([False, True], repeat=count):
        built = list(itertools.compress(units, is_built))
        normal = sum(best_step(built, demand, 0.1, np.inf) for demand in kw)
        shed = [
            sum(best_step(built[:i] + built[i + 1 :], d, 0, 0.4) for d in kw[t : t + duration])
            for i in range(len(built))
            for t in range(steps)
        ]
        totals.append(prices @ is_built + 8760 / steps * (normal + max(shed, default=0)))
    found = plan(hub, "robust", worst_case=method, gap=1e-6)
    assert found.annual_cost == pytest.approx(min(totals), rel=1e-5)


@pytest.mark.parametrize("budgets", [(1, 2, 4), (2, 2, 1), (2, 4, 0), (1, 1, 2), (2, 3, 0)])
def test_the_listed_failures_hold_the_worst_of_the_set(budgets):
    assembly, budgets = Assembly(), Budgets(*budgets, 0)
    down = add_failures(assembly, budgets, 3, 4)[1].ravel()
    problem, points = assembly.problem(), list_failures(budgets, np.arange(3), 3, 4, 10_000)
    rows = problem.matrix @ points.T
    assert (problem.row_lower <= rows.T).all() and (problem.row_upper >= rows.T).all()
    inside = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    for harm in np.random.default_rng(0).random((5, 12)):
        cost = np.append(np.zeros(12), -harm)
        worst = milp(cost, integrality=np.ones(24), bounds=(0, 1), constraints=inside)
        assert (points[:, down] @ harm).max() == pytest.approx(-worst.fun)
    assert list_failures(budgets, np.arange(3), 3, 4, 1) is None


@pytest.mark.parametrize(("method", "hours"), [("enumeration", 6), ("duality", 12)])
def test_a_store_is_sized_to_ride_through_a_failure(method, hours, tmp_path):
    tank = store(0, "heat", c_rate=1, size={"max": 5000, "cost": 1, "life_years": 1})
    hub = heated([boiler(200, 1000)], 50, storage={"t": tank}, planning={"failure_hours": hours})
    found = plan(hub, "robust", worst_case=method, gap=1e-6, out=tmp_path)
    assert found.capacities == pytest.approx({"b0": 200, "t": 50 * hours}, rel=1e-4)
    assert found.annual_cost == pytest.approx(1000 + 50 * hours + 8760 * 5, rel=1e-6)
    results = json.loads((tmp_path / "run.json").read_text())["results"]
    assert results["worst_day"]["failures"][0].startswith("converter.b0 fails at")
    assert results["bounds"][0][1] > 2 * results["bounds"][-1][1]
    assert load_site(tmp_path / "hub.toml").hub.converter["b0"].capacity_kw == 200


@pytest.mark.parametrize("method", ["duality", "kkt"])
def test_loads_stray_for_as_long_as_their_budget_allows(method):
    """50 kW may be 60 in one step: the 55 kW boiler will not do, and 60 kWh more are bought."""
    budgets = {"failures_at_once": 0, "load_budget_hours": 6}
    hub = heated([boiler(55, 100), boiler(60, 300)], 50, fluctuation=0.2, planning=budgets)
    found = plan(hub, "robust", worst_case=method, gap=1e-6)
    assert found.annual_cost == pytest.approx(300 + 365 * 0.1 * (1200 + 60))
    small = heated([boiler(55, 100)], 50, fluctuation=0.2, planning=budgets)
    with pytest.raises(InputError, match=r"serve heat .* by up to 5\.0 kW"):
        plan(small, "robust", worst_case=method)


def test_at_the_time_limit_the_best_design_comes_with_its_gap():
    found = plan("industrial-park", "robust", time_limit=2, gap=1e-6, step_minutes=360)
    assert found.results["bound"] <= found.annual_cost
    assert found.results["gap"] == pytest.approx(1 - found.results["bound"] / found.annual_cost)


@pytest.mark.parametrize(("limit", "boilers"), [(1200, 1), (150, 2), (30, 3)])
def test_a_reliability_target_buys_just_enough_spares(limit, boilers):
    """Each boiler is down a tenth of the time, so n of them give a LOLE of 8760 / 10^n hours."""
    hub = heated([boiler(60, 100 + i) for i in range(4)], 50, days=30)
    found = plan(hub, "robust", max_lole_hours=limit, reliability_years=500, gap=1e-6)
    assert sum(found.capacities.values()) == 60 * boilers
    assert found.results["reliability"]["meets"]


def test_what_cannot_be_planned_for_is_named():
    hub = heated([boiler(60, 100)], 50, days=2)
    with pytest.raises(InputError, match=r"none of 6 designs met the limit.*lole_hours"):
        plan(hub, "robust", max_lole_hours=1)
    with pytest.raises(InputError, match="needs --method robust"):
        plan(hub, max_eens_kwh=1)
    with pytest.raises(InputError, match="no --whole-span"):
        plan(hub, "robust", typical_days=None)
    with pytest.raises(InputError, match="no `failure`"):
        plan(load_hub("office", days=2), "robust")
