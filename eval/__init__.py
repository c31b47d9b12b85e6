"""Runs controllers on a hub, and reports how they did."""

from ehgym.eval.comparison import Comparison, compare
from ehgym.eval.optimum import Dispatch, dispatch
from ehgym.eval.studies import study

__all__ = ["Comparison", "Dispatch", "compare", "dispatch", "study"]
