"""What a controller may know at one step."""

from copy import copy
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.lib.recfunctions import repack_fields

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.billing import MonthlyCharges
from ehgym.data.clock import Clock
from ehgym.data.layout import FlowLayout
from ehgym.data.sessions import finished_training_sessions
from ehgym.data.time_series import TimeSeries
from ehgym.errors import InputError
from ehgym.forecast.base import PerfectForecaster
from ehgym.hub import Hub
from ehgym.sim.evs import NO_SESSION
from ehgym.sim.simulator import Simulator

KNOWN_ON_ARRIVAL = ["arrival", "stated", "is_stated", "weekend", "arrival_hour"]


@dataclass(frozen=True)
class Cars:
    """The cars that are plugged in, one entry each. Times are steps of the hub's span."""

    flow: Ints
    """The charger's place in an action."""
    arrival: Ints
    stated_departure: Ints
    """It may have passed."""
    level_kwh: Floats
    target_kwh: Floats
    floor_kwh: Floats
    capacity_kwh: Floats
    arrival_kwh: Floats
    full_power_kwh: Floats
    """What a step at full power adds to the level."""


class Situation:
    """A live, read-only view of one hub in a simulator.

    It shows nothing that has not happened yet, unless `with_forecast` asks for foresight.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._state = simulator.state
        self._forecast = simulator.forecaster_named()
        self.hub: Hub = simulator.site.hub
        """The hub file."""
        self.clock: Clock = simulator.site.clock
        """The calendar of the hub's steps."""
        self.layout: FlowLayout = simulator.layout
        """The order of the flows in actions."""
        self.charges: MonthlyCharges = simulator.site.charges
        """The tariff's demand and fixed charges."""

    @property
    def step(self) -> int:
        """The present step, counted from the start of the hub's span."""
        return int(self._state.progress["step"][0])

    @property
    def time(self) -> datetime:
        """The local time at which the present step begins."""
        return self.clock.time(self.step)

    @property
    def episode(self) -> range:
        """The steps of the present episode."""
        return range(*self._simulator.site.episodes.bounds(self._state.progress["episode"][0]))

    @property
    def steps_left(self) -> int:
        """Steps until the episode ends, the present one included."""
        return self.episode.stop - self.step

    @property
    def observation(self) -> np.ndarray:
        """What the Gymnasium environment shows an agent."""
        return self._simulator.observe()[0]

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each entry of `observation`."""
        return self._simulator.observations.names

    @property
    def store_kwh(self) -> Floats:
        """Each store's level."""
        return self._state.contents["level_kwh"][0, self.layout.stores].copy()

    @property
    def converter_is_on(self) -> Bools:
        """Whether each converter ran in the last step, in the layout's order."""
        return self._state.units["is_on"][0].astype(bool)

    @property
    def is_down(self) -> Bools:
        """Whether each flow's component is down in the present step, in the layout's order."""
        is_down = np.zeros(len(self.layout.names), dtype=bool)
        is_down[self.layout.fallible] = self._state.factor[0, self.layout.fallible] == 0
        return is_down

    @property
    def peak_kw(self) -> Floats:
        """For each demand charge, this month's peak so far."""
        return self._state.peak_kw[0].copy()

    @property
    def cars(self) -> Cars:
        """The cars that are plugged in."""
        flow = self._occupied_chargers()
        plant, contents = self._simulator.plant, self._state.contents[0, flow]
        sessions = plant.sessions[contents["session"]]
        return Cars(
            flow=flow,
            arrival=sessions["arrival"],
            stated_departure=sessions["stated"],
            level_kwh=contents["level_kwh"],
            target_kwh=contents["target_kwh"],
            floor_kwh=contents["low_kwh"],
            capacity_kwh=contents["high_kwh"],
            arrival_kwh=sessions["arrival_kwh"],
            full_power_kwh=self.layout.full_power_kwh[flow],
        )

    def forecast(self, steps: int) -> TimeSeries:
        """The next `steps` steps. The first is the present one, and exact."""
        return self._as_fluctuated(self._usual_forecast(steps))

    def scenarios(self, steps: int, count: int, rng: np.random.Generator) -> TimeSeries:
        """`count` equally likely courses of the next `steps` steps."""
        drawn = self._forecast.scenarios(self._origin, self.step, self.step + steps, count, rng)
        return self._as_fluctuated(drawn)

    def committed_kw(self, steps: int) -> Floats:
        """By market, the commitment in the next `steps` steps. NaN until a day's gate closes."""
        ahead = np.arange(self.step, self.step + min(steps, self.steps_left))
        own = self._state.committed_kw[0][:, ahead - self.episode.start]
        kw = np.where(np.isnan(own), self._simulator.plant.markets["default_kw"][ahead].T, own)
        return np.where(self._is_committed(ahead), kw, np.nan)

    @property
    def days_due(self) -> list["Situation"]:
        """The days that must be committed now, each as it looked when its gate closed."""
        return [GateView(self, steps) for steps in self._simulator.days_due()]

    def action_for(self, kw: Floats) -> Floats:
        """The action with these set-points, which are in the layout's order, compact or full."""
        present = self._simulator.site.actual(self.step, self.step + 1)
        kw, loads = np.array(kw, dtype=float), self.layout.loads
        if len(kw) == len(self.layout.names):
            kw[loads] /= self._state.factor[0, loads].clip(min=1e-12)
        return self.layout.action_for(kw, present)

    def with_forecast(self, forecast: str | None) -> "Situation":
        """The same view under another forecast, such as "noisy:error=0.3"."""
        if forecast is None:
            return self
        view = copy(self)
        view._forecast = self._simulator.forecaster_named(forecast)
        return view

    # The package's own controllers use what follows. It is not part of the public interface.

    @property
    def _origin(self) -> int:
        """The step whose knowledge this view has."""
        return self.step

    @property
    def _first_unseen_step(self) -> int:
        """The first step whose arrivals are not among `cars`."""
        return self.step + 1

    def _usual_forecast(self, steps: int) -> TimeSeries:
        """Without the present step's fluctuation, which only a reliability run has."""
        return self._forecast.window(self._origin, self.step, self.step + steps)

    def _as_fluctuated(self, series: TimeSeries) -> TimeSeries:
        if self._origin == self.step and series.steps:
            series.load_kw[..., 0] *= self._state.factor[0, self.layout.loads]
        return series

    def _expected_outages(self, steps: int) -> Bools:
        """By fallible flow and step. What is down stays so for its mean time to repair."""
        is_down = self.is_down[self.layout.fallible, None]
        if self._has_perfect_forecast:
            known = self._simulator.plant.is_down[self.step : self.step + steps].T
            return known | (is_down & (np.arange(steps) == 0))
        hours = [
            c.failure.mttr_hours if c.failure else np.inf
            for c in self.layout.primitives.fallible.values()
        ]
        is_lasting = np.arange(steps) * self.clock.step_hours < np.array(hours)[:, None]
        return is_lasting & is_down

    def _occupied_chargers(self) -> Ints:
        return np.flatnonzero(self._state.contents["session"][0] != NO_SESSION)

    def _is_committed(self, steps: Ints) -> Bools:
        return self._simulator.gates[self.clock.day[steps]] <= self.step

    def _today_from_its_gate(self) -> "Situation":
        first, end = self.clock.day_starts[self.clock.day[self.step] :][:2]
        return GateView(self, range(max(first, self.episode.start), min(end, self.episode.stop)))

    @property
    def _has_perfect_forecast(self) -> bool:
        return isinstance(self._forecast, PerfectForecaster)

    def _true_sessions(self) -> np.ndarray:
        """Every visit of the episode."""
        if not self._has_perfect_forecast:
            raise InputError("Only the perfect forecast knows the cars' future.")
        plant = self._simulator.plant
        episode = plant.episodes[self._state.progress["episode"][0]]
        return plant.sessions[episode["first_session"] : episode["end_session"]]

    def _past_sessions(self, fleet: str) -> np.ndarray:
        """A fleet's stays on training days that were over by last midnight."""
        midnight = self.clock.day_starts[self.clock.day[self._origin]]
        return finished_training_sessions(self._simulator.site.sessions[fleet], midnight)

    def _arrival_facts(self, fleet: str, flows: Ints) -> np.ndarray:
        """What is known of the stays at some of a fleet's chargers."""
        sessions = self._simulator.plant.sessions[self._state.contents["session"][0, flows]]
        return repack_fields(
            self._simulator.site.sessions[fleet][sessions["source"]][KNOWN_ON_ARRIVAL]
        )


class GateView(Situation):
    """A day's start as seen from its gate: no cars yet, and the stores at their initial levels."""

    def __init__(self, now: Situation, steps: range) -> None:
        super().__init__(now._simulator)
        self._forecast, self._steps = now._forecast, steps
        same_month = np.ptp(now.clock.month_bounds[0][[now.step, steps.start]]) == 0
        self._peak_kw = now.peak_kw * same_month

    @property
    def step(self) -> int:
        return self._steps.start

    @property
    def steps_left(self) -> int:
        return len(self._steps)

    @property
    def observation(self) -> np.ndarray:
        raise InputError("A day ahead has no observation yet. Use its forecast().")

    @property
    def store_kwh(self) -> Floats:
        return self.layout.initial_kwh(self.forecast(1))[:, 0]

    @property
    def converter_is_on(self) -> Bools:
        return np.zeros(len(self.layout.converter_table), dtype=bool)

    @property
    def is_down(self) -> Bools:
        return np.zeros(len(self.layout.names), dtype=bool)

    @property
    def peak_kw(self) -> Floats:
        return self._peak_kw

    def action_for(self, kw: Floats) -> Floats:
        raise InputError("A day ahead takes a commitment, not an action.")

    @property
    def _origin(self) -> int:
        return int(self._simulator.gates[self.clock.day[self.step]])

    @property
    def _first_unseen_step(self) -> int:
        return self.step

    def _occupied_chargers(self) -> Ints:
        return np.zeros(0, dtype=np.int64)

    def _is_committed(self, steps: Ints) -> Bools:
        return np.zeros(len(steps), dtype=bool)
