"""The chargers' shared circuit, minimum power and taper."""

import numpy as np
import pytest
from hubs import car, continuous, fleet, make_hub, random_hub, run, vans
from random_features import with_charger_limits

from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.env import EnergyHubVectorEnv
from ehgym.errors import InputError
from ehgym.eval import dispatch
from ehgym.sim.ledger import LEDGER
from ehgym.sim.simulator import Simulator

CONTROLLERS = ["uncontrolled", "rule", "mpc", "cc-mpc", "oracle"]


def battery_car(arrival, departure, arrival_soc, target_soc, capacity_kwh=50):
    return {
        "arrival": arrival,
        "departure": departure,
        "stated_departure": departure,
        "capacity_kwh": capacity_kwh,
        "arrival_soc": arrival_soc,
        "target_soc": target_soc,
    }


def first_step_kw(hub, action):
    simulator = Simulator(load_site(hub))
    simulator.start(np.array([0]))
    simulator.step(np.array([action], dtype=float))
    return simulator.state.kw[0, simulator.layout.chargers].tolist()


def three_cars(folder, **keys):
    """Their chargers are in the order of rising laxity."""
    cars = [battery_car(-n / 60, 9 - 2 * n, 0.5, 0.8) for n in (3, 2, 1)]
    return fleet(folder, cars, chargers=3, **keys)


def test_a_circuit_cuts_all_evs_by_one_share_in_both_directions(tmp_path):
    garage = three_cars(tmp_path, max_kw=[6, 30], discharge_kw=10)
    hub = make_hub(fleet=garage, supply={"grid": {"max_export_kw": 100}})
    assert first_step_kw(hub, [1, 0.5, 0]) == pytest.approx([4, 2, 0])
    assert first_step_kw(hub, [-1, 0, -0.5]) == pytest.approx([-4, 0, -2])


@pytest.mark.parametrize("limited", ["circuit", "grid"])
def test_a_shortage_switches_off_the_ev_that_can_wait_longest(tmp_path, limited):
    limit = {"max_kw": 10}
    garage = three_cars(tmp_path, min_charge_kw=4, **limit if limited == "circuit" else {})
    hub = make_hub(fleet=garage, supply={"grid": limit if limited == "grid" else {}})
    assert first_step_kw(hub, [1, 1, 1]) == pytest.approx([5, 5, 0])


def test_a_set_point_under_the_minimum_is_rounded(tmp_path):
    hub = make_hub(fleet=three_cars(tmp_path, min_charge_kw=4))
    assert first_step_kw(hub, [0.1, 0.3, 0.5]) == pytest.approx([0, 4, 5])


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_no_control_stops_exactly_at_the_target(tmp_path, step_minutes):
    garage = fleet(tmp_path, [car(1, 9, 10.1)], min_charge_kw=10)
    best = dispatch(make_hub(fleet=garage, step_minutes=step_minutes))
    assert (best.cost, best.replayed_cost) == pytest.approx((1.01, 1.01))
    hub = make_hub(fleet=garage, step_minutes=step_minutes)
    assert run(hub, make_controller("uncontrolled")).total("cost") == pytest.approx(1.01)


def test_a_minimum_above_the_spare_pv_makes_the_oracle_buy():
    """15 kWh at 5 kW take three hours, and 3 kW are bought in each."""
    pv = {"carrier": "electricity", "capacity_kw": 2, "profile": [0, 1, 1, 0]}
    depot = vans([(8, 18)], cars=1, need_kwh=15, min_charge_kw=5)
    best = dispatch(continuous(price=0.3, renewable={"pv": pv}, fleet=depot))
    assert (best.cost, best.replayed_cost) == pytest.approx([7 * 9 * 0.3] * 2)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_the_taper_follows_its_closed_form(tmp_path, step_minutes):
    """Full power lasts 1.3 h. The last 10 kWh of room then shrink with a time constant of 1 h."""
    garage = fleet(tmp_path, [battery_car(0, 3, 0.54, 1.0)], taper_from_soc=0.8)
    hub = make_hub(fleet=garage, step_minutes=step_minutes)
    result = run(hub, make_controller("uncontrolled"))
    lacking_kwh = 10 * np.exp(-1.7)
    assert result.total("car_shortfall_kwh") == pytest.approx(lacking_kwh, abs=0.01)
    assert result.total("cars_short") == 0
    assert dispatch(hub).cost == pytest.approx(result.total("cost"))


def waiting_pays(folder, **keys):
    cars = [battery_car(0, 12, 0.5, 0.98), battery_car(0, 12, 0.6, 0.93, capacity_kwh=70)]
    garage = fleet(folder, cars, chargers=2, min_charge_kw=4, taper_from_soc=0.7, **keys)
    return make_hub(fleet=garage, supply={"grid": {"price": np.linspace(0.3, 0.1, 24).tolist()}})


@pytest.mark.parametrize(
    "name", [*CONTROLLERS, "cc-mpc:method=scenarios", "cc-mpc:method=cvar", "day-ahead"]
)
def test_controllers_get_evs_ready_in_spite_of_all_limits(tmp_path, name):
    circuit = {} if name == "day-ahead" else {"max_kw": 12}
    result = run(waiting_pays(tmp_path, **circuit), make_controller(name))
    assert result.total("car_shortfall_kwh") == pytest.approx(0, abs=1e-4)


def test_the_safety_layer_starts_early_enough(tmp_path):
    envs = EnergyHubVectorEnv(1, waiting_pays(tmp_path), safety=1.0)
    envs.reset(options={"episode": 0})
    infos = [envs.step(np.zeros((1, 2)))[4] for _ in range(12)]
    assert infos[0]["cost"] == 0
    assert infos[-1]["cars"] == 2
    assert infos[-1]["car_shortfall_kwh"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_replay_bound_and_limits_hold_on_random_hubs(seed, tmp_path):
    step_minutes, rng = (15, 60)[seed % 2], np.random.default_rng(seed)
    hub = random_hub(seed, step_minutes, tmp_path, format=1 + seed // 4 % 2)
    site = load_site(with_charger_limits(hub, rng))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    simulator, costs = Simulator(site, 32), 0.0
    simulator.start(np.array([episode]))
    layout = simulator.layout
    for step in range(*site.episodes.bounds(episode)):
        ledgers = simulator.step(rng.uniform(-1.3, 1.3, (32, len(layout.names)))).ledgers
        costs += ledgers[:, LEDGER.index("cost")]
        for flows, limit_kw in zip(
            layout.charger_banks.values(), site.truth.of("circuit_kw"), strict=True
        ):
            assert abs(simulator.state.kw[:, flows].sum(axis=1)).max() <= limit_kw[step] + 1e-6
    assert costs.min() >= best.bound - 1e-6


@pytest.mark.parametrize(
    "keys", [{"min_charge_kw": 12}, {"taper_from_soc": 80}, {"max_kw": [5, -1]}]
)
def test_a_senseless_limit_is_refused_by_its_key(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        make_hub(fleet=vans([(8, 18)], **keys))
