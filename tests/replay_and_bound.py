"""Checks that the optimum replays at its cost, and that no random actions beat its bound."""

import pytest

from ehgym.env import EnergyHubVectorEnv
from ehgym.eval import dispatch


def assert_replay_and_bound(site, rng):
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    envs, costs = EnergyHubVectorEnv(64, site, action_mode="full"), 0.0
    envs.reset(options={"episode": episode})
    for _ in range(*site.episodes.bounds(episode)):
        costs += envs.step(rng.uniform(-1.3, 1.3, envs.action_space.shape))[4]["cost"]
    assert costs.min() >= best.bound - 1e-6
