"""Sizes a hub's equipment on the model that the controllers use. `ehgym.eval.plan` runs it."""

from ehgym.planning.interval.arithmetic import Parallelepiped, possibility
from ehgym.planning.pareto.fronts import topsis
from ehgym.planning.stochastic.moments import Matched, Targets, match_moments

__all__ = ["Matched", "Parallelepiped", "Targets", "match_moments", "possibility", "topsis"]
