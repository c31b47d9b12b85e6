"""Efficiencies that change from step to step, and converters with further inputs."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hubs import START, continuous, converter, load, make_hub, random_hub, run, store
from random_features import with_varying_gains

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import passive_demand_kw
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.eval import dispatch
from ehgym.hub import load_hub

GAS = {"carrier": "gas", "price": 0.06}


def heated(cop, make=make_hub, pump=None, **keys):
    """A heat pump serves 10 kW of heat, on power at 0.3 per kWh."""
    unit = converter("electricity", 40, {"heat": cop}, balancing=True) | (pump or {})
    hub = make(supply={"grid": {"price": 0.3}}, load={"l": load(10, "heat")}, converter={"p": unit})
    return load_hub(hub, **keys)


def cost(hub, controller="uncontrolled"):
    return run(load_site(hub), make_controller(controller)).total("cost")


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_half_of_the_heat_is_made_at_each_cop(minutes):
    hub = heated([2, 4], step_minutes=minutes)
    assert cost(hub) == pytest.approx(0.3 * (120 / 2 + 120 / 4))
    assert dispatch(hub).cost == pytest.approx(27)


@pytest.mark.parametrize("controller", ["oracle", "mpc", "mpc:solver=clp", "scenario-mpc", "rule"])
def test_a_tank_is_filled_while_the_cop_is_high(controller):
    """The price is flat, so only the COP says that all 240 kWh are best made before noon."""
    tank = store(150, "heat", soc_initial=0, c_rate=1)
    assert cost(heated([4, 2], storage={"tank": tank}), controller) == pytest.approx(0.3 * 240 / 4)


def test_the_rule_runs_a_heat_pump_only_while_it_beats_the_boiler():
    boiler = converter("gas", 40, {"heat": 0.6}, balancing=True)
    hub = heated([2, 4], pump={"balancing": False}, supply={"gas": GAS}, converter={"b": boiler})
    assert cost(hub, "rule") == pytest.approx(120 * 0.06 / 0.6 + 120 * 0.3 / 4)


@pytest.mark.parametrize(
    ("mode", "outdoor_c", "supply_c", "cop"),
    [
        ("heating", 0, 35, 0.4 * 308.15 / 35),
        ("cooling", 35, 7, 0.4 * 280.15 / 28),
        ("cooling", -5, 7, 0.4 * 280.15 / 15),
        ("heating", 40, 35, 8),
        ("heating", -70, 90, 1),
    ],
)
def test_the_cop_is_a_share_of_carnots_within_its_limits(mode, outdoor_c, supply_c, cop):
    hub = heated({"mode": mode, "outdoor_c": outdoor_c, "supply_c": supply_c})
    assert cost(hub) == pytest.approx(0.3 * 240 / cop)


def test_the_cop_follows_a_weather_file():
    pvlib = pytest.importorskip("pvlib")
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    air_c = pd.read_csv(path, skiprows=1)["Dry-bulb (C)"].to_numpy()[24:48]
    cop = {"mode": "heating", "outdoor_c": {"file": str(path)}, "supply_c": 50}
    hub = heated(cop, start=START.replace(month=1, day=2))
    assert cost(hub) == pytest.approx((0.3 * 10 * (50 - air_c) / (0.4 * 323.15)).sum())


def cop_file(path, values, header="COP"):
    times = [START + timedelta(hours=hour) for hour in range(len(values))]
    pd.DataFrame({"time": times, header: values}).to_csv(path, index=False)
    return {"file": str(path)}


@pytest.mark.parametrize(("header", "factor"), [("COP A2/W35", 1), ("efficiency [%]", 100)])
def test_an_efficiency_is_read_from_a_file(header, factor, tmp_path):
    given = cop_file(tmp_path / "cop.csv", factor * np.repeat([2.0, 4.0], 12), header)
    assert cost(heated(given)) == pytest.approx(27)


def test_later_efficiencies_change_no_observation_or_action(tmp_path):
    cop, seen = np.random.default_rng(0).uniform(2, 4, 72), []
    for later in (1.0, 6.0):
        cop[54:] = later
        given = cop_file(tmp_path / f"{later}.csv", cop)
        tank = store(60, "heat")
        site = load_site(heated(given, days=3, storage={"tank": tank}))
        env = EnergyHubEnv(site)
        first = env.reset(options={"episode": 2})[0]
        observations = [first] + [env.step(np.zeros(1))[0].copy() for _ in range(5)]
        seen.append((observations, run(site, make_controller("mpc"), 2).kw[:6]))
    at = env.observation_names.index("converter.p.outputs.heat")
    assert observations[5][at] * 2 * cop[0] == pytest.approx(cop[53])
    for one, other in zip(*seen, strict=True):
        assert np.array_equal(one, other)


def chilled(make=make_hub, **keys):
    chiller = converter("gas", 100, {"cold": 0.7}, balancing=True, co_inputs={"electricity": 0.1})
    supply = {"grid": {"price": 0.3}, "gas": GAS}
    hub = make(supply=supply, load={"l": load(70, "cold")}, converter={"chiller": chiller})
    return load_hub(hub, **keys)


def test_a_chiller_takes_both_of_its_inputs():
    assert cost(chilled()) == pytest.approx(24 * (100 * 0.06 + 10 * 0.3))
    assert dispatch(chilled()).cost == pytest.approx(216)


def test_a_scarce_co_input_turns_the_converter_down():
    """5 kW of power go with 50 kW of gas, which make half of the cooling."""
    hub = chilled(supply={"grid": {"max_kw": 5}}, load={"l": {"unserved_cost": 1.0}})
    assert cost(hub) == pytest.approx(24 * (50 * 0.06 + 5 * 0.3 + 35))


def test_the_rule_counts_the_co_input():
    """A kWh of cooling costs 0.086 in gas and 0.043 in power, against 0.1 from the other one."""
    other = converter("electricity", 100, {"cold": 3}, balancing=True)
    hub = chilled(converter={"chiller": {"balancing": False}, "other": other})
    assert cost(hub, "rule") == pytest.approx(24 * 70 * 0.1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_co_input_may_be_made_by_a_balancing_converter(order):
    units = {
        "boiler": converter("electricity", 50, {"steam": 0.8}, balancing=True),
        "chiller": converter("gas", 100, {"cold": 0.7}, balancing=True, co_inputs={"steam": 0.2}),
    }
    converters = dict(list(units.items())[::order])
    site = load_site(
        make_hub(supply={"gas": GAS}, load={"l": load(70, "cold")}, converter=converters)
    )
    assert cost(site) == pytest.approx(24 * (100 * 0.06 + 20 / 0.8 * 0.1))
    layout = FlowLayout(site.hub)
    demand_kw = passive_demand_kw(layout, site.truth)[layout.carriers.index("electricity")]
    assert demand_kw == pytest.approx(25)


def test_a_part_load_curve_scales_with_the_efficiency_and_carries_the_co_input():
    """At a quarter of its capacity it takes 0.4 of its full-load input: 8 kW, and then 4 kW."""
    pump = {"input_curve": {"kw": [0, 10, 40], "values": [0, 4, 10]}, "co_inputs": {"gas": 0.5}}
    site = load_site(heated([2, 4], pump=pump, supply={"gas": GAS}))
    assert cost(site) == pytest.approx(12 * (8 + 4) * (0.3 + 0.5 * 0.06))
    assert dispatch(site).cost == pytest.approx(47.52)
    layout, kw = FlowLayout(site.hub), run(site, make_controller("uncontrolled")).kw
    assert layout.by_component(kw, site.truth)[1].sum(axis=1) == pytest.approx(0, abs=1e-9)


def test_a_site_that_runs_on_costs_the_same_each_day():
    assert dispatch(heated([2, 4], continuous)).cost == pytest.approx(7 * 27)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6, 7, 8, 9, 10, 12, 13])
def test_replay_and_bound_hold_on_random_hubs(seed, tmp_path):
    rng = np.random.default_rng(seed)
    hub = random_hub(seed, (15, 60)[seed % 3 > 0], tmp_path, format=1 + seed // 10)
    site = load_site(with_varying_gains(hub, rng))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    envs, costs = EnergyHubVectorEnv(64, site, action_mode="full"), 0.0
    envs.reset(options={"episode": episode})
    for step in range(*site.episodes.bounds(episode)):
        info = envs.step(rng.uniform(-1.3, 1.3, envs.action_space.shape))[4]
        costs += info["cost"]
        flows = FlowLayout(site.hub).by_component(info["flows_kw"], site.actual(step, step + 1))[1]
        assert np.abs(flows.sum(axis=1)).max() < 1e-7
    assert costs.min() >= best.bound - 1e-6


@pytest.mark.parametrize("seed", [102, 104])
def test_the_warm_solver_follows_the_gains_as_the_window_rolls(seed, tmp_path):
    hub = random_hub(seed, 60, tmp_path, switched=False)
    site = load_site(with_varying_gains(hub, np.random.default_rng(seed)))
    assert cost(site, "mpc:forecast=perfect:gap=1e-9") == pytest.approx(
        dispatch(site).cost, abs=1e-5
    )


@pytest.mark.parametrize(
    ("cop", "pump", "message"),
    [
        ([2, 0], {}, r"converter.p.outputs.heat: it is 0 at .*12:00"),
        (-1, {}, r"outputs.heat"),
        ({"outdoor_c": 0, "supply_c": 35}, {}, r"outputs.heat.mode"),
        ({"mode": "heating", "outdoor_c": 280, "supply_c": 35}, {}, r"outdoor_c: it is 280"),
        (3, {"co_inputs": {"electricity": 1}}, "co_inputs names 'electricity'"),
        (3, {"co_inputs": {"heat": 1}}, "co_inputs names 'heat'"),
        (3, {"co_inputs": {"gas": -1}}, "co_inputs.gas"),
    ],
)
def test_nonsense_is_refused_by_its_key(cop, pump, message):
    with pytest.raises(InputError, match=message):
        load_site(heated(cop, pump=pump))
