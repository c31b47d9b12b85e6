"""The batched simulator as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ehgym.data.site import HubSource
from ehgym.env.shared import SimulatedHubs
from ehgym.sim.ledger import COST


class HubVecEnv(SimulatedHubs, VecEnv):
    """`num_envs` copies of `EnergyHubEnv`, with the same arguments.

    As SB3 expects, a copy that ends restarts in the same step. Its info then holds the
    `terminal_observation`, and the `episode`'s return `r`, length `l`, `cost` and the number of
    steps in which safety `stepped_in`.
    """

    _FLAGS = ("_sums", "_is_seeded")

    def __init__(self, num_envs: int = 1, hub: HubSource = "office", **settings: Any) -> None:
        SimulatedHubs.__init__(self, num_envs, hub, **settings)
        VecEnv.__init__(self, num_envs, *self._spaces())
        self._sums = np.zeros((3, num_envs))
        self._is_seeded = False

    def reset(self) -> np.ndarray:
        if self._seeds[0] is None and not self._is_seeded:
            self.seed()
        for copy, seed in enumerate(self._seeds):
            if seed is not None:
                self._simulator.seed(copy, seed)
        pool = self._pool_for(self._options[0], ["episode"])
        self._reset_seeds()
        self._reset_options()
        self._is_seeded = True
        self._sums[:] = 0
        return self._simulator.start(pool).observations

    def step_async(self, actions: np.ndarray) -> None:
        if not self._is_seeded:
            raise ResetNeeded("No episode is running. Call reset() first.")
        self._pending = actions

    def step_wait(self) -> VecEnvStepReturn:
        shape = (self.num_envs, len(self.action_names))
        observations, ledgers, ended, rewards, stepped_in = self._step(self._pending, shape)
        self._sums += rewards, ledgers[:, COST], stepped_in
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if ended.any():
            steps = np.diff(self.site.episodes.edges)[self._simulator.state.progress["episode"]]
            lengths = -(-steps // self._hold_steps)
            for copy in np.flatnonzero(ended).tolist():
                total, cost, interventions = self._sums[:, copy].tolist()
                infos[copy] = {
                    "terminal_observation": observations[copy],
                    "TimeLimit.truncated": False,
                    "episode": {
                        "r": total,
                        "l": lengths[copy],
                        "cost": cost,
                        "stepped_in": interventions,
                    },
                }
            self._sums[:, ended] = 0
            observations = self._simulator.start(self._pool, ended).observations
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        """Nothing is held open."""

    def get_images(self) -> Sequence[np.ndarray]:
        return [self._picture(copy) for copy in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """The copies share their attributes."""
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError("The copies are rows of one batch, and have no methods.")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
