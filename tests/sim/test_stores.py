"""Stores with powers of their own, without grid charging, and with a reserve."""

import numpy as np
import pytest
from hubs import at, load, make_hub, random_hub, store
from random_features import with_stores

from ehgym.data import load_site
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.errors import InputError
from ehgym.eval import compare, dispatch
from ehgym.hub import load_hub


def home(battery, price=0.1, grid=(), **keys):
    """A load of 1 kW and an empty battery of 10 kWh."""
    return make_hub(
        supply={"grid": {"price": price, **dict(grid)}},
        load={"home": load(1)},
        storage={"battery": store(10, **{"soc_initial": 0} | battery)} | keys.pop("storage", {}),
        **keys,
    )


def pv(kw, profile):
    return {"pv": {"carrier": "electricity", "capacity_kw": kw, "profile": profile}}


def levels_under(hub, wish, steps):
    env = EnergyHubEnv(hub)
    env.reset(options={"episode": 0})
    infos, levels = [], []
    for _ in range(steps):
        infos.append(env.step([wish])[4])
        levels.append(env.get_state()["contents"]["level_kwh"][0, 0])
    return levels, infos


@pytest.mark.parametrize(
    ("keys", "shifted_kwh"),
    [({"charge_kw": 0.5}, 6), ({"discharge_kw": 0.25}, 3), ({"charge_kw": 9, "c_rate": 0.05}, 6)],
)
def test_each_direction_has_its_own_power(keys, shifted_kwh):
    best = dispatch(home(keys, [0.1, 0.3]))
    assert best.cost == pytest.approx(12 * 0.4 - 0.2 * shifted_kwh)
    assert best.replayed_cost == pytest.approx(best.cost)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_two_stores_share_what_the_renewables_make(step_minutes):
    """The PV makes 6 kWh while power costs 0.1. Stored, they replace 6 kWh at 0.3."""
    solar = {"grid_charging": False, "soc_initial": 0}
    others = {"storage": {"second": store(10, **solar)}, "renewable": pv(1, [1, 0, 0, 0])}
    best = dispatch(home(solar, [0.1, 0.3], step_minutes=step_minutes, **others))
    assert best.cost == pytest.approx(12 * 0.1 + 6 * 0.3)
    assert best.replayed_cost == pytest.approx(best.cost)


def test_a_store_is_not_paid_to_import_while_the_pv_is_curtailed():
    best = dispatch(home({"grid_charging": False}, -0.1, renewable=pv(2, 1)))
    assert best.cost == pytest.approx(-24 * 0.1)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_a_reserve_is_not_spent_on_dear_hours(step_minutes):
    """Of 10 kWh, 6 must stay until 18:00, when power turns cheaper."""
    keys = {"soc_min": [0, 0, 0.6, 0]}
    best = dispatch(home(keys, [0.1, 0.1, 0.5, 0.1], step_minutes=step_minutes))
    assert best.cost == pytest.approx(22 * 0.1 + 2 * 0.5)
    assert best.replayed_cost == pytest.approx(best.cost)


def test_a_reserve_that_rises_too_fast_is_filled_at_full_power_and_paid_for():
    hub = home({"soc_min": [0] + [0.5] * 23, "charge_kw": 2})
    levels, infos = levels_under(hub, -1.0, 5)
    assert levels == pytest.approx([0, 2, 4, 5, 5])
    assert [i["cost_breakdown"]["store_shortfall"] for i in infos] == pytest.approx([0, 3, 1, 0, 0])
    assert dispatch(hub).cost == pytest.approx(29 * 0.1 + 1)  # it starts an hour earlier


@pytest.mark.parametrize("controller", ["rule", "mpc"])
def test_controllers_fill_a_reserve_in_time(controller):
    hub = home({"soc_min": [0, 0, 0.8, 0], "charge_kw": 2}, [0.1, 0.2, 0.5, 0.1])
    episodes = compare(hub, [controller], jobs=1).episodes
    assert episodes["cost.store_shortfall"][episodes["controller"] == controller].tolist() == [0]


def test_a_reserve_that_cannot_be_filled_makes_no_energy():
    hub = home({"soc_min": [0.5], "grid_charging": False}, renewable=pv(1, 0))
    best = dispatch(hub)
    assert [best.cost, best.replayed_cost] == pytest.approx([24 * (0.1 + 5)] * 2)


def test_the_reserve_carries_the_load_through_an_outage():
    outage = {"outages": [{"start": at(2), "hours": 3}]}
    hub = home({"soc_min": [0.5], "soc_initial": 0.5}, grid=outage)
    levels, infos = levels_under(hub, -1.0, 6)
    assert levels == pytest.approx([5, 5, 4, 3, 2, 5])
    assert sum(info["unserved_kwh"] for info in infos) == 0
    assert dispatch(hub).cost == pytest.approx(24 * 0.1)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"soc_min": [0.2, 0.9], "soc_max": 0.8}, "soc_min"),
        ({"soc_min": -0.1}, "soc_min"),
        ({"soc_min": {"scenarios": [[20]], "probabilities": [1]}}, "soc_min"),
        ({"grid_charging": False}, "grid_charging"),
        ({"charge_kw": 0, "soc_min": 0.2, "soc_initial": 0.2, "loss_per_hour": 0.1}, "charge_kw"),
        ({"ageing": {"replacement_cost_per_kwh": 100, "depth_exponent": 0.5}}, "depth_exponent"),
    ],
)
def test_nonsense_is_refused_by_its_key(keys, named):
    with pytest.raises(InputError, match=named):
        load_site(home(keys))


@pytest.mark.parametrize("seed", range(12))
def test_replay_bound_and_limits_hold_on_random_hubs(seed, tmp_path):
    rng = np.random.default_rng(seed)
    hub = random_hub(seed, (15, 60)[seed % 2], tmp_path, format=1 + seed % 3 // 2)
    site = load_site(load_hub(with_stores(hub, rng)))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    envs, costs = EnergyHubVectorEnv(64, site, action_mode="full"), 0.0
    envs.reset(options={"episode": episode})
    layout = envs._simulator.layout
    solar = np.flatnonzero(layout.level_table["renewables_only"])
    for _ in range(*site.episodes.bounds(episode)):
        costs += envs.step(rng.uniform(-1.3, 1.3, envs.action_space.shape))[4]["cost"]
        kw = envs.get_state()["kw"]
        made_kw = kw[:, layout.renewables] @ layout.gain[layout.renewables]
        assert (made_kw + kw[:, solar].clip(min=0) @ layout.gain[solar] >= -1e-9).all()
        assert layout.by_component(kw)[1].sum(axis=1) == pytest.approx(0, abs=1e-6)
    assert costs.min() >= best.bound - 1e-6
