"""A training recipe: the environment's options and the algorithm's settings."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import torch
from pydantic import Field
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv

from ehgym.errors import InputError
from ehgym.hub.loading import checked, merged, read_toml
from ehgym.hub.table import NonNegative, Positive, Share, Table
from ehgym.settings import require_choice

Agent = PPO | SAC | TD3
ALGORITHMS: dict[str, Any] = {"ppo": PPO, "sac": SAC, "td3": TD3}
FOLDER = Path(__file__).parent / "recipes"
FEWEST_UPDATES = 40


class Options(Table):
    """The environment's arguments of the same names."""

    action_mode: Literal["compact", "full", "fleet"]
    safety: Share | Literal[False]
    hold_minutes: NonNegative
    shaping: bool
    lookahead_hours: list[Positive]
    observations: Literal["chargers", "fleets"] | list[str] | None = None

    def for_policy(self) -> dict[str, Any]:
        """Return the options that a trained policy needs in order to act."""
        return {
            "action_mode": self.action_mode,
            "safety": None if self.safety is False else self.safety,
            "observations": self.observations
            or ("fleets" if self.action_mode == "fleet" else "chargers"),
            "hold_minutes": self.hold_minutes,
            "lookahead_hours": self.lookahead_hours,
        }


class Recipe(Table):
    """See recipes/ppo.toml."""

    steps: Annotated[int, Field(ge=0)]
    copies: Annotated[int, Field(ge=1)]
    exploration: NonNegative = 0.0
    environment: Options
    algorithm: dict[str, Any]

    def as_json_data(self) -> dict[str, Any]:
        """The recipe for `run.json`, where a class or a function is recorded by its name."""
        keys = self.model_dump()
        return json.loads(json.dumps(keys, default=lambda v: getattr(v, "__qualname__", repr(v))))

    def build(self, algo: str, env: VecEnv, seed: int) -> Agent:
        """An untrained agent."""
        settings, rate = dict(self.algorithm), self.algorithm["learning_rate"]
        settings["learning_rate"] = lambda remaining: rate * max(remaining, 0.0)
        if self.exploration:
            spread = np.full(env.action_space.shape or (), self.exploration)
            settings["action_noise"] = NormalActionNoise(0 * spread, spread)
        try:
            settings["policy_kwargs"] = _with_activation_class(settings.get("policy_kwargs") or {})
            return ALGORITHMS[algo]("MlpPolicy", env, seed=seed, device="cpu", **settings)
        except (TypeError, AssertionError) as error:
            raise InputError(f"The recipe's [algorithm] does not suit {algo}: {error}.") from None


def _with_activation_class(policy_kwargs: dict[str, Any]) -> dict[str, Any]:
    """A TOML file cannot hold a class, so it gives `activation_fn` as a name in `torch.nn`."""
    settings = {**policy_kwargs}
    if isinstance(name := settings.get("activation_fn"), str):
        require_choice("activation_fn", name, torch.nn.modules.activation.__all__)
        settings["activation_fn"] = getattr(torch.nn, name)
    return settings


def read_recipe(
    algo: str, own: str | os.PathLike[str] | Mapping[str, Any] | None, steps: int | None
) -> Recipe:
    """The algorithm's tuned recipe with the user's changes, scaled down for a short run."""
    keys = read_toml(FOLDER / f"{require_choice('algo', algo, list(ALGORITHMS))}.toml")
    label = "recipe" if own is None or isinstance(own, Mapping) else Path(own).name
    changes = own if isinstance(own, Mapping) else read_toml(Path(own)) if own else {}
    keys = merged(merged(keys, changes), {} if steps is None else {"steps": steps})
    recipe = checked(Recipe, keys, label)
    if algo == "ppo" and "copies" not in changes:
        copies = max(recipe.steps // (FEWEST_UPDATES * recipe.algorithm["n_steps"]), 4)
        if copies < recipe.copies:
            batch = max(recipe.algorithm["batch_size"] * copies // recipe.copies, 2)
            smaller = {"copies": copies, "algorithm": {"batch_size": batch}}
            return checked(
                Recipe, merged(merged(keys, smaller), changes) | {"steps": recipe.steps}, label
            )
    return recipe
