"""The environment with standardised observations and rewards, on which agents learn faster."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from ehgym.arrays import Ints
from ehgym.data.site import Site
from ehgym.train.adapter import HubVecEnv
from ehgym.train.days import Days

SAMPLED_EPISODES = 256
LEAST_SPREAD = 0.02


class StandardisedHubs(HubVecEnv):
    """Standardises the observations, and subtracts a baseline from the rewards.

    Observations have mean 0 and standard deviation 1 under random actions on the learning episodes.
    The baseline is the reward of no control in the same time step. No action affects it, and it
    makes up most of the reward's variance.
    """

    def __init__(self, copies: int, site: Site, episodes: Ints, **options: Any) -> None:
        super().__init__(copies, site, **options)
        self._pool = episodes
        self.observation_space = Box(-np.inf, np.inf, (len(self.observation_names),), np.float32)

        reward_options = {
            key: options[key] for key in ("shaping", "reward", "hold_minutes") if key in options
        }
        idle = Days(site, episodes, action_mode="fleet", lookahead_hours=(), **reward_options)
        idle_rewards = idle.play(
            lambda seen: np.tile(idle._actions.at_rest, (len(seen), 1))
        ).rewards
        self._baseline = np.zeros(site.clock.steps)
        for episode, rewards in zip(episodes, idle_rewards, strict=True):
            first, end = site.episodes.bounds(episode)
            decisions = np.arange(first, end, self._hold_steps)
            self._baseline[decisions] = rewards[: len(decisions)]

        rng, sums, count = np.random.default_rng(0), np.zeros((2, len(self.observation_names))), 0

        def at_random(seen: np.ndarray) -> np.ndarray:
            nonlocal count
            sums[:] += seen.sum(axis=0, dtype=float), np.square(seen, dtype=float).sum(axis=0)
            count += len(seen)
            return rng.uniform(-1, 1, (len(seen), len(self.action_names)))

        sample = np.resize(rng.permutation(len(episodes)), min(SAMPLED_EPISODES, 8 * len(episodes)))
        rewards = Days(site, episodes[sample], **options).play(at_random).rewards
        self.mean = (sums[0] / count).astype(np.float32)
        variance = np.maximum(sums[1] / count - (sums[0] / count) ** 2, LEAST_SPREAD**2)
        self.spread = np.sqrt(variance).astype(np.float32)
        gains = np.abs(rewards - idle_rewards[sample, : rewards.shape[1]])
        self._reward_unit = 4 * float(gains.mean()) or 1.0

    def standardise(self, observations: np.ndarray) -> np.ndarray:
        """Return the observations as the agent sees them."""
        return (observations - self.mean) / self.spread

    def reset(self) -> np.ndarray:
        return self.standardise(super().reset())

    def step_wait(self) -> VecEnvStepReturn:
        baseline = self._baseline[self._simulator.state.progress["step"]]
        observations: Any
        observations, rewards, ended, infos = super().step_wait()
        for copy in np.flatnonzero(ended).tolist():
            infos[copy]["terminal_observation"] = self.standardise(
                infos[copy]["terminal_observation"]
            )
        gains = ((rewards - baseline) / self._reward_unit).astype(np.float32)
        return self.standardise(observations), gains, ended, infos
