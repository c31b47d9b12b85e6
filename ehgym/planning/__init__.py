"""Sizes a hub's equipment on the model that the controllers use. `ehgym.eval.plan` runs it."""

from ehgym.planning.interval.arithmetic import Parallelepiped, possibility
from ehgym.planning.moments import Matched, Targets, match_moments
from ehgym.planning.pareto.fronts import topsis

__all__ = ["Matched", "Parallelepiped", "Targets", "match_moments", "possibility", "topsis"]
