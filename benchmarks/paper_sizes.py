"""Times the planning papers' problems at full size, each beside a plainer run on the same hub.

Usage: python benchmarks/paper_sizes.py
"""

import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ehgym.data import load_site
from ehgym.eval import plan, reliability
from ehgym.planning.method import Task
from ehgym.planning.registry import METHODS

GAP = 0.01


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    park = load_site("industrial-park")
    _, few_seconds = timed(partial(reliability, park, years=2))
    _, seconds = timed(partial(reliability, park, years=500))
    before = peak_mb()
    reliability(park, years=1500)
    print(f"500 years under rule: {seconds:.1f} s, {seconds / few_seconds:.1f} times 2 years")
    print(f"  peak memory: {before:.0f} MB, and {peak_mb():.0f} MB after 1,500 more years")

    for site, method in ((load_site("v2g-building"), "stochastic"), (park, "robust")):
        (_, plain_seconds), ((design, _), seconds) = (
            timed(Task(site, kind(kind.settings_type(gap=GAP))).design)
            for kind in (METHODS["deterministic"], METHODS[method])
        )
        print(f"{site.hub.name}, {method}: gap {design.gap:.3%} in {seconds:.1f} s", end=", ")
        print(f"{seconds / plain_seconds:.1f} times the deterministic plan")

    for preset, method in (("demand-response-park", "interval"), ("micro-energy", "pareto")):
        _, plain_seconds = timed(partial(plan, preset))
        found, seconds = timed(partial(plan, preset, method))
        own = found.results[method]
        print(f"{preset}, {method}: {own['designs_judged']:,} designs in {seconds:.0f} s", end=", ")
        print(f"{seconds / plain_seconds:.0f} times the deterministic plan")
        if "hypervolume_share" in own:
            print(f"  {own['hypervolume_share']:.1%} of the exact front's hypervolume")


if __name__ == "__main__":
    main()
