"""Runs controllers on a hub, and reports how they did."""

from ehgym.eval.benchmarks.results import Benchmark
from ehgym.eval.benchmarks.running import benchmark
from ehgym.eval.comparison import Comparison, compare
from ehgym.eval.dispatching import Dispatch, dispatch
from ehgym.eval.studies import study
from ehgym.planning.driver import plan
from ehgym.planning.results import Plan
from ehgym.runs.reliability import reliability

__all__ = [
    "Benchmark",
    "Comparison",
    "Dispatch",
    "Plan",
    "benchmark",
    "compare",
    "dispatch",
    "plan",
    "reliability",
    "study",
]
