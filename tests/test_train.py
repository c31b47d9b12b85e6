import json

import minari
import numpy as np
import pandas as pd
import pytest
import stable_baselines3 as sb3
from hubs import car, fleet, load, make_hub, series, store
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ehgym import InputError
from ehgym.controllers.policy_file import Network
from ehgym.data import load_site
from ehgym.env import EnergyHubEnv
from ehgym.eval import compare
from ehgym.train import HubVecEnv, record, train
from ehgym.train.export import export_network
from ehgym.train.recipe import read_recipe
from ehgym.train.standardised import StandardisedHubs

ARBITRAGE = {
    "supply": {"grid": {"price": [0.1, 0.5, 0.1]}},
    "storage": {"b": store(c_rate=0.15, end_shortfall_cost=0.3)},
    "load": {"l": load(30)},
}


SMALL = {"copies": 4, "algorithm": {"batch_size": 32, "policy_kwargs": {"net_arch": [16]}}}


def small(algo):
    own = {"n_steps": 8} if algo == "ppo" else {"learning_starts": 100, "buffer_size": 500}
    return {"algo": algo, "steps": 960, "recipe": SMALL | {"algorithm": SMALL["algorithm"] | own}}


def weights(folder):
    return np.concatenate([w.ravel() for w in Network.load(folder / "policy.npz").weights])


def curve(folder):
    return pd.read_csv(folder / "curve.csv").drop(columns="seconds")


def test_an_agent_learns_and_its_folder_is_a_controller(tmp_path):
    hub = make_hub(days=28, **ARBITRAGE)
    assert train(hub, tmp_path, steps=40_000)["steps"] >= 40_000
    assert compare(hub, [str(tmp_path)]).summary["score"].iloc[0] > 0.7
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("validation/cost")
    assert [event.value for event in events] == pytest.approx(
        curve(tmp_path)["validation_cost"].tolist()
    )
    recorded = json.loads((tmp_path / "run.json").read_text())
    assert recorded["versions"]["stable-baselines3"] == sb3.__version__
    assert recorded["settings"]["environment"]["action_mode"] == "fleet"


@pytest.mark.parametrize("algo", ["ppo", "sac", "td3"])
def test_the_exported_network_acts_as_the_agent_does(algo, office):
    env = StandardisedHubs(4, office, office.episodes.train[:9], action_mode="fleet")
    agent = read_recipe(algo, small(algo)["recipe"], None).build(algo, env, 0).learn(400)
    standardised = env.reset()
    raw = (standardised * env.spread + env.mean) * env.observation_scales
    expected = agent.predict(standardised, deterministic=True)[0]
    assert export_network(agent, env, {})(raw) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("algo", ["ppo", "sac", "td3"])
def test_a_resumed_run_ends_exactly_as_an_undisturbed_one(algo, tmp_path):
    def interrupt(done, total):
        if done > 500:
            raise KeyboardInterrupt

    site, calm, stopped = load_site(make_hub(days=28, **ARBITRAGE)), tmp_path / "a", tmp_path / "b"
    train(site, calm, **small(algo))
    with pytest.raises(KeyboardInterrupt):
        train(site, stopped, progress=interrupt, **small(algo))
    with pytest.raises(InputError, match="unfinished run"):
        train(site, stopped, resume=False, **small(algo))
    seen = []
    train(site, stopped, progress=lambda done, _: seen.append(done), **small(algo))
    assert min(seen) > 400
    assert curve(stopped).equals(curve(calm))
    assert np.array_equal(weights(stopped), weights(calm))


def test_the_best_seed_and_checkpoint_are_chosen_on_validation_days(tmp_path):
    hub = make_hub(days=28, **ARBITRAGE)
    results = train(hub, tmp_path, seed=5, seeds=2, **small("ppo"))
    lowest = {seed: curve(tmp_path / f"seed-{seed}")["validation_cost"].min() for seed in (5, 6)}
    assert results["best_seed"] == min(lowest, key=lowest.get)
    costs = compare(hub, [str(tmp_path)], split="all", episodes=None).episodes["cost"]
    assert costs[[7, 15]].mean() == pytest.approx(min(lowest.values()), rel=1e-5)


@pytest.mark.parametrize(("day", "matters"), [(23, False), (3, True)])
def test_test_days_play_no_part(day, matters, tmp_path):
    for name, factor in (("a", 1), ("b", 5)):
        kw = np.random.default_rng(0).uniform(5, 40, (35, 24))
        kw[day] *= factor
        hub = make_hub(days=35, **ARBITRAGE | {"load": {"l": load(series(tmp_path, kw.ravel()))}})
        train(hub, tmp_path / name, **small("ppo"))
    assert curve(tmp_path / "a").equals(curve(tmp_path / "b")) != matters


def test_a_controller_is_recorded_cloned_and_fine_tuned(tmp_path):
    cars = [
        car(24 * day + 8, 24 * day + 20, 20, stated_departure=24 * day + 20) for day in range(28)
    ]
    hub = make_hub(days=28, fleet=fleet(tmp_path, cars), **ARBITRAGE)
    record(hub, tmp_path / "shown", "mpc", episodes=5)
    dataset = minari.MinariDataset(tmp_path / "shown" / "data")
    first = dataset[0]
    assert (dataset.total_steps, first.actions.shape, first.terminations[-1]) == (
        120,
        (24, 2),
        True,
    )
    # The battery saves 100 * 0.4, and the car waits for the evening.
    assert first.rewards.sum() == pytest.approx(-0.01 * (240 * 0.7 - 40 + 2))
    for steps in (0, 2000):
        folder, changes = tmp_path / str(steps), {"environment": {"safety": False}}
        train(hub, folder, steps=steps, demonstrations=tmp_path / "shown", recipe=changes)
        assert compare(hub, [str(folder)]).summary["score"].iloc[0] > 0.85
    with pytest.raises(InputError, match="another hub"):
        train(make_hub(days=28, **ARBITRAGE), tmp_path / "x", demonstrations=tmp_path / "shown")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algo": "dqn"}, "algo cannot be 'dqn'"),
        ({"recipe": {"step": 5}}, "Did you mean 'steps'"),
        ({"recipe": {"algorithm": {"gama": 0.9}}}, "does not suit ppo.*gama"),
        ({"recipe": "absent.toml"}, "absent.toml cannot be read"),
        ({"demonstrations": "absent"}, "not a whole dataset"),
    ],
)
def test_bad_settings_are_named(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(make_hub(**ARBITRAGE), tmp_path, **settings)


def test_the_adapter_restarts_in_the_same_step(office):
    batch, single = HubVecEnv(2, office), EnergyHubEnv(office)
    batch.seed(5)
    assert np.array_equal(batch.reset()[1], single.reset(seed=6)[0])
    cost = 0
    for action in np.random.default_rng(0).uniform(-1, 1, (96, 2, 26)):
        observations, rewards, ended, infos = batch.step(action)
        last, reward, terminated, _, info = single.step(action[1])
        cost += info["cost"]
        assert (rewards[1], ended[1]) == (pytest.approx(reward), terminated)
    assert np.array_equal(infos[1]["terminal_observation"], last)
    assert infos[1]["episode"]["cost"] == pytest.approx(cost)
    assert np.array_equal(observations[1], single.reset()[0])
