"""Runs controllers on a hub, and reports how they did."""

from ehgym.eval.benchmarks.results import Benchmark
from ehgym.eval.benchmarks.running import benchmark
from ehgym.eval.comparison import Comparison, compare
from ehgym.eval.optimum import Dispatch, dispatch
from ehgym.eval.outages.indices import reliability
from ehgym.eval.plans.planning import plan
from ehgym.eval.plans.results import Plan
from ehgym.eval.studies import study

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
