"""The controller with perfect foresight, whose score is 1."""

from numpy.typing import ArrayLike

from ehgym.controllers.base import Controller
from ehgym.controllers.mpc.foresight import Schedule, best_schedule
from ehgym.controllers.rules.rule import Rule
from ehgym.errors import SolveError
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.solver import Solver
from ehgym.sim.situation import Situation


class Oracle(Controller):
    """Solves each episode once, knowing all of it, and follows that schedule."""

    def __init__(
        self, solver: str = DEFAULT_SOLVER, time_limit: float = 600.0, gap: float = 1e-8
    ) -> None:
        self._solver = Solver(solver, time_limit, gap)
        self._schedule: Schedule | None = None
        self._fallback = Rule()

    def reset(self, now: Situation) -> None:
        self._fallback.reset(now)
        try:
            self._schedule = best_schedule(now, self._solver)
            self.fallbacks += self._schedule.timed_out
        except SolveError:
            self._schedule = None

    def commit(self, ahead: Situation) -> ArrayLike | None:
        return self._schedule.commitment(ahead) if self._schedule else None

    def act(self, now: Situation) -> ArrayLike:
        if self._schedule is None:
            self.fallbacks += 1
            return self._fallback.act(now)
        return self._schedule.action(now)
