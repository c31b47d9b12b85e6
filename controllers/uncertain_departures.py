"""Cars whose departures are random, each with one risk budget for its whole stay."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Ints
from ehgym.controllers.departures import plugged_in, target_in_window
from ehgym.data.departures import DepartureModel
from ehgym.optim.window import Holdings
from ehgym.sim.situation import Situation


@dataclass(frozen=True)
class Promise:
    """What is fixed when a car plugs in."""

    departures: Ints
    """Equally likely, in rising order."""
    deadline: int
    """From this step on the car is kept ready to leave."""


class UncertainDepartures:
    """A car's deadline is set once, so that it leaves before it with probability at most `risk`.

    Renewing the risk at each step would spend it many times over. Shortfalls before the deadline
    are still priced, at their expected cost.
    """

    def __init__(self, now: Situation, risk: float) -> None:
        self.lanes = np.arange(now.layout.chargers.start, now.layout.chargers.stop)
        self.late_cost = 0.0
        """Price per kWh and step of being under the target after the deadline."""
        self._risk = risk
        self._fleet_of = [name for name, f in now.hub.fleet.items() for _ in range(f.chargers)]
        self._models: dict[str, tuple[int, DepartureModel]] = {}
        self._promises: dict[tuple[int, int], Promise] = {}

    def holdings(self, now: Situation, steps: int) -> Holdings:
        cars = now.cars
        keys = list(zip(cars.flow.tolist(), cars.arrival.tolist(), strict=True))
        self._promises = {key: self._promises.get(key) or self._promise(now, *key) for key in keys}
        shortfall_cost = now.layout.reservoir_table["shortfall_cost"][cars.flow]
        costs = []
        for promise, price in zip(self._promises.values(), shortfall_cost, strict=True):
            left = promise.departures[promise.departures > now.step] - now.step
            left = np.minimum(left, steps) if len(left) else np.ones(1, dtype=np.int64)
            cost = price * np.bincount(left)[1:] / len(left)
            cost[np.clip(promise.deadline - now.step, 1, len(cost)) - 1 :] += self.late_cost
            costs.append(cost)
        table = plugged_in(cars, np.array([len(cost) for cost in costs], dtype=np.int64))
        deadlines = np.array([p.deadline for p in self._promises.values()], dtype=np.int64)
        table["target_kwh"] = target_in_window(
            now, cars, np.maximum(deadlines, now.step + 1), steps
        )
        return Holdings(table, np.concatenate([[], *costs]))

    def _promise(self, now: Situation, flow: int, arrival: int) -> Promise:
        fleet, today = self._fleet_of[flow - now.layout.chargers.start], now.clock.day[now.step]
        if fleet not in self._models or self._models[fleet][0] != today:
            model = DepartureModel(now._past_stays(fleet), now.clock.step_hours)
            self._models[fleet] = (today, model)
        model, facts = self._models[fleet][1], now._arrival_facts(fleet, flow)
        stays = model.likely_stays(facts)
        departures = arrival + stays if len(stays) else np.array([facts["stated"]])
        return Promise(departures, arrival + model.safe_stay(stays, self._risk))
