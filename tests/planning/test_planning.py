"""Sizing, against hand calculations and brute force. Money is not discounted unless it says so."""

import itertools

import numpy as np
import pytest
from hubs import CASES, car, converter, fleet, load, make_hub, random_hub, series, store

from ehgym import InputError
from ehgym.data import load_site
from ehgym.eval import plan
from ehgym.hub import load_hub
from ehgym.optim.solver import Solver
from ehgym.planning.periods.period import Periods, whole_days, whole_span
from ehgym.planning.periods.typical_days import typical_days
from ehgym.planning.sizing.solving import cheapest_design, operate
from ehgym.planning.stochastic import value as stochastic
from ehgym.planning.stochastic.scenario_days import ScenarioDays

DEAR_AFTERNOON = {"grid": {"price": [0.1, 0.3]}}


def size(cost, most=1000, **keys):
    return {"cost": cost, "max": most, "life_years": 10, **keys}


def pv_hub(sizing, **keys):
    """Up to 200 kW, each kW saves 0.5 * 12 * 365 * 0.1 = 219 a year."""
    pv = {"carrier": "electricity", "capacity_kw": 0, "profile": [0.0, 0.5], "size": sizing}
    return make_hub(renewable={"pv": pv}, load={"l": load(100)}, **({"discount_rate": 0} | keys))


@pytest.mark.parametrize("settings", [{}, {"method": "stochastic", "scenarios": 1}])
def test_the_reference_hub(settings):
    found = plan(CASES / "sizing.toml", **settings)
    assert found.annual_cost == pytest.approx(8_836_048.30, abs=0.005)
    assert found.capacities["chp"] == 750
    assert found.results["gap"] < 1e-6


MODELS = [{"capacity": 100, "price": 90_000}, {"capacity": 150, "price": 120_000}]


@pytest.mark.parametrize(
    ("sizing", "capacity", "yearly"),
    [
        (size(1000), 200, 20_000),
        (size(1000, om_per_year=120), 0, 0),
        (size(3000, min=50), 50, 15_000),
        (size(1000, step=70), 210, 21_000),
        (size(1000, most=130, step=70), 70, 7000),
        (size(1000, fixed_cost=200_000), 200, 40_000),
        (size(1000, fixed_cost=250_000), 0, 0),
        ({"catalogue": MODELS, "life_years": 10}, 150, 12_000),
        ({"catalogue": MODELS, "life_years": 10, "fixed_cost": 1000, "max": 120}, 100, 9100),
    ],
)
def test_kinds_of_size(sizing, capacity, yearly):
    found = plan(pv_hub(sizing))
    assert found.capacities == {"pv": pytest.approx(capacity)}
    expected = yearly + 87_600 - 219 * min(capacity, 200)
    assert (found.annual_cost, found.results["bound"]) == pytest.approx((expected, expected))


def test_annuity_present_value_and_payback():
    annuity = plan(pv_hub(size(1000), discount_rate=0.08)).results
    assert annuity["cost_breakdown"]["investment"] == pytest.approx(200_000 * 0.1490295)
    assert annuity["payback_years"] == pytest.approx(1000 / 219)
    planning = {"costing": "present-value", "years": 15}
    results = plan(pv_hub(size(1000), discount_rate=0.08, planning=planning)).results
    # Bought again after 10 years, half of that left after 15, and 15 bills paid in advance.
    expected = 200_000 * (1 + 0.4631935 - 0.5 * 0.3152417) + 43_800 * 9.244237
    assert results["present_value"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "capacity"),
    [
        ({}, 0),
        ({"carbon_price_per_tonne": 100}, 200),
        ({"planning": {"co2_cap_tonnes": 328.5}}, 100),
    ],
)
def test_a_carbon_price_or_cap(keys, capacity):
    results = plan(pv_hub(size(3000), supply={"grid": {"co2_kg_per_kwh": 0.5}}, **keys)).results
    assert results["capacities"]["pv"] == pytest.approx(capacity)
    assert results["co2_tonnes"] == pytest.approx(438 - 1.095 * capacity)


@pytest.mark.parametrize(("cycle_life", "capacity"), [(3650, 120 / 0.8), (1460, 120 / 0.4)])
def test_a_store_is_sized_for_its_usable_range_and_its_cycle_life(cycle_life, capacity):
    battery = store(0, soc_min=0.2, size=size(100, cycle_life=cycle_life))
    found = plan(
        make_hub(
            discount_rate=0, supply=DEAR_AFTERNOON, storage={"b": battery}, load={"l": load(10)}
        )
    )
    assert found.capacities["b"] == pytest.approx(capacity)
    assert found.annual_cost == pytest.approx(10 * capacity + 365 * 24)


def test_a_minimum_load_grows_with_the_capacity():
    """At 100 kW it could not run in the 20 kW half of the day, so 40 kW is best."""
    engine = converter("gas", 0, {"electricity": 1}, min_load=0.5, size=size(4000))
    supplies = {"gas": {"carrier": "gas", "price": 0.0}}
    found = plan(
        make_hub(
            discount_rate=0,
            supply=supplies,
            converter={"e": engine},
            load={"l": load([20.0, 100.0])},
        )
    )
    assert found.capacities["e"] == pytest.approx(40)
    assert found.annual_cost == pytest.approx(16_000 + 60 * 438)


@pytest.mark.parametrize("days", [None, 3])
def test_each_month_pays_for_its_own_peak(days, tmp_path):
    kw = np.full((60, 24), 50.0)
    kw[10, 12], kw[45, 12] = 150, 80
    battery = store(0, c_rate=1, size=size(900))
    keys = {"supply": {"grid": {"price": 0, "demand_charge": 20}}, "storage": {"b": battery}}
    demand = load(series(tmp_path, kw.ravel())) | {"unserved_cost": 1000}
    hub = make_hub(days=60, discount_rate=0, load={"l": demand}, **keys)
    found = plan(load_hub(hub, storage={"b": {"size": {"max": 10}}}), typical_days=days)
    assert found.annual_cost == pytest.approx(900 + 20 * (140 + 70) * 365 / 60)


@pytest.mark.parametrize("seed", range(6))
def test_on_any_hub_the_parts_add_up_and_no_other_design_is_cheaper(seed, tmp_path):
    hub, rng = (
        random_hub(seed, 60, tmp_path, switched=seed < 2, days=0.5),
        np.random.default_rng(seed),
    )
    sizes = {
        "renewable": {"sun": {"size": size(2000, 150)}},
        "converter": {"unit0": {"size": size(500, 90)}},
    }
    sizes["storage"] = {name: {"size": size(300, 80)} for name in hub.storage}
    sizes["supply"] = {name: {"max_kw": s.max_kw or 300} for name, s in hub.supply.items()}
    site = load_site(load_hub(hub, planning={"unserved": "accepted"}, **sizes))
    periods, solver = whole_span(site), Solver()
    best = cheapest_design(site.hub, periods, solver)
    assert best.annual_cost == pytest.approx(best.bound, rel=1e-6)
    assert operate(site.hub, periods, best.capacities, solver).annual_cost == pytest.approx(
        best.annual_cost
    )
    other = {
        name: float(np.clip(value + rng.normal(0, 10), 0, 80))
        for name, value in best.capacities.items()
    }
    assert operate(site.hub, periods, other, solver).annual_cost >= best.bound - 1e-3


def test_a_hub_that_is_paid_to_vent_without_limit_is_refused():
    hub = make_hub(
        carrier={"electricity": {"dump": True}},
        supply={"grid": {"price": -0.1}},
        storage={"b": store(0, c_rate=1, size=size(900))},
    )
    with pytest.raises(InputError, match=r"supply\.grid has negative prices and no limit"):
        plan(hub)


def test_typical_days_keep_the_peaks_and_the_years_energy(office):
    periods = typical_days(office, 8)
    times, loads = periods.times_a_year[periods.period_of], periods.series.load_kw
    assert periods.times_a_year.sum() == pytest.approx(365)
    assert loads.max(axis=1).tolist() == office.truth.load_kw.max(axis=1).tolist()
    assert loads @ times == pytest.approx(office.truth.load_kw.sum(axis=1), rel=1e-4)
    held_out = typical_days(office, 8, hold_out=True)
    assert not (held_out.covered & office.episodes.is_test_step).any()


def test_a_hub_that_no_design_can_serve_is_named_by_carrier_and_hours():
    boiler = converter("electricity", 0, {"heat": 1}, size=size(100, 60))
    heat = load([50.0] * 6 + [75.0] * 3 + [50.0] * 15, "heat")
    hub = make_hub(converter={"b": boiler}, load={"l": heat})
    for unserved in ("never", "if cheaper"):
        with pytest.raises(
            InputError, match=r"serve heat in 01 Jan 2024 06:00-09:00, by up to 15\.0"
        ):
            plan(load_hub(hub, planning={"unserved": unserved}))
    accepted = plan(load_hub(hub, planning={"unserved": "accepted"}))
    assert accepted.results["unserved_kwh"] == pytest.approx(45 * 365)
    with pytest.raises(InputError, match="nothing to size"):
        plan(make_hub(load={"l": load(5)}))


def test_a_time_limit_still_gives_a_design():
    found = plan(load_hub("office", days=28), typical_days=None, time_limit=1e-3)
    assert found.capacities["boiler"] > 0
    assert any("time limit passed" in note for note in found.notes)


def garage_site(tmp_path, seed, alpha):
    """Five days of two cars behind a charger line that must be sized. Shortfalls are cheap."""
    rng = np.random.default_rng(seed)
    sessions, needs = rng.integers(2, 9, (5, 2)), rng.uniform(5, 19, (5, 2)).round(2)
    cars = [
        car(24 * day + 8, 24 * day + 8 + sessions[day, i], needs[day, i])
        for day in range(5)
        for i in (0, 1)
    ]
    garage = fleet(tmp_path, cars, chargers=2, carrier="line", shortfall_cost=0.12)
    line = converter("electricity", 0, {"line": 1}, size=size(3000, 30))
    hub = make_hub(
        days=5, discount_rate=0, converter={"line": line}, fleet=garage, planning={"alpha": alpha}
    )
    return load_site(hub), sessions, needs


def yearly_cost(kw, sessions, needs):
    """The most that a line delivers to two cars that arrive together, by its least cut."""
    first, second = np.take_along_axis(needs, sessions.argsort(axis=1), 1).T
    short, long = np.sort(sessions, axis=1).T
    cuts = [first + second, kw * long, first + np.minimum(kw, 10) * long, kw * short + second]
    delivered = np.min([*cuts, kw * short + 10 * (long - short)], axis=0)
    missing = first + second - delivered
    return 300 * kw + 365 * (0.1 * delivered + 0.12 * missing).mean(), missing


@pytest.mark.parametrize("seed", range(4))
def test_the_stochastic_plan_equals_brute_force_over_the_dropped_scenarios(seed, tmp_path):
    site, sessions, needs = garage_site(tmp_path, seed, alpha=0.6)
    enough_kw = np.maximum(needs.sum(axis=1) / sessions.max(axis=1), (needs / sessions).max(axis=1))
    assert all(yearly_cost(kw, sessions, needs)[1][day] < 1e-9 for day, kw in enumerate(enough_kw))
    # The line costs more than the shortfalls that it could avoid, so it is as small as it may be.
    costs = [
        yearly_cost(enough_kw[list(kept)].max(), sessions, needs)[0]
        for kept in itertools.combinations(range(5), 3)
    ]
    design = cheapest_design(site.hub, Periods(site, whole_days(site, False)), Solver(), 0.6)
    assert design.annual_cost == pytest.approx(min(costs))
    assert design.period_is_short.sum() <= 2


def test_the_promise_is_checked_on_fresh_days(tmp_path):
    site, sessions, needs = garage_site(tmp_path, 0, alpha=1)
    days = whole_days(site, False)
    design = cheapest_design(site.hub, Periods(site, days[:2]), Solver(), 1.0)
    missing = yearly_cost(design.capacities["converter.line"], sessions, needs)[1]
    share = stochastic.ready_share(site.hub, design, Periods(site, days), Solver())
    assert share == pytest.approx((missing < 0.1).mean())
    assert share < 1


def test_the_values_of_the_stochastic_solution_and_of_information(tmp_path):
    """A newsvendor: 40 or 80 kW, a kW costs 100 a year, and lacking one costs 876."""
    kw = series(tmp_path, np.repeat([40.0, 80.0] * 5, 24))
    boiler = converter("electricity", 0, {"heat": 1}, size=size(1000))
    hub = make_hub(
        days=10,
        discount_rate=0,
        converter={"b": boiler},
        load={"l": load(kw, "heat", unserved_cost=0.2)},
    )
    results = plan(hub, "stochastic", scenarios=4).results
    assert results["capacities"]["b"] == pytest.approx(80, rel=1e-3)
    assert results["value_of_stochastic_solution"] == pytest.approx(20 * (438 - 100), rel=5e-3)
    assert results["value_of_perfect_information"] == pytest.approx(20 * 100, rel=5e-3)


def test_scenarios_have_the_moments_of_the_hubs_days():
    site = load_site("v2g-building")
    periods, errors = ScenarioDays(site).draw(100, seed=0)
    own, real = (o.load_kw[2].reshape(-1, 24) for o in (periods.series, site.truth))
    assert own.mean(axis=0) == pytest.approx(real.mean(axis=0), rel=0.01)
    assert own.std(axis=0) == pytest.approx(real.std(axis=0), rel=0.01)
    assert not periods.series.profile.reshape(-1, 24)[:, :4].any()
    assert len(periods.sessions) == pytest.approx(1000, abs=5)
    assert errors["correlation_rms"] < 0.01
