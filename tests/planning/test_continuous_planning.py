"""Plans for sites that run on, against hand calculations and the optimum of the whole span."""

from datetime import datetime

import numpy as np
import pytest
from hubs import continuous, converter, load, make_hub, series, store, vans

from ehgym.hub import load_hub
from ehgym.planning import plan

SMALL = {"population": 4, "generations": 1, "jobs": 1}
SUN = np.sin((np.arange(24) - 6) / 12 * np.pi).clip(min=0).round(4)


def battery(cost=20, **keys):
    return {"battery": store(0, size={"max": 5000, "cost": cost, "life_years": 10}, **keys)}


def cheap_weekends(folder, days=28, **keys):
    """A steady 10 kW, at 0.05 on weekends and 0.3 on weekdays."""
    price = series(folder, np.repeat(np.resize([0.3] * 5 + [0.05] * 2, days), 24))
    keys = {"load": {"site": load(10)}, "storage": battery(), "discount_rate": 0} | keys
    return load_hub(continuous(days, price, **keys), supply={"grid": {"co2_kg_per_kwh": 0.4}})


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "robust", "interval", "pareto"])
def test_a_store_carries_the_weekend_through_the_week(method, tmp_path):
    hub = cheap_weekends(tmp_path)
    capacity_kwh = 5 * 240
    if method == "robust":  # The grid may fail for four hours just as the weekend begins.
        hub = load_hub(hub, supply={"grid": {"failure": {"mttf_hours": 1e5, "mttr_hours": 4}}})
        capacity_kwh += 40
    found = plan(hub, method, out=tmp_path / "plan", **SMALL)
    assert found.capacities["battery"] == pytest.approx(capacity_kwh, rel=1e-3)
    assert found.annual_cost == pytest.approx(2 * capacity_kwh + 87_600 * 0.05, rel=2e-3)
    assert "Storage from day to day" in (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert load_hub(tmp_path / "plan" / "hub.toml").is_continuous


def test_a_lossy_store_bridges_dark_days_as_over_the_whole_span(tmp_path):
    is_sunny = ~np.isin(np.arange(35), [*range(8, 15), 18, 19, 27])
    profile = series(tmp_path, np.outer(is_sunny, SUN).ravel())
    hub = continuous(
        35,
        0.3,
        load={"site": load(10)},
        renewable={"pv": {"carrier": "electricity", "capacity_kw": 70, "profile": profile}},
        storage=battery(loss_per_hour=0.001, soc_min=0.1, soc_max=0.9),
    )
    typical, whole = plan(hub), plan(hub, typical_days=None)
    assert typical.annual_cost == pytest.approx(whole.annual_cost, rel=5e-3)
    soc = typical._design.day_start_kwh / typical.capacities["battery"]
    assert 0.1 - 1e-6 <= soc.min() < 0.2
    assert 0.8 < soc.max() <= 0.9 + 1e-6


@pytest.mark.parametrize(
    "how", [{}, {"typical_days": None}, {"typical_days": "seasons"}, {"method": "stochastic"}]
)
@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
def test_vans_charge_overnight_and_need_no_battery(how, timezone):
    keys = {"start": datetime(2024, 3, 4), "timezone": timezone, "storage": battery(300)}
    hub = continuous(35, fleet=vans([(18, 31)], cars=2), **keys)
    found = plan(hub, **how)
    assert found.capacities["battery"] == 0
    assert found.annual_cost == pytest.approx(365 * 60 * 0.08, rel=2e-3)


def engine_hub(price):
    size = {"max": 100, "cost": 100, "life_years": 10}
    engine = converter("gas", 100, {"electricity": 0.4}, min_load=0.5, start_cost=150, size=size)
    gas = {"gas": {"carrier": "gas", "price": 0.06}}
    keys = {"load": {"site": load(100)}, "converter": {"engine": engine}, "discount_rate": 0}
    return continuous(28, price, supply=gas, **keys)


def test_a_running_engine_is_never_started_again():
    found = plan(engine_hub(0.2), validate="oracle")
    assert found.annual_cost == pytest.approx(1000 + 876_000 * 0.15)
    realised = found.results["validation"]["realised"]["annual_cost"]
    assert realised == pytest.approx(found.annual_cost)


def test_an_engine_that_rests_on_weekends_starts_once_a_week(tmp_path):
    price = series(tmp_path, np.repeat(np.resize([0.3] * 5 + [0.01] * 2, 28), 24))
    costs = plan(engine_hub(price)).results["cost_breakdown"]
    assert costs["starts"] == pytest.approx(150 * 365 / 7)


@pytest.mark.parametrize("typical_days", [2, 20, None])
def test_each_month_pays_for_its_own_peak(typical_days, tmp_path):
    kw = np.random.default_rng(0).uniform(40, 50, 60 * 24)
    kw[: 31 * 24] += 30
    kw[1000] = 150
    hub = make_hub(
        format=2,
        days=60,
        supply={"grid": {"demand_charge": 14}},
        load={"site": load(series(tmp_path, kw), unserved_cost=1000)},
        storage=battery(1e6),
    )
    costs = plan(hub, typical_days=typical_days).results["cost_breakdown"]
    assert costs["demand_charges"] == pytest.approx(14 * (kw[: 31 * 24].max() + 150) * 365 / 60)


@pytest.mark.parametrize("how", [{}, {"typical_days": None}, {"method": "stochastic"}])
def test_nothing_is_learnt_from_the_test_days(how, tmp_path):
    kw = np.full(28 * 24, 10.0)
    kw[21 * 24 :] = 500
    hub = cheap_weekends(tmp_path, load={"site": load(series(tmp_path, kw))})
    found = plan(hub, validate="uncontrolled", **how)
    assert found.annual_cost == pytest.approx(2 * 1200 + 87_600 * 0.05)


def test_tuning_keeps_the_battery_that_holds_the_dear_hours():
    hub = continuous(load={"site": load(0.5)}, storage=battery(300), discount_rate=0)
    size = {"battery": {"size": {"max": 40}}}
    found = plan(load_hub(hub, storage=size), tune="oracle", tune_designs=3)
    assert found.capacities["battery"] == pytest.approx(18 * 0.5)
    assert found.results["tuning"]["cost"] == pytest.approx(30 * 9 + 365 * 12 * 0.08)
