"""Trains Stable-Baselines3 agents on the batched simulator. It needs the `rl` extra."""

from importlib.util import find_spec

from ehgym.errors import MissingExtraError

if not all(map(find_spec, ("stable_baselines3", "tensorboard", "minari"))):
    raise MissingExtraError("Training", "rl")

from ehgym.train.adapter import HubVecEnv
from ehgym.train.recording import record
from ehgym.train.training import train

__all__ = ["HubVecEnv", "record", "train"]
