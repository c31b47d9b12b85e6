"""A trained agent as a controller."""

import os
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ehgym.controllers.base import Controller
from ehgym.controllers.policy_file import FILE_NAME, Network
from ehgym.errors import InputError
from ehgym.sim.situation import Situation

SHIPPED_PPO = Path(__file__).parent / "policies" / "office-ppo.npz"


class Policy(Controller):
    """Runs the policy in a training folder or file. By default, PPO trained on `office`."""

    def __init__(self, path: str | os.PathLike[str] = SHIPPED_PPO) -> None:
        self._path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
        self._network = Network.load(self._path)

    def reset(self, now: Situation) -> None:
        about, layout = self._network.about, now.layout
        expected_and_found = {
            "step": ([f"{about['step_minutes']} minutes"], [f"{now.hub.step_minutes} minutes"]),
            "action": (about["action_names"], layout.names[: layout.compact_size]),
            "observation": (about["observation_names"], now.observation_names),
        }
        for part, names in expected_and_found.items():
            for expected, found in zip_longest(*names, fillvalue="nothing"):
                if expected != found:
                    raise InputError(
                        f"{self._path.name} was trained on '{about['hub']}', whose layout differs "
                        f"from that of {now.hub.label}: its {part} has {expected} where this one "
                        f"has {found}. Train one for this hub with `ehgym train`."
                    )

    def act(self, now: Situation) -> np.ndarray:
        return self._network(now.observation * now._observation_scales)
