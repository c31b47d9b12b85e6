"""Splits a large batch over the cores. The kernel releases Python's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

# Handing work to another thread costs about as much as stepping a hundred hubs.
FEWEST_HUBS_PER_THREAD = 512


def default_threads(hubs: int) -> int:
    """Return the number of threads that speeds up a batch, up to the cores that are available."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(hubs // FEWEST_HUBS_PER_THREAD, cores or 1), 1)


def in_parts(work: Callable[[slice], object], hubs: int, threads: int) -> None:
    """Calls `work` on each thread's share of the hubs."""
    parts = [slice(hubs * i // threads, hubs * (i + 1) // threads) for i in range(threads)]
    others = [_pool(os.getpid()).submit(work, part) for part in parts[1:]]
    try:
        work(parts[0])
    finally:
        for other in others:
            other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return this process's pool. A forked child needs its own, since it inherits no threads."""
    return ThreadPoolExecutor(thread_name_prefix="ehgym")
