"""What every controller is."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from numpy.typing import ArrayLike

from ehgym.arrays import Bools, Floats
from ehgym.sim.situation import Situation

# From the steps since the episodes began and the hubs that still run, to all hubs' actions.
BatchActor = Callable[[int, Bools], Floats]


class Controller(ABC):
    """Chooses an action at each step. Only `act` has to be written."""

    fallbacks: int = 0
    """How often a solve has failed or run out of time."""
    planned_cost: float | None = None
    """What it expected the present episode to cost, if it planned all of it in advance."""

    def reset(self, now: Situation) -> None:  # noqa: B027
        """Called as each episode starts."""

    def commit(self, ahead: Situation) -> ArrayLike | None:
        """Net import in kW, by market and step, for the day that `ahead` shows from its gate.

        It is called only on a hub with a market. None leaves the default commitment.
        """
        return None

    @abstractmethod
    def act(self, now: Situation) -> ArrayLike:
        """The compact or the full action for the present step."""


def acts_in_batches(controller: Controller, hook: str) -> bool:
    """Whether it has that way to act for many hubs at once, and no subclass has its own `act`."""
    owners = [kind for kind in type(controller).__mro__ if {"act", hook} & vars(kind).keys()]
    return bool(owners) and hook in vars(owners[0])


def commit_days_due(controller: Controller, now: Situation) -> None:
    """Asks a controller for the commitments that are due, and places them."""
    if now.hub.markets and hasattr(controller, "commit"):
        for ahead in now.days_due:
            if (kw := controller.commit(ahead)) is not None:
                now._simulator.commit(range(ahead.step, ahead.step + ahead.steps_left), kw)
