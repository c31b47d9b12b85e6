"""Sizes a hub's equipment on the model that the controllers use. `ehgym.eval.plan` runs it."""

from ehgym.planning.moments import Matched, Targets, match_moments

__all__ = ["Matched", "Targets", "match_moments"]
