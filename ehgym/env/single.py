"""One hub as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from ehgym.data.site import HubSource
from ehgym.env.shared import RENDER_METADATA, SimulatedHubs
from ehgym.sim.ledger import ledger_info
from ehgym.sim.situation import Situation


class EnergyHubEnv(SimulatedHubs, gymnasium.Env[np.ndarray, np.ndarray]):
    """Run a multi-energy site for one episode at the least cost.

    ## Action
    One number in [-1, 1] per name in `action_names`. Stores and chargers discharge below 0 and
    charge above it. Converters run from off at -1 to capacity at 1. The "full" action also sets the
    balancing converters, supplies, renewables, loads and dumps, and can switch off each zone's
    thermostat. A zone counts as a store of heat. Set-points are clipped to what each device can do,
    and the hub then balances every carrier exactly. The "fleet" action has one entry for all of a
    fleet's chargers, which is shared out by least laxity.

    ## Observation
    One number per name in `observation_names`: the clock, prices, loads and renewables now and as
    forecast, the stores, and the plugged-in EVs with their stated departures. Multiply by
    `observation_scales` for kW, hours and prices.

    ## Reward
    Minus the step's cost, times `reward_scale`.

    ## Info
    `cost`, its `cost_breakdown`, `unserved_kwh`, `co2_kg`, the number of `cars` that left,
    `cars_short` among them, their `car_shortfall_kwh`, `flows_kw` in `flow_names`' order, and
    whether safety `stepped_in`.

    ## Start and end
    `reset` draws an episode of the split, or takes `options={"episode": number}`. The last step
    charges for energy missing from the stores, so a format-1 episode is `terminated`. In format 2
    the site runs on, so an episode is `truncated`. Its last `cost` then includes the `carry_over`
    for the state that it hands on, and its reward does not.

    ## Arguments
    - `hub`: a preset's name, a hub file, a `Hub` or a `Site`.
    - `action_mode`: "compact", "full" or "fleet".
    - `safety`: keeps each EV able to reach its target within this share of its stated stay.
    - `hold_minutes`: keeps each action for this long, as one step of the environment.
    - `observations`: "chargers", "fleets", or names and patterns such as ["time.*", "*.soc"].
    - `split`: "train", "test" or "all".
    - `forecast`: "history", "noisy" or "perfect", with settings as in "noisy:error=0.3".
      A forecaster of your own is given as an object, or as "module:Class".
    - `lookahead_hours`: how far ahead the forecasts in the observation look.
    - `observation_bounds`: scaled bounds by name or pattern, to which observations are clipped.
    - `reward_scale`: 0.01 by default.
    - `shaping`: the agent's discount, which turns potential-based shaping on.
    - `reward`: a function of `info`'s costs and tallies, as arrays, in place of minus the cost.
    - `render_mode`: None or "rgb_array".
    """

    metadata: dict[str, Any] = RENDER_METADATA
    _FLAGS = ("_is_seeded", "_is_running")

    def __init__(self, hub: HubSource = "office", **settings: Any) -> None:
        super().__init__(1, hub, **settings)
        self.observation_space, self.action_space = self._spaces()
        self._action_shape = (len(self.action_names),)
        self._is_seeded = self._is_running = False

    @property
    def situation(self) -> Situation:
        """The view that a controller's `reset` and `act` take."""
        return Situation(self._simulator)

    def commit(self, ahead: Situation, kw: ArrayLike) -> None:
        """Commit the net import in each market for `ahead`, one of `situation.days_due`."""
        self._simulator.commit(range(ahead.step, ahead.step + ahead.steps_left), kw)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode."""
        pool = self._pool_for(options or {}, ["episode"])
        gymnasium.Env.reset(self, seed=seed)
        if seed is not None or not self._is_seeded:
            self._simulator.seed(0, int(self.np_random.integers(2**63)) if seed is None else seed)
        self._is_seeded = self._is_running = True
        observations = self._simulator.start(pool).observations
        return observations[0], {"episode_index": int(self._simulator.state.progress["episode"][0])}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Apply one action. A bad one raises `InputError` and changes nothing."""
        if not self._is_running:
            raise ResetNeeded("No episode is running. Call reset() first.")
        observations, ledgers, ended, rewards, stepped_in = self._step(action, self._action_shape)
        self._is_running = not ended[0]
        info = ledger_info(ledgers[0].tolist())
        info["flows_kw"] = self._simulator.state.kw[0].copy()
        info["stepped_in"] = stepped_in.item()
        is_over, truncates = not self._is_running, self._truncates
        return (
            observations[0],
            rewards.item(),
            is_over and not truncates,
            is_over and truncates,
            info,
        )

    def render(self) -> Any:
        """A picture of the last step's flows, and of the levels now."""
        return self._picture(0) if self.render_mode else None
