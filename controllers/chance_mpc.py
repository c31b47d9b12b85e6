"""Chance-constrained rolling-horizon control."""

from ehgym.controllers.departures import Parking
from ehgym.controllers.mpc import MPC
from ehgym.controllers.uncertain_departures import UncertainDepartures
from ehgym.errors import InputError
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.sim.situation import Situation


class ChanceConstrainedMPC(MPC):
    """MPC under which each car reaches its target before it leaves with probability `alpha`."""

    def __init__(
        self,
        alpha: float = 0.95,
        horizon_hours: float = 24.0,
        forecast: str | None = None,
        solver: str = DEFAULT_SOLVER,
        time_limit: float = 10.0,
        gap: float = 1e-4,
    ) -> None:
        if not 0 < alpha <= 1:
            raise InputError(f"alpha is {alpha}. Give a probability such as 0.95.")
        super().__init__(horizon_hours, forecast, solver, time_limit, gap)
        self._alpha = alpha

    def _parking_for(self, now: Situation) -> Parking:
        parking = UncertainDepartures(now, 1 - self._alpha)
        parking.late_cost = 1.0
        return parking
