"""What a controller may know at one step."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.billing import MonthlyCharges
from ehgym.data.clock import Clock
from ehgym.data.forecasts import PerfectForecast
from ehgym.data.outlook import Outlook
from ehgym.data.stays import finished_training_stays
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.sim.cars import NO_VISIT
from ehgym.sim.layout import FlowLayout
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

    def __init__(self, simulator: Simulator, forecast: str | None = None) -> None:
        self._simulator = simulator
        self._state = simulator.state
        self._forecast = simulator.forecast_named(forecast)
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
    def peak_kw(self) -> Floats:
        """For each demand charge, this month's peak so far."""
        return self._state.peak_kw[0].copy()

    @property
    def cars(self) -> Cars:
        """The cars that are plugged in."""
        flow = np.flatnonzero(self._state.contents["visit"][0] != NO_VISIT)
        plant, contents = self._simulator.plant, self._state.contents[0, flow]
        visits, chargers = plant.visits[contents["visit"]], plant.reservoirs[flow]
        return Cars(
            flow=flow,
            arrival=visits["arrival"],
            stated_departure=visits["stated"],
            level_kwh=contents["level_kwh"],
            target_kwh=contents["target_kwh"],
            floor_kwh=contents["low_kwh"],
            capacity_kwh=contents["high_kwh"],
            arrival_kwh=visits["arrival_kwh"],
            full_power_kwh=chargers["charge_kw"] * chargers["kwh_per_charge_kw"],
        )

    def forecast(self, steps: int) -> Outlook:
        """The next `steps` steps. The first is the present one, and exact."""
        return self._forecast.window(self.step, self.step, self.step + steps)

    def scenarios(self, steps: int, count: int, rng: np.random.Generator) -> Outlook:
        """`count` equally likely courses of the next `steps` steps."""
        return self._forecast.scenarios(self.step, self.step, self.step + steps, count, rng)

    def action_for(self, kw: Floats) -> Floats:
        """The action with these set-points, which are in the layout's order, compact or full."""
        present = self._simulator.site.actual(self.step, self.step + 1)
        return self.layout.action_for(np.asarray(kw, dtype=float), present)

    def with_forecast(self, forecast: str | None) -> "Situation":
        """The same view under another forecast, such as "noisy:error=0.3"."""
        return self if forecast is None else Situation(self._simulator, forecast)

    # The package's own controllers use what follows. It is not part of the public interface.

    @property
    def _has_perfect_forecast(self) -> bool:
        return isinstance(self._forecast, PerfectForecast)

    def _true_visits(self) -> np.ndarray:
        """Every visit of the episode."""
        if not self._has_perfect_forecast:
            raise InputError("Only the perfect forecast knows the cars' future.")
        plant = self._simulator.plant
        episode = plant.episodes[self._state.progress["episode"][0]]
        return plant.visits[episode["first_visit"] : episode["end_visit"]]

    def _past_stays(self, fleet: str) -> np.ndarray:
        """A fleet's stays on training days that were over by last midnight."""
        midnight = self.clock.day_starts[self.clock.day[self.step]]
        return finished_training_stays(self._simulator.site.stays[fleet], midnight)

    def _arrival_facts(self, fleet: str, flow: int) -> np.void:
        """What is known of a plugged-in car's stay."""
        visit = self._simulator.plant.visits[self._state.contents["visit"][0, flow]]
        return self._simulator.site.stays[fleet][KNOWN_ON_ARRIVAL][visit["stay"]]

    @property
    def _observation_scales(self) -> Floats:
        return self._simulator.observations.scales
