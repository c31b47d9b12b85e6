import numpy as np
import pytest
from hubs import load, make_hub, store

from ehgym.env import EnergyHubEnv
from ehgym.eval import compare

sb3 = pytest.importorskip("stable_baselines3")

from ehgym.train import HubVecEnv, train  # noqa: E402
from ehgym.train.export import export_network  # noqa: E402

ARBITRAGE = {
    "supply": {"grid": {"price": [0.1, 0.5, 0.1]}},
    "storage": {"b": store(c_rate=0.15, end_shortfall_cost=0.3)},
    "load": {"l": load(30)},
}


def test_an_agent_learns_and_its_folder_is_a_controller(tmp_path):
    hub = make_hub(days=28, **ARBITRAGE)
    assert train(hub, tmp_path, steps=60_000)["steps"] >= 60_000
    assert compare(hub, [str(tmp_path)]).summary["score"].iloc[0] > 0.7


def test_the_exported_network_acts_as_the_agent_does(office):
    env = HubVecEnv(8, office)
    agent = sb3.PPO("MlpPolicy", env, n_steps=32, learning_rate=0.02, seed=0).learn(512)
    mean, spread = np.full(len(env.observation_names), 0.3), np.full(len(env.observation_names), 2)
    observations = env.reset()
    expected = agent.predict((observations - mean) / spread, deterministic=True)[0]
    network = export_network(agent, env, mean, spread, {})
    assert network(observations * env.observation_scales) == pytest.approx(expected, abs=1e-5)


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
