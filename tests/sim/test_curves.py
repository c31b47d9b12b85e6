"""Part-load curves, life-cycle costs, Beta sunshine and load growth."""

import numpy as np
import pytest
from hubs import converter, load, make_hub, random_hub, run
from scipy import stats

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.eval import dispatch, plan
from ehgym.hub import load_hub

# P = 0.001 Q² + 0.2 Q + 2 for a unit of 100 kW, so 32 kW at full load.
PARABOLA = {"a": 0.001, "b": 0.2, "c": 2, "capacity_kw": 100}


def heat_pump(heat_kw, capacity_kw=100, curve=PARABOLA, **keys):
    pump = converter("electricity", capacity_kw, {"heat": 100 / 32}, balancing=True)
    pumps = {"pump": pump | {"input_curve": curve} | keys}
    return make_hub(load={"l": load(heat_kw, "heat")}, converter=pumps)


@pytest.mark.parametrize(
    ("heat_kw", "capacity_kw", "input_kw"),
    [(0, 100, 0), (50, 100, 14.5), (100, 100, 32), (37.5, 100, (7.625 + 14.5) / 2), (100, 200, 29)],
)
def test_simulator_and_optimiser_follow_the_parabolas_chords(heat_kw, capacity_kw, input_kw):
    hub = heat_pump(heat_kw, capacity_kw)
    assert run(hub, make_controller("uncontrolled")).total("cost") == pytest.approx(2.4 * input_kw)
    assert dispatch(hub).cost == pytest.approx(2.4 * input_kw)


def test_a_tight_connection_gives_what_the_curve_makes_of_it():
    hub = load_hub(heat_pump(100), supply={"grid": {"max_kw": 14.5}})
    assert run(hub, make_controller("uncontrolled")).total("unserved_kwh") == pytest.approx(24 * 50)


def test_the_cheap_piece_of_a_concave_curve_cannot_be_had_first():
    curve = {"kw": [0, 50, 100], "values": [0, 25, 32]}
    found = dispatch(heat_pump(40, curve=curve))
    assert (found.cost, found.replayed_cost) == pytest.approx((2.4 * 20, 2.4 * 20))


def test_curves_in_a_loop_that_is_exactly_balanced_replay(tmp_path):
    """The optimum runs two converters on each other's output, and empties a store to the last."""
    found = dispatch(random_hub(30, 15, tmp_path))
    assert (found.replayed_cost, found.bound) == pytest.approx((found.cost, found.cost), abs=1e-5)


def test_a_generator_runs_until_its_marginal_cost_meets_the_price():
    """0.02 for fuel, and chords of 0.001 P² with slopes 0.01, 0.03, ...: 40 kW beat 0.1."""
    curve = {"a": 0.001, "capacity_kw": 100, "pieces": 10}
    hub = make_hub(
        supply={"gas": {"carrier": "gas", "price": 0.01}},
        load={"l": load(100)},
        converter={"engine": converter("gas", 100, {"electricity": 0.5}, cost_curve=curve)},
    )
    found = dispatch(hub)
    assert found.steps["converter.engine.kw"].tolist() == pytest.approx([40] * 24)
    assert found.replayed_cost == pytest.approx(24 * (0.001 * 40**2 + 0.02 * 40 + 0.1 * 60))


def test_sizing_with_a_curve_equals_brute_force():
    size = {"max": 300, "step": 20, "cost": 10, "life_years": 1}
    hub = load_hub(heat_pump([0, 30, 90], size=size), discount_rate=0)

    def by_hand(capacity_kw):
        shares = np.linspace(0, 1, 5)
        drawn = np.interp([30, 90], shares * capacity_kw, 0.1 * shares**2 + 0.2 * shares + 0.02)
        return 10 * capacity_kw + 0.1 * 8760 / 3 * capacity_kw * drawn.sum()

    best, found = min(range(100, 301, 20), key=by_hand), plan(hub)
    assert 100 < best < 300
    assert (found.capacities["pump"], found.annual_cost) == pytest.approx((best, by_hand(best)))


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"a": 0.001, "b": 0.2}, "add the 'capacity_kw'"),
        (PARABOLA | {"c": 20}, "gives 2 kW per kW, and 'outputs' 3.125"),
        ({"kw": [30, 100], "values": [12, 32]}, "Set min_load"),
        ({"kw": [0, 50, 100], "values": [0, 40, 32]}, "must rise"),
    ],
)
def test_a_bad_curve_is_named(curve, message):
    with pytest.raises(InputError, match=f"converter.pump.*{message}"):
        heat_pump(50, curve=curve)


def test_the_life_cycle_cost_has_all_its_parts():
    size = {"min": 10, "max": 10, "cost": 1000, "fixed_cost": 500, "om_per_year": 7}
    size |= {"disposal_cost": 30, "salvage": 80, "life_years": 20}
    pv = {"carrier": "electricity", "capacity_kw": 0, "profile": 0.5, "om_cost_per_kwh": 0.03}
    grid = {"grid": {"so2_g_per_kwh": 6, "nox_g_per_kwh": 3}}
    hub = make_hub(
        discount_rate=0.08, supply=grid, load={"l": load(8)}, renewable={"pv": pv | {"size": size}}
    )
    found, recovery = plan(hub).results, 0.08 * 1.08**20 / (1.08**20 - 1)
    yearly = 70 + 8760 * (5 * 0.03 + 3 * 0.1)
    assert found["annual_cost"] == pytest.approx(recovery * (10_500 - 500) + yearly)
    assert found["bound"] == pytest.approx(found["annual_cost"])
    assert (found["so2_kg"], found["nox_kg"]) == pytest.approx((3 * 8.76 * 6, 3 * 8.76 * 3))


def test_a_plan_and_its_validation_serve_the_grown_load():
    hub = heat_pump(50, size={"max": 300, "cost": 1e4, "life_years": 9}, input_curve=None)
    hub = load_hub(hub, load={"l": {"growth": 0.1}}, planning={"growth_years": 2})
    found = plan(hub, validate="rule")
    assert found.capacities["pump"] == pytest.approx(60.5)
    assert found.results["validation"]["realised"]["annual_cost"] == pytest.approx(
        found.annual_cost
    )
    assert found.hub.load["l"].kw == 50


@pytest.mark.parametrize("memory_hours", [0, 6])
def test_sunshine_has_its_beta_distribution(memory_hours):
    profile = {"peak": [0, 0.8], "alpha": 2, "beta": 5, "memory_hours": memory_hours}
    pv = {"carrier": "electricity", "capacity_kw": 1, "profile": profile}
    days = load_site(make_hub(days=1500, renewable={"pv": pv})).truth.profile.reshape(-1, 24)
    assert not days[:, :12].any()
    assert stats.kstest(days[:, 14] / 0.8, stats.beta(2, 5).cdf).pvalue > 0.01
    persistence = np.corrcoef(days[:, 14], days[:, 15])[0, 1]
    assert persistence == pytest.approx(np.exp(-1 / 6) * bool(memory_hours), abs=0.06)
