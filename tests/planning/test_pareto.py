"""Multi-objective planning."""

import numpy as np
import pytest
from hubs import CASES, converter, load, make_hub

from ehgym import InputError
from ehgym.eval import dispatch, plan
from ehgym.eval.studies.micro_energy_tables import printed_schemes
from ehgym.hub import load_hub
from ehgym.planning import topsis
from ehgym.planning.pareto.fronts import hypervolume_share, undominated

SMALL = {"population": 12, "generations": 5, "jobs": 1}


def two_ways(**keys):
    """A load of 100 kW emits 876 t a year from the grid, for 87,600.

    Wind costs 124 a year per kW more than the grid, and saves 8.76 t. It can give 40 kW. An engine
    that is already there costs 438 more per kW, and saves 4.38 t. It can give 60 kW.
    """
    size = {"max": 40, "cost": 1000, "life_years": 1}
    wind = {"carrier": "electricity", "capacity_kw": 0, "profile": 1, "size": size}
    gas = {"carrier": "gas", "price": 0.075, "co2_kg_per_kwh": 0.25}
    hub = make_hub(
        discount_rate=0,
        supply={"grid": {"co2_kg_per_kwh": 1}, "gas": gas},
        load={"l": load(100)},
        renewable={"wind": wind},
        converter={"engine": converter("gas", 60, {"electricity": 0.5})},
    )
    return load_hub(hub, **keys)


def least_cost(tonnes):
    return np.interp(tonnes, [262.8, 525.6, 876], [118_840, 92_560, 87_600])


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("front")
    return plan(two_ways(), "pareto", out=out, **SMALL), out


def test_the_exact_front_is_the_one_worked_out_by_hand(found):
    cost, tonnes = np.transpose(found[0].results["pareto"]["exact_front"])
    assert (tonnes.max(), tonnes.min()) == pytest.approx((876, 262.8), abs=0.01)
    assert cost == pytest.approx(least_cost(tonnes))


def test_each_points_hub_file_runs_as_the_point_says(found):
    front = found[0].results["pareto"]["front"]
    assert front[-1]["steering_price_per_tonne"] == pytest.approx(102, abs=1.9)
    for point in (front[0], front[len(front) // 2], front[-1]):
        hub = load_hub(found[1] / "front" / f"point-{point['point']}.toml")
        parts = dispatch(hub)
        paid = 365 * parts.cost_breakdown["imports"] + 1000 * hub.renewable["wind"].capacity_kw
        assert paid == pytest.approx(point["cost"]) == least_cost(point["emissions"])


def test_topsis_follows_the_weights_and_validation_the_point(found):
    assert found[0].capacities["wind"] == pytest.approx(40, rel=0.03)  # the knee
    clean = plan(two_ways(), "pareto", weights=[0, 1], validate="mpc", **SMALL)
    realised = clean.results["validation"]["realised"]
    assert (realised["co2_tonnes"], realised["annual_cost"]) == pytest.approx(
        (262.8, 118_840), rel=1e-4
    )
    assert plan(two_ways(), "pareto", point=1, **SMALL).annual_cost == pytest.approx(87_600)


def test_topsis_by_hand():
    """Scaled to their ranges, the rows are (0, 1), (0.25, 0.25) and (1, 0)."""
    values = [[100, 9], [101, 3], [104, 1]]
    assert topsis(values) == pytest.approx([0.5, 0.75, 0.5])
    assert topsis(values, [3, 1]) == pytest.approx([0.75, 0.75, 0.25])


def test_dominance_and_hypervolume_by_hand():
    points = np.array([[0, 1], [1, 0], [0.5, 0.5], [0.5, 0.6], [0, 1]])
    assert undominated(points).tolist() == [True, True, True, False, False]
    assert hypervolume_share(points[:2], points[:3], False) == pytest.approx(0.21 / 0.46)
    assert hypervolume_share(points[:3], points[:3], True) == pytest.approx(0.46 / 0.71, rel=0.01)


def test_nsga2_reaches_the_exact_front_of_a_park():
    results = plan(CASES / "sizing.toml", "pareto", population=40, generations=40, jobs=1).results
    assert 0.98 < results["pareto"]["hypervolume_share"] <= 1.001
    assert results["pareto"]["front"][0]["cost"] == pytest.approx(8_836_048.30, rel=1e-5)


def test_efficiency_generation_and_voltage():
    branch = {"between": [1, 2], "r_ohm": 1, "x_ohm": 0, "load_kw": 1}
    feeder = {"kv": 1, "min_voltage": 0.8, "branches": [branch], "nodes": {"renewable.wind": 2}}
    hub = two_ways(feeder=feeder, supply={"grid": {"primary_factor": 2.5}})
    front = plan(hub, "pareto", objectives=["cost", "efficiency", "voltage"], **SMALL).results[
        "pareto"
    ]
    assert "exact_front" not in front
    assert len(front["front"]) > 5
    for point in front["front"]:
        wind_kw = point["capacities"]["renewable.wind"]
        assert point["generation"] == pytest.approx(60 + wind_kw)
        assert point["efficiency"] == pytest.approx(100 / (2.5 * (100 - wind_kw) + wind_kw))
        assert point["voltage"] == pytest.approx(4 * (100 - wind_kw) / 1000)  # 4 R P / V²


def test_three_linear_objectives_have_an_exact_front():
    names = ["generation", "emissions", "cost"]
    exact = np.array(
        plan(two_ways(), "pareto", objectives=names, **SMALL).results["pareto"]["exact_front"]
    )
    assert exact[:, 2] == pytest.approx(least_cost(exact[:, 1]), rel=1e-5)
    assert (exact[:, 0].min(), exact[:, 0].max()) == pytest.approx((60, 100), abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objectives": ["cost", "voltage"]}, r"'voltage' needs a \[feeder\]"),
        ({"objectives": ["cost"]}, "at least 2"),
        ({"weights": [1, 2, 3]}, "give 2 weights"),
        ({"point": 999}, "no point 999"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        plan(two_ways(), "pareto", **SMALL, **settings)


def test_hans_tables_as_corrected():
    a, b = printed_schemes(load_hub("micro-energy").planning.appraisal)
    money = {"investment": 16_000, "operation": 1314, "network": 383.4, "saved_investment": 4270.5}
    money |= {"saved_fuel": 560.64, "reserve": 190.8, "benefit": 4270.5 + 560.64 + 899.9}
    money["comprehensive_cost"] = 383.4 + 17_314 + 190.8 - money["benefit"]
    assert {key: b[key] / 1e4 for key in money} == pytest.approx(money, abs=0.06)
    assert (b["replaced_kw"], b["fuel_tonnes"]) == pytest.approx((10_950, 14_016))
    damage = np.array(list(b["avoided_damage"].values())) / 1e4
    assert damage == pytest.approx([171.4, 100.9, 627.6], abs=0.05)
    table_10 = [[579.8, 5508.4, 26.5], [1717.4, 15_671.2, 75.8], [2079.9, 18_199.5, 88.5]]
    found = [
        [s["high_kwh"] / 1e3, s["low_kwh"] / 1e3, s["cost"] / 1e4] for s in b["seasons"].values()
    ]
    assert np.array(found) == pytest.approx(np.array(table_10), abs=0.05)
    assert [s["cost"] / 1e4 for s in a["seasons"].values()] == pytest.approx(
        [23.8, 68.2, 79.7], abs=0.06
    )


def test_schemes_are_worked_out_from_the_hub():
    rates = {"fuel_g_per_kwh": 300, "fuel_price_per_tonne": 100, "high_share": 0.3}
    rates |= {"reserve_cost_per_kwh": 0.01, "high_reserve_cost_per_kwh": 0.04}
    failure = {"failure": {"mttf_hours": 90, "mttr_hours": 10}, "max_kw": 500}
    hub = two_ways(
        days=4,
        planning={"appraisal": rates},
        renewable={"wind": {"profile": [0, 0.5, 1, 1]}},
        supply={"grid": failure},
    )
    scheme = plan(hub, "pareto", **SMALL).results["schemes"]["B: cleanest"]
    assert scheme["green_kwh"] == pytest.approx(25 * 8760, rel=1e-4)
    assert scheme["saved_fuel"] == pytest.approx(25 * 8760 * 0.03, rel=1e-4)
    assert scheme["seasons"]["winter"]["probabilities"] == [0.25, 0.25, 0.5]
    assert scheme["reserve"] == pytest.approx(25 * 8760 * 0.03, rel=1e-4)
    # A tenth of the time, 40 or 20 kW are missing in a quarter of the day each, at 10 a kWh.
    assert scheme["unserved"] == pytest.approx(0.1 * 8760 * 15 * 10, rel=0.35)


def test_objectives_that_do_not_conflict_give_one_design():
    hub = two_ways(renewable={"wind": {"size": {"cost": 100}}}, supply={"gas": {"price": 0.01}})
    pareto = plan(hub, "pareto", **SMALL).results["pareto"]
    assert [point["emissions"] for point in pareto["front"]] == pytest.approx([262.8])
    assert pareto["hypervolume_share"] == pytest.approx(1, abs=0.01)


def test_a_search_that_runs_out_of_time_says_so_and_claims_no_exact_front():
    found = plan(two_ways(), "pareto", time_limit=1e-3, **SMALL)
    assert "hypervolume_share" not in found.results["pareto"]
    assert any("time limit ended the search" in note for note in found.notes)
    assert found.results["pareto"]["front"][0]["cost"] == pytest.approx(87_600)
