"""Every planning method on a hub whose only demand is a zone."""

import numpy as np
import pytest
from hubs import converter, make_hub, series

from ehgym.hub import load_hub
from ehgym.planning import plan

SIZE = {"max": 20, "cost": 100, "life_years": 10}
HEAT_KW = 0.2 * 19  # holds 19 °C at 0 °C outdoors
ANNUAL_COST = 10 * HEAT_KW + 8760 * 0.1 * HEAT_KW / 3
SMALL = {"population": 6, "generations": 2, "scenarios": 3, "jobs": 1}


def house(outdoor_c=0, heat_pump=None, **keys):
    pump = converter("electricity", 12, {"heat": 3}, balancing=True, size=SIZE, **heat_pump or {})
    zone = {"capacity_kwh_per_k": 8.0, "loss_kw_per_k": 0.2, "min_c": 19, "heating": "heat"}
    return make_hub(
        converter={"heat_pump": pump},
        zone={"house": zone | {"outdoor_c": outdoor_c}},
        supply={"grid": {"co2_kg_per_kwh": 0.4}},
        discount_rate=0,
        **keys,
    )


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "interval", "pareto"])
def test_the_heat_pump_covers_the_heat_loss(method, tmp_path):
    found = plan(house(), method, out=tmp_path, **SMALL)
    assert found.capacities["heat_pump"] == pytest.approx(HEAT_KW, rel=1e-3)
    assert found.annual_cost == pytest.approx(ANNUAL_COST, rel=1e-3)
    assert "temperature" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_cold_house_is_no_way_to_emit_less():
    for point in plan(house(), "pareto", **SMALL).results["pareto"]["front"]:
        assert point["emissions"] == pytest.approx(8760 * 0.4 * HEAT_KW / 3 / 1000, rel=1e-3)


def test_a_robust_plan_keeps_the_house_warm_through_a_failure(tmp_path):
    """The house must be heated in advance, which takes more than the steady power."""
    failure = {"failure": {"mttf_hours": 4000, "mttr_hours": 6}}
    found = plan(house(heat_pump=failure, planning={"failure_hours": 6}), "robust", out=tmp_path)
    assert found.capacities["heat_pump"] > HEAT_KW * 24 / 18
    assert found.results["cost_breakdown"]["worst_case"] == pytest.approx(0, abs=1)


def test_the_coldest_day_is_kept_beside_the_typical_days(tmp_path):
    outdoor_c = series(tmp_path, np.repeat([10, 11, 12, 0, 9, 13], 24))
    found = plan(house(outdoor_c, days=6), typical_days=1)
    assert found.capacities["heat_pump"] == pytest.approx(HEAT_KW)


def test_tuning_validation_and_the_feeder():
    branch = {"between": [1, 2], "r_ohm": 1, "x_ohm": 0, "load_kw": 1}
    feeder = {"kv": 1, "branches": [branch], "nodes": {"converter.heat_pump": 2}}
    hub = house(days=28, feeder=feeder)
    results = plan(hub, tune="rule", tune_designs=4, validate="rule", validate_episodes=1).results
    realised = results["validation"]["realised"]
    assert realised["annual_cost"] == pytest.approx(ANNUAL_COST, rel=1e-3)
    for own in (results, realised):  # The index is 4 R P / V².
        assert own["feeder"]["stability_index"] == pytest.approx(4 * HEAT_KW / 3 / 1000, rel=1e-3)


def test_the_report_shows_the_hours_outside_the_band(tmp_path):
    """The largest heat pump holds 15 °C, which is 4 K too cold."""
    hub = load_hub(house(), converter={"heat_pump": {"capacity_kw": 3, "size": {"max": 3}}})
    assert plan(hub, out=tmp_path).results["discomfort_kh"] == pytest.approx(4 * 8760, rel=1e-4)
    assert "Outside the comfort band" in (tmp_path / "report.html").read_text(encoding="utf-8")
