"""A batch of copies of one hub, stepped by the kernel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.forecast_names import make_forecast
from ehgym.data.forecasts import Forecast
from ehgym.data.site import Site
from ehgym.errors import InputError
from ehgym.sim import kernel
from ehgym.sim.cars import NO_VISIT
from ehgym.sim.layout import FlowLayout
from ehgym.sim.ledger import LEDGER
from ehgym.sim.observations import LOOKAHEAD_HOURS, ObservationLayout
from ehgym.sim.plant import build_plant
from ehgym.sim.records import BUS, CONTENT, PROGRESS, UNIT, State


class Outcome(NamedTuple):
    """What one call of the kernel gives, by hub. The arrays are the caller's to keep."""

    observations: np.ndarray
    ledgers: Floats
    ended: Bools


class Simulator:
    """`hubs` independent copies of a site, each in an episode of its own."""

    def __init__(
        self,
        site: Site,
        hubs: int = 1,
        forecast: str = "history",
        lookahead_hours: Sequence[float] = LOOKAHEAD_HOURS,
        observation_bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        if hubs < 1:
            raise InputError(f"The number of environments is {hubs}. Ask for at least 1.")
        self.site, self.hubs = site, hubs
        self.layout = FlowLayout(site.hub)
        self.plant = plant = build_plant(site, self.layout)
        self._forecast, self._forecasts = forecast, {forecast: make_forecast(forecast, site)}
        self.observations = ObservationLayout(
            site, self.layout, plant, self.forecast_named(), lookahead_hours, observation_bounds
        )
        self.gates = site.clock.gates(site.hub.gate_closure_hour)
        longest = np.diff(site.episodes.edges).max()
        self.state = State(
            progress=np.zeros(hubs, PROGRESS),
            contents=np.zeros((hubs, len(plant.reservoirs)), CONTENT),
            units=np.zeros((hubs, len(plant.converters)), UNIT),
            peak_kw=np.zeros((hubs, len(plant.demand_supply))),
            committed_kw=np.full((hubs, len(site.hub.markets), longest), np.nan),
            kw=np.zeros((hubs, len(self.layout.names))),
            buses=np.zeros((hubs, len(self.layout.carriers)), BUS),
        )
        self.state.contents["visit"] = NO_VISIT
        self._step_all = np.full(hubs, kernel.STEP)
        self._no_pool = np.zeros(1, dtype=np.int64)
        self._no_actions = np.zeros((hubs, 0))

    def forecast_named(self, text: str | None = None) -> Forecast:
        """A forecast of the site, fitted once. By default, the one that observations show."""
        text = text or self._forecast
        if text not in self._forecasts:
            self._forecasts[text] = make_forecast(text, self.site)
        return self._forecasts[text]

    def seed(self, hub: int, seed: int) -> None:
        """Fixes the episodes that one hub draws from now on."""
        self.state.progress["random"][hub] = seed % 2**64

    def start(self, pool: Ints, which: Bools | None = None) -> Outcome:
        """Starts an episode drawn from `pool` in each hub, or in those that `which` marks."""
        chosen = np.ones(self.hubs, dtype=bool) if which is None else which
        return self._advance(np.where(chosen, kernel.START, kernel.LEAVE), pool, self._no_actions)

    def step(self, actions: Floats) -> Outcome:
        """Steps every hub. None may have ended its episode."""
        return self._advance(self._step_all, self._no_pool, actions)

    def observe(self) -> np.ndarray:
        """Each hub's present observation."""
        orders = np.full(self.hubs, kernel.LEAVE)
        return self._advance(orders, self._no_pool, self._no_actions).observations

    def step_or_start(self, actions: Floats, pool: Ints, starting: Bools) -> Outcome:
        """Starts an episode in the hubs that `starting` marks, and steps the others."""
        return self._advance(np.where(starting, kernel.START, kernel.STEP), pool, actions)

    def days_due(self) -> list[range]:
        """In hub 0, the episode's steps of each day whose gate closes now, or has as it starts."""
        progress, day_starts = self.state.progress[0], self.site.clock.day_starts
        first, end = self.site.episodes.bounds(progress["episode"])
        if progress["step"] == end:
            return []
        today = self.site.clock.day[progress["step"]]
        return [
            range(max(day_starts[day], first), min(day_starts[day + 1], end))
            for day in range(today, min(today + 2, len(self.gates)))
            if day_starts[day] < end and max(self.gates[day], first) == progress["step"]
        ]

    def commit(self, steps: range, kw: ArrayLike) -> None:
        """Commits hub 0's net import in each market for one of `days_due`."""
        if steps not in self.days_due():
            raise InputError("That day's gate is not closing now, so it cannot be committed.")
        shape = (len(self.site.hub.markets), len(steps))
        values = np.atleast_2d(np.asarray(kw, dtype=float))
        if values.shape != shape or not np.isfinite(values).all():
            raise InputError(
                f"A commitment must be finite kW by market and step, of shape {shape}."
            )
        first = self.site.episodes.bounds(self.state.progress["episode"][0])[0]
        place = slice(steps.start - first, steps.stop - first)
        self.state.committed_kw[0, :, place] = values.clip(*self.layout.commitment_kw[..., None])

    def _advance(self, orders: Ints, pool: Ints, actions: Floats) -> Outcome:
        outcome = Outcome(
            np.empty((self.hubs, len(self.observations.names)), dtype=np.float32),
            np.zeros((self.hubs, len(LEDGER))),
            np.empty(self.hubs, dtype=np.bool_),
        )
        culprit = kernel.advance(
            self.plant, self.observations.sensors, self.state, orders, pool, actions, *outcome
        )
        if culprit != kernel.ALL_FINITE:
            hub, entry = divmod(culprit, actions.shape[1])
            where = f" in environment {hub}" if self.hubs > 1 else ""
            raise InputError(
                f"Entry {entry} of the action ({self.layout.names[entry]}){where} is "
                f"{actions[hub, entry]}. Actions must be numbers in [-1, 1]. Nothing was changed."
            )
        return outcome


def as_actions(given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """`given` as the kernel takes it, with one row per hub, if it has the right shape."""
    try:
        actions = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"The action must be numbers of shape {shape}, not {given!r:.80}."
        ) from None
    if actions.shape != shape:
        raise InputError(
            f"The action has shape {actions.shape}, and must have {shape}. Nothing was changed."
        )
    return actions if len(shape) == 2 else actions[None]
