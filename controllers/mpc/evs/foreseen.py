"""EVs under the perfect forecast."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.controllers.mpc.running_on import STAY
from ehgym.controllers.mpc.windows import foreseen_intervals
from ehgym.optim.window import LevelIntervals
from ehgym.sim.situation import Situation


class ForeseenEVs(StatedDepartures):
    """Every arrival and departure is known."""

    def __init__(self, now: Situation, horizon: int) -> None:
        super().__init__(now, horizon)
        chargers = np.arange(now.layout.chargers.start, now.layout.chargers.stop)
        # One EV's level must not carry over to the next, so each charger alternates two level rows.
        self.level_rows = np.tile(chargers, 2)
        self._sessions = now.true_sessions(steps_beyond=horizon)
        order = np.argsort(self._sessions["flow"], kind="stable")
        self._session_rows = self._sessions["flow"].copy()
        self._session_rows[order[1::2]] += len(chargers)

    def intervals(self, now: Situation, price: Floats) -> LevelIntervals:
        return foreseen_intervals(now, self._sessions, self._session_rows, price.shape[1])

    def stays(self, now: Situation, steps: int) -> np.ndarray:
        own, end = self._sessions, now.step + steps
        own = own[(own["end"] > now.step) & (own["first"] < end)]
        stays = np.zeros(len(own), STAY)
        stays["charger"], stays["later_steps"] = own["flow"], own["end"] - end
        stays["target_kwh"] = own["owed_kwh"]
        return stays
