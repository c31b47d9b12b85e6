"""Trains an agent on a hub's training days."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from ehgym.controllers.policy_file import FILE_NAME
from ehgym.data.site import HubSource, load_site
from ehgym.errors import InputError
from ehgym.folders import claim_folder, describe, write_record
from ehgym.settings import require_choice
from ehgym.train.adapter import HubVecEnv
from ehgym.train.export import export_network

COPIES = 256
ROLLOUT_STEPS = 48


class _Progress(BaseCallback):
    def __init__(self, report: Callable[[int, int], None], total: int) -> None:
        super().__init__()
        self._report, self._total = report, total

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        self._report(min(self.num_timesteps, self._total), self._total)


def train(
    hub: HubSource,
    out: str | os.PathLike[str],
    *,
    algo: str = "ppo",
    steps: int = 5_000_000,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Train for at least `steps` steps, and write the policy and `run.json` into `out`."""
    require_choice("algo", algo, ["ppo"])
    if steps < 1 or not 0 <= seed < 2**32:
        raise InputError(f"steps must be at least 1 and seed at least 0, not {steps} and {seed}.")
    site = load_site(hub)
    copies = int(np.clip(steps // (20 * ROLLOUT_STEPS), 4, COPIES))
    hubs = HubVecEnv(copies, site)
    if not hubs.action_names:
        raise InputError(f"{site.hub.label} has no store, charger or converter to control.")
    settings = {"command": "train", **describe(site), "algo": algo, "steps": steps, "seed": seed}
    folder = claim_folder(out, settings, (FILE_NAME,))

    torch.set_num_threads(1)
    env = VecNormalize(hubs, clip_obs=np.inf, epsilon=1e-2, gamma=0.99)
    agent = PPO(
        "MlpPolicy",
        env,
        n_steps=ROLLOUT_STEPS,
        batch_size=copies * ROLLOUT_STEPS // 8,
        n_epochs=4,
        learning_rate=lambda remaining: 1e-3 * remaining,
        gae_lambda=0.9,
        policy_kwargs={"net_arch": [128, 128], "log_std_init": -1.0},
        seed=seed,
        device="cpu",
    )
    started = time.perf_counter()
    agent.learn(steps, _Progress(progress, steps))
    rate = agent.num_timesteps / (time.perf_counter() - started)

    moments: Any = env.obs_rms
    spread = np.sqrt(moments.var + env.epsilon)
    export_network(agent, hubs, moments.mean, spread, settings).save(folder / FILE_NAME)
    results = {"steps": agent.num_timesteps, "steps_per_second": rate, "notes": list(site.notes)}
    write_record(folder, settings, results)
    return results
