"""What a plan assumes about the cars."""

from typing import Protocol

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.optim.window import HOLDING, Holdings
from ehgym.optim.windows import foreseen_holdings
from ehgym.sim.situation import Cars, Situation


class Parking(Protocol):
    """One episode's cars, as a plan sees them."""

    lanes: Ints
    """For each lane after the stores', the charger whose ratings it has."""

    def holdings(self, now: Situation, steps: int) -> Holdings:
        """The cars of a window of `steps` steps."""


class StatedDepartures:
    """Each plugged-in car leaves when its driver said, or at once if that has passed."""

    def __init__(self, now: Situation) -> None:
        self.lanes = np.arange(now.layout.chargers.start, now.layout.chargers.stop)

    def holdings(self, now: Situation, steps: int) -> Holdings:
        cars = now.cars
        departure = np.maximum(cars.stated_departure, now.step + 1)
        table = plugged_in(cars, np.minimum(departure - now.step, steps))
        table["target_kwh"] = target_in_window(now, cars, departure, steps)
        return Holdings.due_at_end(table, now.layout.reservoir_table["shortfall_cost"][cars.flow])


class ForeseenCars:
    """Every arrival and departure is known."""

    def __init__(self, now: Situation) -> None:
        chargers = np.arange(now.layout.chargers.start, now.layout.chargers.stop)
        # One car's level must not flow into the next, so a charger's cars take two lanes in turn.
        self.lanes = np.tile(chargers, 2)
        self._visits = now._true_visits()
        order = np.argsort(self._visits["reservoir"], kind="stable")
        self._visit_lanes = self._visits["reservoir"].copy()
        self._visit_lanes[order[1::2]] += len(chargers)

    def holdings(self, now: Situation, steps: int) -> Holdings:
        return foreseen_holdings(now, self._visits, self._visit_lanes, steps)


def plugged_in(cars: Cars, ends: Ints) -> np.ndarray:
    """The cars as holdings that last until `ends`, each in its charger's lane."""
    table = np.zeros(len(cars.flow), HOLDING)
    table["lane"] = table["reservoir"] = cars.flow
    table["end"], table["count"], table["level_kwh"] = ends, 1, cars.level_kwh
    table["low_kwh"], table["high_kwh"] = cars.floor_kwh, cars.capacity_kwh
    return table


def target_in_window(now: Situation, cars: Cars, departure: Ints, steps: int) -> Floats:
    """The level to reach within the window, for cars that leave at step `departure`.

    Only the episode's share of the need is owed, and steps after the window can still charge.
    """
    first, end = np.maximum(cars.arrival, now.episode.start), now.episode.stop
    share = np.minimum((end - first) / (departure - first), 1)
    need_kwh = np.maximum(cars.target_kwh - cars.arrival_kwh, 0)
    later_steps = np.maximum(np.minimum(departure, end) - now.step - steps, 0)
    later_kwh = later_steps * cars.full_power_kwh
    return np.maximum(cars.target_kwh - (1 - share) * need_kwh - later_kwh, 0)
