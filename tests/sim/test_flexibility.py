"""Ramp limits, and minimum up and down times."""

from datetime import timedelta
from itertools import groupby, product

import numpy as np
import pytest
from hubs import CASES, START, continuous, converter, load, make_hub, random_hub, run
from random_features import with_flexibility_limits
from replay_and_bound import assert_replay_and_bound

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.eval import dispatch
from ehgym.hub import load_hub
from ehgym.runs.reliability import reliability

SPIKE = [0.1] * 18 + [0.4] + [0.1] * 5


def engine_site(price=SPIKE, make=continuous, **limits):
    """The engine's power costs 0.15 per kWh."""
    return make(
        supply={"grid": {"price": price}, "gas": {"carrier": "gas", "price": 0.06}},
        load={"plant": load(100)},
        converter={"engine": converter("gas", 100, {"electricity": 0.4}, **limits)},
    )


@pytest.mark.parametrize("shift", [0, 5, 7])
@pytest.mark.parametrize("controller", ["oracle", "mpc"])
@pytest.mark.parametrize(
    ("limits", "saving"),
    [
        ({"min_load": 0.5, "min_up_hours": 4}, 25 - 3 * 50 * 0.05),
        ({"ramp_kw_per_hour": 50}, 25 - 2 * 50 * 0.05),
    ],
)
def test_an_engine_meets_a_spike_within_its_limits(limits, saving, controller, shift):
    """With the shifts, its run lies across midnight and so across the episode's edges."""
    done = run(
        engine_site(np.roll(SPIKE, shift).tolist(), **limits), make_controller(controller), 3
    )
    assert done.total("cost") / 7 == pytest.approx(270 - saving, rel=0.005)
    assert done.fallbacks == 0


def is_allowed(kw, up, down):
    spells = [(is_on, len(list(steps))) for is_on, steps in groupby(kw, lambda own: own > 0)]
    first = 0 if spells[0][0] else 1  # it has been off for long when the episode starts
    return all(steps >= (up if is_on else down) for is_on, steps in spells[first:-1])


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    price, (up, down) = rng.uniform(0, 0.3, 24).round(3), rng.integers(1, 4, 2).tolist()
    limits = {"min_load": 0.5, "min_up_hours": up, "min_down_hours": down, "ramp_kw_per_hour": 25}
    hub = load_hub(engine_site(price.tolist(), make_hub, **limits), episode_hours=7)

    def ramps(kw):
        pairs = zip((0, *kw), kw, strict=False)
        return all(abs(a - b) <= 25 if a and b else a + b <= 50 for a, b in pairs)

    courses = (
        kw for kw in product((0, 50, 75, 100), repeat=7) if ramps(kw) and is_allowed(kw, up, down)
    )
    least = min(100 * price[:7].sum() + (0.15 - price[:7]) @ kw for kw in courses)
    assert dispatch(hub).cost == pytest.approx(least)


@pytest.mark.parametrize("balancing", [False, True])
def test_no_action_breaks_them(balancing):
    limits = {"min_load": 0.4, "min_up_hours": 1, "min_down_hours": 0.75, "ramp_kw_per_hour": 60}
    hub = load_hub(
        engine_site(make=make_hub, balancing=balancing, **limits),
        step_minutes=15,
        load={"plant": {"kw": [100, 0, 70, 10] * 4}},
    )
    envs, rng = EnergyHubVectorEnv(40, hub, action_mode="full"), np.random.default_rng(0)
    envs.reset(seed=0)
    shape = envs.action_space.shape
    kw = np.array(
        [envs.step(rng.uniform(-1.5, 1.5, shape))[4]["flows_kw"][:, 0] for _ in range(96)]
    )
    assert all(is_allowed(own, 4, 3) for own in kw.T)
    is_running = (kw[1:] > 0) & (kw[:-1] > 0)
    assert np.abs(np.diff(kw, axis=0))[is_running].max() == pytest.approx(15)
    assert np.abs(np.diff(kw, axis=0))[~is_running].max() == pytest.approx(40, abs=1e-3)


def test_output_that_nothing_can_take_is_paid_for():
    """It starts for a load that is gone an hour later, and must stay at 50 kW for two more."""
    hub = load_hub(
        engine_site(make=make_hub, min_load=0.5, min_up_hours=3),
        load={"plant": {"kw": [100] + [0] * 23}},
    )
    env = EnergyHubEnv(hub)
    env.reset(seed=0)
    paid = [env.step([action])[4]["cost_breakdown"]["forced_running"] for action in (1, -1, -1, -1)]
    assert paid == [0, 50 * 1000, 50 * 1000, 0]


@pytest.mark.parametrize("failing", ["converter", "supply"])
def test_a_failure_of_the_engine_or_of_its_fuel_stops_it_at_once(failing):
    outage = {"outages": [{"start": START + timedelta(hours=2), "hours": 1}]}
    limits = {"min_load": 0.5, "min_up_hours": 6, "min_down_hours": 2, "ramp_kw_per_hour": 50}
    name = {"converter": "engine", "supply": "gas"}[failing]
    hub = load_hub(engine_site(0.3, make_hub, **limits), **{failing: {name: outage}})
    best = dispatch(hub)
    assert best.steps["converter.engine.kw"][:6].tolist() == pytest.approx([50, 100, 0, 0, 50, 100])
    assert best.replayed_cost == pytest.approx(best.cost)


@pytest.mark.parametrize("seed", range(16))
def test_replay_and_bound_hold_on_random_hubs(seed, tmp_path):
    step_minutes, rng = (15, 60)[seed % 2], np.random.default_rng(seed)
    hub = random_hub(seed, step_minutes, tmp_path, format=1 + seed // 8)
    site = load_site(with_flexibility_limits(hub, rng))
    assert_replay_and_bound(site, rng)


def test_a_minimum_time_of_over_a_week_is_refused_by_its_key():
    with pytest.raises(InputError, match="min_up_hours"):
        engine_site(min_up_hours=1000)


def test_the_optimum_of_a_week_is_that_of_pypsa():
    """The figure is PyPSA 1.4.0's, from benchmarks/pypsa_commitment.py."""
    best = dispatch(CASES / "commitment-week.toml")
    assert (best.cost, best.replayed_cost) == pytest.approx((6828.085632,) * 2, abs=1e-3)


@pytest.mark.parametrize(("hours", "saving"), [(4, 25 - 3 * 2.5), (6, 25 - 5 * 2.5), (12, 0)])
def test_the_rule_starts_only_if_the_whole_minimum_time_pays(hours, saving):
    done = run(engine_site(min_load=0.5, min_up_hours=hours), make_controller("rule"), 3)
    assert done.total("cost") / 7 == pytest.approx(270 - saving, rel=0.005)


def test_the_rule_does_not_start_for_a_load_that_ends_too_soon():
    hub = load_hub(
        engine_site(0.4, make_hub, min_load=0.5, min_up_hours=3),
        load={"plant": {"kw": [0] * 5 + [100] * 2 + [0] * 17}},
    )
    assert run(hub, make_controller("rule")).total("cost") == pytest.approx(200 * 0.4)


def test_a_reliability_run_keeps_them_after_a_failure():
    """70 kW are lost for the four hours off, and 20 kW for an hour after each of two starts."""
    limits = {"min_load": 0.5, "min_up_hours": 3, "min_down_hours": 4, "ramp_kw_per_hour": 20}
    outages = [{"start": START + timedelta(hours=10), "hours": 1}]
    hub = load_hub(
        engine_site(make=make_hub, outages=outages, **limits), supply={"grid": {"max_kw": 30}}
    )
    found = reliability(hub, "rule", years=3)["carriers"]["electricity"]
    assert found["eens_kwh"] == pytest.approx(365 * (4 * 70 + 2 * 20))
