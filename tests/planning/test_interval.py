"""Interval planning."""

import numpy as np
import pytest
from hubs import CASES, converter, load, make_hub, random_hub, response

from ehgym import InputError
from ehgym.eval import dispatch, plan
from ehgym.hub import load_hub
from ehgym.planning import Parallelepiped, possibility

SMALL = {"population": 8, "generations": 4, "jobs": 1}
INTERVALS = [(80, 120), (40, 60), (0, 30)]
RHO = np.array([[1, 0.6, -0.4], [0.6, 1, -0.2], [-0.4, -0.2, 1]])


def test_a_parallelogram():
    found = Parallelepiped.of(INTERVALS[:2], RHO[:2, :2])
    assert found.matrix == pytest.approx(np.array([[12.5, 7.5], [3.75, 6.25]]))
    assert found.vertices == pytest.approx(np.array([[80, 40], [95, 52.5], [105, 47.5], [120, 60]]))
    assert found.range_of([1, -2]) == pytest.approx((-10, 10))
    assert Parallelepiped.of(INTERVALS[:2]).range_of([1, -2]) == pytest.approx((-40, 40))


@pytest.mark.parametrize(
    ("shape", "volume_share", "radius"),
    [("matrix", 0.093056, 23.527778), ("root", 0.3063, 31.929004)],
)
def test_three_dimensions(shape, volume_share, radius):
    found = Parallelepiped.of(INTERVALS, RHO, shape)
    assert np.linalg.det(found.matrix) / (20 * 10 * 15) == pytest.approx(volume_share, abs=1e-6)
    assert found.range_of([1, 1, 1]) == pytest.approx((165 - radius, 165 + radius))


@pytest.mark.parametrize("shape", ["matrix", "root", "cholesky"])
def test_the_intervals_are_kept_and_no_correlation_gives_the_box(shape):
    vertices = Parallelepiped.of(INTERVALS, RHO, shape).vertices
    assert np.transpose([vertices.min(axis=0), vertices.max(axis=0)]) == pytest.approx(
        np.array(INTERVALS)
    )
    assert Parallelepiped.of(INTERVALS, np.eye(3), shape).matrix == pytest.approx(
        np.diag([20, 10, 15])
    )


def test_an_impossible_correlation_is_named():
    with pytest.raises(InputError, match=r"impossible.*-0\.8"):
        Parallelepiped.of(INTERVALS, [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    hub = load_hub("demand-response-park", planning={"interval": {"correlation": -0.5}})
    with pytest.raises(InputError, match=r"planning\.interval: The correlation matrix is imposs"):
        plan(hub, "interval", **SMALL)


@pytest.mark.parametrize(
    ("first", "second", "degree"),
    [
        ((2, 6), (4, 10), 0.8),
        ((4, 10), (2, 6), 0.2),
        ((2, 6), 5, 0.75),
        ((1, 2), (3, 5), 1),
        (3, 3, 1),
        (4, 3, 0),
    ],
)
def test_the_possibility_degree(first, second, degree):
    assert possibility(first, second) == pytest.approx(degree)


def test_with_nothing_uncertain_it_is_the_deterministic_plan():
    found = plan(CASES / "sizing.toml", "interval", **SMALL)
    interval = found.results["interval"]
    assert [found.annual_cost, interval["low"], interval["high"]] == pytest.approx(
        [8_836_048.30] * 3
    )


def pv_hub(weight, uncertainty=0.2, **keys):
    """A kW of PV costs 500 a year, and saves 876 times its factor until the load is met."""
    size = {"max": 300, "cost": 500, "life_years": 1}
    pv = {"carrier": "electricity", "capacity_kw": 0, "profile": 1, "uncertainty": uncertainty}
    planning = {"interval": {"midpoint_weight": weight}} | keys.pop("planning", {})
    renewables = {"pv": pv | {"size": size}}
    return make_hub(
        discount_rate=0, load={"l": load(120)}, renewable=renewables, planning=planning, **keys
    )


@pytest.mark.parametrize(
    ("weight", "kw", "low", "high"), [(1, 100, 50_000, 85_040), (0.5, 150, 75_000, 75_000)]
)
def test_the_weight_trades_the_midpoint_against_the_radius(weight, kw, low, high):
    found = plan(pv_hub(weight), "interval", **SMALL)
    assert found.capacities["pv"] == pytest.approx(kw, rel=1e-4)
    assert [found.results["interval"][end] for end in ("low", "high")] == pytest.approx(
        [low, high], rel=1e-4
    )


def test_a_rigid_balance_holds_in_every_realisation():
    keys = {"supply": {"grid": {"max_kw": 10}}, "planning": {"unserved": "never"}}
    assert plan(pv_hub(1, **keys), "interval", **SMALL).capacities["pv"] == pytest.approx(
        110 / 0.8, rel=1e-4
    )
    with pytest.raises(InputError, match="in every realisation"):
        plan(pv_hub(1, 0.9, **keys), "interval", **SMALL)


def test_whole_units_are_found_by_the_genetic_search():
    hub = load_hub(pv_hub(0.5), renewable={"pv": {"size": {"step": 25}}})
    stages = (found := plan(hub, "interval", **SMALL)).results["interval"]["objective_by_stage"]
    assert found.capacities["pv"] == 150
    assert stages["genetic"] == stages["refined"] < stages["deterministic"]


def test_a_least_cost_inside_the_set_is_found():
    """More sun goes with a stronger response, whose load the sun first covers and then misses."""
    users = response("l", None, 0.6, substitute_price=None, fungible_share=0, cross_elasticity=0)
    users |= {"fungible_elasticity": 0, "shiftable_share": 1, "own_elasticity": [-2, 0]}
    hub = load_hub(pv_hub(1), supply={"grid": {"price": 2}}, response={"u": users})
    hub = load_hub(hub, renewable={"pv": {"uncertainty": 0, "size": {"min": 150, "max": 150}}})
    interval = plan(hub, "interval", **SMALL).results["interval"]
    # Revenue is 0.6 D against 96, and power beyond 150 kW costs 2. So D = 150 is best.
    assert interval["is_exact"]
    assert interval["low"] == pytest.approx(75_000 + 8760 * (96 - 90))
    assert interval["high"] == pytest.approx(75_000 + 8760 * (96 - 108 + 60))


def test_an_interval_that_is_not_proved_says_so():
    """An engine is off or at its full 100 kW. With much sun, it is best off."""
    engine = {"e": converter("gas", 100, {"electricity": 1}, min_load=1)}
    pv = {"pv": {"uncertainty": 0.9, "size": {"min": 60, "max": 60}}}
    supply = {"gas": {"carrier": "gas", "price": 0.05}}
    hub = load_hub(pv_hub(1), renewable=pv, supply=supply, converter=engine, step_minutes=720)
    # Left on, it costs no more at the other corner, which proves the upper end.
    assert plan(hub, "interval", **SMALL).results["interval"]["is_exact"]
    users = response("l", None, 1.0, substitute_price=None, fungible_share=0, cross_elasticity=0)
    users |= {"shiftable_share": 1, "own_elasticity": [-3, 0], "fungible_elasticity": 0}
    # With a load that can fall under 100 kW, it can be neither left on nor left off.
    hub = load_hub(hub, response={"u": users}, supply={"gas": {"price": 0}, "grid": {"price": 5}})
    hub = load_hub(hub, renewable={"pv": {"uncertainty": 0, "size": {"min": 0, "max": 0}}})
    hub = load_hub(hub, load={"l": {"kw": 160}}, response={"u": {"own_elasticity": [-3.6, 0]}})
    interval = plan(hub, "interval", **SMALL).results["interval"]
    assert "choices differ" in interval["why_estimated"]
    # Just under 100 kW, all is bought at 5 and sold at 1. The corners cost far less.
    assert interval["high"] == pytest.approx(8760 * (400 + 128), rel=0.02)


def test_a_load_that_is_cut_off_at_zero_gives_an_estimate():
    users = response("l", None, 2.0, substitute_price=None, fungible_share=0, cross_elasticity=0)
    clipped = plan(load_hub(pv_hub(1), response={"u": users}), "interval", **SMALL)
    assert "cut off at zero" in clipped.results["interval"]["why_estimated"]


@pytest.fixture(scope="module")
def park(tmp_path_factory):
    out = tmp_path_factory.mktemp("park")
    hub = load_hub("demand-response-park", days=1)
    return plan(hub, "interval", out=out, validate="oracle", **SMALL), out


def test_no_realisation_falls_outside_an_exact_interval(park):
    """Each is simulated as a hub of its own. The design has no store, whose start would differ."""
    found, interval = park[0], park[0].results["interval"]
    assert interval["is_exact"]
    assert found.capacities["battery"] == found.capacities["heat_store"] == 0
    bands = [(0.8, 1.2), (0.85, 1.15), (1.45, 2), (0.06, 0.08), (1, 1.6)]
    region = Parallelepiped.of(bands, 0.4 + 0.6 * np.eye(5))
    equipment = sum(found.results["cost_breakdown"][key] for key in ("investment", "maintenance"))
    costs, bills = [], []
    for wind, pv, *sizes in [
        *region.vertices,
        *region.at(np.random.default_rng(0).uniform(-1, 1, (20, 5))),
    ]:
        keys = ("own_elasticity", "cross_elasticity", "fungible_elasticity")
        users = dict(zip(keys, np.multiply(sizes, [-1, 1, -1]).tolist(), strict=True))
        kw = {
            n: {"capacity_kw": float(f) * found.capacities[n]}
            for n, f in (("wind", wind), ("pv", pv))
        }
        day = dispatch(load_hub(found.hub, renewable=kw, response={"users": users}))
        costs.append(equipment + 365 * day.replayed_cost)
        bills.append(-365 * day.cost_breakdown["demand_response"])
    assert interval["low"] - 1 <= min(costs) < interval["low"] * 1.001
    assert max(costs) == pytest.approx(interval["high"], abs=1)
    assert possibility((min(bills), max(bills)), 0) == pytest.approx(0.9, abs=1e-3)


def test_the_chosen_prices_are_written_and_validated(park):
    found, out = park
    prices = load_hub(out).response["users"].price
    assert prices == found.results["retail_prices"]["users"]
    assert 0.6 <= min(prices) < max(prices) <= 1
    assert found.results["validation"]["realised"]["annual_cost"] == pytest.approx(
        found.annual_cost
    )
    stages = found.results["interval"]["objective_by_stage"]
    assert stages["refined"] < 0.98 * stages["deterministic"]


@pytest.mark.parametrize("seed", [1, 3, 4, 7, 10, 12])
def test_exact_ends_hold_on_random_hubs(seed, tmp_path):
    """Each realisation is planned as a hub of its own, with the design's capacity."""
    rng, size = np.random.default_rng(seed), {"max": 150, "cost": 2000, "life_years": 20}
    limits = {"max_kw": 120}
    hub = load_hub(
        random_hub(seed, 60, tmp_path, switched=seed % 8 == 2),
        step_minutes=240,
        episode_hours=24,
        supply={"grid": limits, "gas": limits},
        renewable={"sun": {"size": size, "uncertainty": 0.4}},
        response={
            "users": response("load0", "load1", rng.uniform(0.75, 0.85, 6), cross_elasticity=0)
        },
        planning={"unserved": "accepted"},
    )
    found = plan(hub, "interval", population=4, generations=1, jobs=1)
    interval, kw = found.results["interval"], found.capacities["sun"]
    assert interval["is_exact"]
    region = Parallelepiped.of([(0.6, 1.4), (-2, -1.45), (-1.6, -1)])
    costs = []
    for sun, own, fungible in [*region.vertices, *region.at(rng.uniform(-1, 1, (6, 3)))]:
        profile = (sun * np.array(hub.renewable["sun"].profile)).tolist()
        fixed = {"sun": {"profile": profile, "size": {"min": kw, "max": kw}}}
        users = {"own_elasticity": float(own), "fungible_elasticity": float(fungible)}
        costs.append(plan(load_hub(hub, renewable=fixed, response={"users": users})).annual_cost)
    slack = 1e-5 * abs(interval["high"])
    assert interval["low"] - slack <= min(costs) <= max(costs) <= interval["high"] + slack
    assert max(costs) == pytest.approx(interval["high"], rel=2e-4)
