"""Controllers: rules, MPC, chance-constrained MPC, trained policies and the oracle."""

from ehgym.controllers.base import Controller
from ehgym.controllers.names import make_controller
from ehgym.sim.situation import Situation

__all__ = ["Controller", "Situation", "make_controller"]
