"""The environments on a site that runs on."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hubs import continuous, load, repeating_hub, store, vans

from ehgym.data import load_site
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.hub import load_hub

HOME = continuous(episode_hours=9, load={"home": load(0.5)}, storage={"battery": store(9)})
HOME_AT_NINE = 4 + 1  # after the four whole weeks, the second short episode


def play(env, episode, action):
    env.reset(options={"episode": episode})
    steps = [env.step(np.array(action))]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(np.array(action)))
    return steps


def test_short_episodes_start_where_good_operation_has_the_store():
    """The battery is full at 6:00, and then gives 0.5 kWh an hour until it is empty at midnight."""
    env = EnergyHubEnv(HOME)
    for seed in range(20):
        env.reset(seed=seed)
        if (hour := env.situation.time.hour) >= 6 or hour == 0:
            assert env.situation.store_kwh[0] == pytest.approx(0.5 * (-hour % 24))
        assert len(env.situation.episode) == 9


def test_the_end_is_a_truncation_whose_reward_leaves_out_the_carry_over():
    """From 9:00 to 18:00 the battery serves the load, and what it gave is paid for at the end."""
    env = EnergyHubEnv(HOME, reward_scale=1)
    _, reward, terminated, truncated, info = play(env, HOME_AT_NINE, [-1.0])[-1]
    assert (terminated, truncated) == (False, True)
    assert info["cost"] == info["cost_breakdown"]["carry_over"] > 0
    assert reward == 0
    assert "episode.share_left" not in env.observation_names


def test_the_last_observation_is_that_of_the_site_running_on():
    """Vans arrive at 18:00, just as the short episode ends, and the long one goes on."""
    hub = continuous(episode_hours=18, fleet=vans([(18, 30)], 2), storage={"battery": store(9)})
    env = EnergyHubEnv(hub)
    short, long = (
        play(env, episode, [0.3, 0.3, 0.3]) for episode in (env.site.episodes.for_agents[0], 0)
    )
    assert short[-1][0][env.observation_names.index("fleet.vans.1.plugged_in")] == 1
    assert np.array_equal(short[-1][0], long[17][0])


def test_shaping_keeps_the_potential_at_a_truncation():
    env = EnergyHubEnv(HOME, reward_scale=1, shaping=1.0)
    steps = play(env, HOME_AT_NINE, [-1.0])
    assert [step[1] for step in steps] == pytest.approx([-0.5 * (0.08 + 3 * 0.3) / 4] * 9)


def test_vector_copies_equal_single_environments():
    hub = load_site(load_hub(repeating_hub(0), episode_hours=12))
    envs, singles = EnergyHubVectorEnv(3, hub), [EnergyHubEnv(hub) for _ in range(3)]
    first = envs.reset(seed=4)[0]
    assert np.array_equal(first, [env.reset(seed=4 + i)[0] for i, env in enumerate(singles)])
    envs.action_space.seed(0)
    for _ in range(12):
        actions = envs.action_space.sample()
        together = envs.step(actions)[:4]
        apart = [env.step(action)[:4] for env, action in zip(singles, actions, strict=True)]
        assert all(map(np.array_equal, together, zip(*apart, strict=True)))
    assert together[3].all()
    assert not together[2].any()


@pytest.mark.filterwarnings("ignore:.*Not able to test alternative render modes")
def test_gymnasiums_checker_passes():
    check_env(EnergyHubEnv(repeating_hub(1)))


def test_a_state_goes_on_in_a_fresh_environment():
    env, fresh = (EnergyHubEnv(load_hub(HOME)) for _ in range(2))
    env.reset(seed=1)
    fresh.set_state(env.get_state())
    assert [fresh.step([1.0])[4]["cost"] for _ in range(9)] == [
        env.step([1.0])[4]["cost"] for _ in range(9)
    ]


def test_stable_baselines_bootstraps_from_the_last_observation():
    from stable_baselines3 import PPO

    from ehgym.train import HubVecEnv

    envs = HubVecEnv(1, HOME, reward=lambda info: 0.0)
    agent = PPO("MlpPolicy", envs, n_steps=9, batch_size=9, learning_rate=0, seed=0).learn(9)
    rewards = agent.rollout_buffer.rewards.ravel()
    assert not rewards[:-1].any()
    assert rewards[-1] != 0  # SB3 has added the discounted value of that observation
