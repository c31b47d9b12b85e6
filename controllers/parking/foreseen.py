"""Cars under the perfect forecast."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.parking.stated import StatedDepartures
from ehgym.optim.window import Holdings
from ehgym.optim.windows import foreseen_holdings
from ehgym.sim.situation import Situation


class ForeseenCars(StatedDepartures):
    """Every arrival and departure is known."""

    def __init__(self, now: Situation, horizon: int) -> None:
        super().__init__(now, horizon)
        chargers = np.arange(now.layout.chargers.start, now.layout.chargers.stop)
        # One car's level must not flow into the next, so a charger's cars take two lanes in turn.
        self.lanes = np.tile(chargers, 2)
        self._visits = now._true_visits()
        order = np.argsort(self._visits["reservoir"], kind="stable")
        self._visit_lanes = self._visits["reservoir"].copy()
        self._visit_lanes[order[1::2]] += len(chargers)

    def holdings(self, now: Situation, price: Floats) -> Holdings:
        return foreseen_holdings(now, self._visits, self._visit_lanes, price.shape[1])
