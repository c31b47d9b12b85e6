"""What every controller is."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from ehgym.sim.situation import Situation


class Controller(ABC):
    """Chooses an action at each step. Only `act` has to be written."""

    fallbacks: int = 0
    """How often a solve has failed or run out of time."""

    def reset(self, now: Situation) -> None:  # noqa: B027
        """Called as each episode starts."""

    @abstractmethod
    def act(self, now: Situation) -> ArrayLike:
        """The compact or the full action for the present step."""
