"""A trained agent as a controller."""

import os
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ehgym.controllers.base import Controller
from ehgym.controllers.policy_file import FILE_NAME, Network
from ehgym.errors import InputError, blamed_on
from ehgym.sim.actions import Actions, hold_steps
from ehgym.sim.observations import ObservationChoice
from ehgym.sim.situation import Situation

SHIPPED_PPO = Path(__file__).parent / "policies" / "office-ppo.npz"


class Policy(Controller):
    """Runs the policy in a training folder or file. By default, PPO trained on `office`."""

    def __init__(self, path: str | os.PathLike[str] = SHIPPED_PPO) -> None:
        self._path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
        self._network = Network.load(self._path)

    def reset(self, now: Situation) -> None:
        about, simulator = self._network.about, now._simulator
        options = about["environment"]
        self._actions = Actions(simulator, options["action_mode"], options["safety"])
        self._hold_steps = hold_steps(now.hub, options["hold_minutes"])
        self._wishes: np.ndarray | None = None
        with blamed_on(f"{self._path.name} does not fit {now.hub.label}"):
            choice = ObservationChoice.of(options["observations"], options["lookahead_hours"])
            self._shown = simulator.observation_layout(choice)
        expected_and_found = {
            "step": ([f"{about['step_minutes']} minutes"], [f"{now.hub.step_minutes} minutes"]),
            "action": (about["action_names"], self._actions.names),
            "observation": (about["observation_names"], self._shown.names),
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
        if self._wishes is None or (now.step - now.episode.start) % self._hold_steps == 0:
            self._wishes = self._network(now._simulator.observe(self._shown) * self._shown.scales)
        return self._actions.for_kernel(self._wishes)[0][0]
