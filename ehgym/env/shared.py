"""What the single and the vector environment have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ehgym.arrays import Ints
from ehgym.data.site import HubSource, load_site
from ehgym.errors import InputError, suggest
from ehgym.settings import require_choice
from ehgym.sim.layout import ACTION_MODES
from ehgym.sim.ledger import COST_PARTS, TALLIES
from ehgym.sim.observations import LOOKAHEAD_HOURS
from ehgym.sim.simulator import Simulator

REWARD_SCALE = 0.01
RENDER_METADATA = {"render_modes": ["rgb_array"], "render_fps": 8}


class SimulatedHubs:
    """The settings, names and spaces of some copies of a hub."""

    def __init__(
        self,
        copies: int,
        hub: HubSource = "office",
        *,
        action_mode: str = "compact",
        split: str = "train",
        forecast: str = "history",
        lookahead_hours: Sequence[float] = LOOKAHEAD_HOURS,
        observation_bounds: Mapping[str, tuple[float, float]] | None = None,
        reward_scale: float = REWARD_SCALE,
        render_mode: str | None = None,
    ) -> None:
        require_choice("action_mode", action_mode, ACTION_MODES)
        if render_mode is not None:
            require_choice("render_mode", render_mode, ["rgb_array"])
        if not 0 < reward_scale < np.inf:
            raise InputError(f"reward_scale is {reward_scale}. Give a number above 0.")
        self.site = load_site(hub)
        self.render_mode = render_mode
        self.reward_scale = reward_scale
        self._pool = self.site.episodes.of(split)
        self._simulator = Simulator(
            self.site, copies, forecast, lookahead_hours, observation_bounds
        )
        layout, observations = self._simulator.layout, self._simulator.observations
        self.flow_names: tuple[str, ...] = layout.names
        self.action_names: tuple[str, ...] = layout.names[: layout.size(action_mode)]
        self.observation_names: tuple[str, ...] = observations.names
        self.observation_scales = observations.scales

    def _spaces(self) -> tuple[Box, Box]:
        observations = self._simulator.observations
        return (
            Box(observations.low, observations.high, dtype=np.float32),
            Box(-1.0, 1.0, (len(self.action_names),), dtype=np.float32),
        )

    def _pool_for(self, options: Mapping[str, Any], known: Sequence[str]) -> Ints:
        for key in options:
            if key not in known:
                raise InputError(f"Unknown reset option '{key}'. {suggest(key, known)}")
        if "episode" not in options:
            return self._pool
        self.site.episodes.bounds(options["episode"])
        return np.array([options["episode"]], dtype=np.int64)

    def _picture(self, copy: int) -> np.ndarray:
        from ehgym.env.picture import draw_hub  # keeps Pillow out of `import ehgym.env`

        return draw_hub(self._simulator, copy)


def ledger_info(ledger: Sequence[Any]) -> dict[str, Any]:
    """A step's ledger under its names."""
    info = dict(zip(TALLIES, ledger[len(COST_PARTS) :], strict=True))
    info["cost_breakdown"] = dict(zip(COST_PARTS, ledger, strict=False))
    return info
