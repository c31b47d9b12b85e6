"""Replay, bound, exact balances and levels within bounds, on random hubs."""

import numpy as np
import pytest
from hubs import random_hub, run

from ehgym.controllers import make_controller
from ehgym.controllers.mpc.oracle import Oracle
from ehgym.data import load_site
from ehgym.data.layout import FlowLayout
from ehgym.env import EnergyHubVectorEnv
from ehgym.eval import dispatch

pytestmark = pytest.mark.parametrize("step_minutes", [5, 15, 60])
COPIES = 64


def wild_actions(rng, shape):
    """Uniform, bang-bang and out-of-range entries."""
    actions = rng.uniform(-1.2, 1.2, shape)
    return np.where(rng.random(shape) < 0.4, actions.round(), actions)


class Gambler(Oracle):
    """The optimal actions, with other commitments."""

    def __init__(self, rng):
        super().__init__()
        self.rng = rng

    def commit(self, ahead):
        kw = super().commit(ahead)
        return kw + self.rng.normal(0, 100, kw.shape) * (self.rng.random(kw.shape) < 0.2)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("hub_format", [1, 2])
def test_the_optimum_replays_and_no_actions_beat_it(hub_format, seed, step_minutes, tmp_path):
    hub, rng = (
        random_hub(seed, step_minutes, tmp_path, format=hub_format),
        np.random.default_rng(seed),
    )
    site = load_site(hub)
    episode = int(site.episodes.for_agents[seed % 2])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, abs=1e-6)
    assert best.bound == pytest.approx(best.cost, abs=1e-5)

    # Nudges to the optimal actions come far closer to the bound than random ones do.
    oracle, layout = run(site, make_controller("oracle"), episode), FlowLayout(site.hub)
    envs = EnergyHubVectorEnv(COPIES, site, action_mode="full")
    envs.reset(options={"episode": episode})
    costs, spread = np.zeros(COPIES), np.geomspace(1e-3, 3, COPIES)[:, None]
    for step, kw in zip(oracle.steps, oracle.kw, strict=True):
        shape = envs.action_space.shape
        nudges = spread * wild_actions(rng, shape) * (rng.random(shape) < spread + 0.05)
        costs += envs.step(layout.action_for(kw, site.actual(step, step + 1)) + nudges)[4]["cost"]
    assert costs.min() >= best.bound - 1e-6
    assert run(site, Gambler(rng), episode).total("cost") >= best.bound - 1e-6


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("mode", ["compact", "full"])
def test_carriers_balance_and_devices_keep_their_limits(seed, mode, step_minutes, tmp_path):
    hub, rng = random_hub(seed, step_minutes, tmp_path), np.random.default_rng(seed)
    envs = EnergyHubVectorEnv(COPIES, hub, action_mode=mode)
    names, site = list(envs.flow_names), envs.site
    envs.reset(options={"episode": 0})
    levels = {name: s.soc_initial * s.capacity_kwh for name, s in hub.storage.items()}
    for step in range(site.episodes.edges[1]):
        observations, *_, info = envs.step(wild_actions(rng, envs.action_space.shape))
        kw, now = dict(zip(names, info["flows_kw"].T, strict=True)), site.actual(step, step + 1)
        surplus = dict.fromkeys(hub.carriers, 0.0)

        def flow(name, carrier, gain, least, most, kw=kw, surplus=surplus):
            assert (kw[name] >= least - 1e-9).all(), name
            assert (kw[name] <= most + 1e-9).all(), name
            surplus[carrier] = surplus[carrier] + gain * kw[name]

        for name, s in hub.supply.items():
            flow(f"supply.{name}", s.carrier, 1, -s.max_export_kw, s.max_kw or np.inf)
        for (name, demand), most in zip(hub.load.items(), now.load_kw, strict=True):
            flow(f"load.{name}", demand.carrier, -1, 0, most)
        flow("renewable.sun", hub.renewable["sun"].carrier, 1, 0, 90 * now.profile[0])
        for name in (name for name, carrier in hub.carrier.items() if carrier.dump):
            flow(f"dump.{name}", name, -1, 0, np.inf)
        for number in range((cars := hub.fleet["garage"]).chargers):
            flow(f"fleet.garage.{number}", cars.carrier, -1, -cars.discharge_kw, cars.charge_kw)
        for name, unit in hub.converter.items():
            output = kw[f"converter.{name}"]
            least = (output > 0) * (unit.min_load - 1e-6) * unit.capacity_kw
            ratios = {unit.input: -1} | unit.outputs
            if curve := unit.input_curve:
                units = unit.capacity_kw / curve.kw[-1]
                drawn = units * np.interp(output / units, curve.kw, curve.values) * (output > 0)
                surplus[unit.input], ratios = surplus[unit.input] - drawn, unit.outputs
            for carrier, ratio in ratios.items():
                gain = ratio / unit.outputs[unit.rated_on]
                flow(f"converter.{name}", carrier, gain, least, unit.capacity_kw)
        for name, s in hub.storage.items():
            power, limit = kw[f"storage.{name}"], s.c_rate * s.capacity_kwh
            flow(f"storage.{name}", s.carrier, -1, -limit, limit)
            stored = np.where(power > 0, s.charge_efficiency, 1 / s.discharge_efficiency) * power
            level = levels[name] * (1 - s.loss_per_hour) ** hub.step_hours + stored * hub.step_hours
            is_served = info["unserved_kwh"] == 0
            assert (level[is_served] >= s.soc_min * s.capacity_kwh - 1e-9).all()
            assert (level <= s.soc_max * s.capacity_kwh + 1e-9).all()
            levels[name] = np.maximum(level, s.soc_min * s.capacity_kwh)
            shown = observations[:, envs.observation_names.index(f"storage.{name}.soc")]
            assert shown == pytest.approx(levels[name] / s.capacity_kwh, abs=1e-6)
        assert max(np.abs(left).max() for left in surplus.values()) < 1e-8


@pytest.mark.parametrize("seed", [101, 102, 104, 105])  # with no market, which commits day by day
def test_mpc_that_knows_everything_equals_the_oracle(seed, step_minutes, tmp_path):
    site = load_site(random_hub(seed, step_minutes, tmp_path, switched=seed == 101))
    informed = run(site, make_controller("mpc:forecast=perfect:gap=1e-9:time_limit=100"))
    assert informed.total("cost") == pytest.approx(dispatch(site).cost, abs=1e-5)
