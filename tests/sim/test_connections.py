"""Connection limits that change with time, and PV with a battery behind one inverter."""

import numpy as np
import pytest
from hubs import continuous, converter, load, make_hub, random_hub, run, series, store
from random_features import with_connections

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.data.layout import FlowLayout
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.eval import dispatch
from ehgym.hub import load_hub
from ehgym.planning.periods.typical_days import typical_days

SUN = [0] * 8 + [0.25, 0.5, 1, 1, 1, 1, 0.5, 0.25] + [0] * 8
DIMMED = [20] * 17 + [4] * 3 + [20] * 4


def hybrid(make=continuous, **inverter):
    """Of 44 kWh of PV, 8 meet the load, 24 can be exported, and the inverter clips 12."""
    return make(
        supply={"grid": {"price": 0.3, "export_price": 0.1, "max_export_kw": 20}},
        load={"home": load(1)},
        renewable={"pv": {"carrier": "dc", "capacity_kw": 8, "profile": SUN}},
        storage={"battery": store(12, "dc")},
        converter={"inverter": converter("dc", 5, {"electricity": 1}, balancing=True, **inverter)},
    )


def daily_cost(hub, controller):
    done = run(hub, make_controller(controller), 3 * hub.is_continuous)
    assert done.fallbacks == 0
    return done.total("cost") / (len(done.steps) * hub.step_hours / 24)


@pytest.mark.parametrize(
    ("make", "keys", "exported_kwh"),
    [
        (continuous, {}, 24),
        (continuous, {"passes_surplus": False}, 0),
        (make_hub, {}, 0),
        (make_hub, {"passes_surplus": True}, 24),
    ],
)
@pytest.mark.parametrize("step_minutes", [5, 60])
def test_an_inverter_passes_on_the_surplus(make, keys, exported_kwh, step_minutes):
    hub = load_hub(hybrid(make, **keys), step_minutes=step_minutes)
    assert daily_cost(hub, "uncontrolled") == pytest.approx(16 * 0.3 - exported_kwh * 0.1)


@pytest.mark.parametrize(("controller", "most"), [("oracle", -1.2), ("mpc", -1.1), ("rule", -0.6)])
def test_the_battery_keeps_what_the_inverter_would_clip(controller, most):
    assert -1.2 - 1e-6 <= daily_cost(hybrid(), controller) <= most + 1e-6


def test_the_inverter_keeps_to_an_export_limit_that_changes():
    hub = load_hub(hybrid(), supply={"grid": {"max_export_kw": [0, 2]}})
    assert daily_cost(hub, "uncontrolled") == pytest.approx(16 * 0.3 - (2 + 2 + 2 + 1) * 0.1)


@pytest.mark.parametrize("controller", ["oracle", "rule"])
def test_a_rectifier_charges_the_battery_from_the_grid(controller):
    """The 12 kWh of the dear half of the day are bought in the cheap half."""
    hub = load_hub(
        hybrid(),
        supply={"grid": {"price": [0.1, 0.3], "export_price": 0}},
        renewable={"pv": {"capacity_kw": 0}},
        converter={"rectifier": converter("electricity", 5, {"dc": 1}, balancing=True)},
    )
    assert daily_cost(hub, controller) == pytest.approx(24 * 0.1)


@pytest.mark.parametrize("controller", ["oracle", "mpc", "cc-mpc", "day-ahead", "rule"])
def test_a_battery_bridges_the_dimming(controller):
    hub = continuous(
        supply={"grid": {"price": 0.1, "max_kw": DIMMED}},
        load={"home": load(10)},
        storage={"battery": store(20, charge_efficiency=0.9)},
    )
    assert daily_cost(hub, controller) == pytest.approx(0.1 * (240 - 18 + 18 / 0.9), rel=1e-3)


def test_a_limit_from_a_file_is_known_only_as_far_as_it_is_published(tmp_path):
    def seen(limits):
        grid = {"max_kw": series(tmp_path, limits), "published_hours": 3}
        grid["market"] = {"imbalance_fee": 0.01}
        env = EnergyHubEnv(make_hub(supply={"grid": grid}, load={"home": load(10)}))
        observation, now = env.reset(seed=0)[0], env.situation
        expected_kw = now.layout.import_limit_kw(now.forecast(24))[0]
        return [*expected_kw, *observation, *now.committed_kw(24)[0]]

    assert seen([20, 5, 7] + [1] * 21)[:3] == [20, 5, 7]
    assert seen([20, 5, 7] + [1] * 21) == seen([20, 5, 7] + [30] * 21)


def test_a_commitment_counts_only_up_to_the_limit(tmp_path):
    """10 kW are committed before the dimming is known, and only the 4 that flow are paid for."""
    grid = {"max_kw": series(tmp_path, DIMMED), "published_hours": 0}
    grid["market"] = {"imbalance_fee": 0.05}
    done = run(
        make_hub(supply={"grid": grid}, load={"home": load(10)}), make_controller("uncontrolled")
    )
    assert done.committed_kw[:, 0].tolist() == np.minimum(DIMMED, 10).tolist()
    assert (done.total("imports"), done.total("imbalance")) == pytest.approx((22.2, 0))


def test_a_plan_sees_the_day_of_the_tightest_limit(tmp_path):
    limits = np.repeat(20.0 + np.arange(30), 24)
    limits[24 * 17 + 5] = 3
    hub = make_hub(
        days=30, supply={"grid": {"max_kw": series(tmp_path, limits)}}, load={"a": load(9)}
    )
    days = {day.first_step: day for day in typical_days(load_site(hub), 2).each}
    assert days[24 * 17].weight == 1
    assert "tightest supply.grid" in days[24 * 17].label


@pytest.mark.parametrize("seed", range(12))
def test_replay_and_bound_hold_on_random_hubs(seed, tmp_path):
    rng = np.random.default_rng(seed)
    site = load_site(with_connections(random_hub(seed, 60, tmp_path, format=1 + seed // 8), rng))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    envs, costs = EnergyHubVectorEnv(32, site, action_mode="full"), 0.0
    envs.reset(options={"episode": episode})
    layout = FlowLayout(site.hub)
    least, most = -layout.export_limit_kw(site.truth), layout.import_limit_kw(site.truth)
    for step in range(*site.episodes.bounds(episode)):
        info = envs.step(rng.uniform(-1.3, 1.3, envs.action_space.shape))[4]
        costs, kw = costs + info["cost"], info["flows_kw"][:, layout.supplies]
        assert kw == pytest.approx(kw.clip(least[:, step], most[:, step]))
    assert costs.min() >= best.bound - 1e-6


@pytest.mark.parametrize("key", ["max_kw", "max_export_kw"])
def test_a_negative_limit_is_refused_by_its_key(key, tmp_path):
    for given in (-1, [5, -1], series(tmp_path, [5] * 23 + [-1])):
        with pytest.raises(InputError, match=key):
            load_site(make_hub(supply={"grid": {key: given}}))


def test_only_a_balancing_converter_passes_on_a_surplus():
    with pytest.raises(InputError, match="passes_surplus"):
        load_hub(hybrid(passes_surplus=True), converter={"inverter": {"balancing": False}})
