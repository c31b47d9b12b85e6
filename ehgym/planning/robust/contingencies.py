"""The uncertainty sets of a robust plan: the failures and load changes of one day."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse

from ehgym.arrays import Ints
from ehgym.hub import Hub
from ehgym.optim.assembly import Assembly

# Each failure's component and first step.
Failures = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Budgets:
    """The uncertainty budgets of Xiong et al. Durations are in time steps."""

    at_once: int
    duration: int
    interval: int
    load_steps: int

    @classmethod
    def of(cls, hub: Hub) -> "Budgets":
        """Read the budgets from `[planning]`, rounding hours up to whole time steps."""
        keys = hub.planning
        hours = (keys.failure_hours, keys.failure_interval_hours, keys.load_budget_hours)
        steps = [int(np.ceil(length / hub.step_hours - 1e-9)) for length in hours]
        return cls(keys.failures_at_once, *steps)

    @property
    def has_failures(self) -> bool:
        return self.at_once > 0 and self.duration > 0


def _windows(steps: int, length: int) -> sparse.csr_array:
    """Return the matrix whose row t sums the last `length` steps up to and including step t."""
    return sparse.csr_array(np.tri(steps) - np.tri(steps, k=-length))


def add_failures(assembly: Assembly, budgets: Budgets, components: int, steps: int) -> Ints:
    """Add binaries by component and step: one for a failure's start, one for being down."""
    starts, down = (assembly.columns(components * steps, 0, 1, integer=True) for _ in range(2))
    lasting = sparse.kron(sparse.eye_array(components), _windows(steps, budgets.duration))
    assembly.rows((lasting, starts), (-1.0, down), lower=0.0, upper=0.0)
    every = np.ones((1, components))
    assembly.rows((sparse.kron(every, sparse.eye_array(steps)), down), upper=budgets.at_once)
    if budgets.interval:
        assembly.rows((sparse.kron(every, _windows(steps, budgets.interval)), starts), upper=1.0)
    return np.array([starts, down]).reshape(2, components, steps)


def add_load_changes(assembly: Assembly, budgets: Budgets, loads: int, steps: int) -> Ints:
    """Add binaries by load and step: one for the top of its range, one for the bottom."""
    up, down = (assembly.columns(loads * steps, 0, 1, integer=True) for _ in range(2))
    assembly.rows((1.0, up), (1.0, down), upper=1.0)
    sums = sparse.kron(sparse.eye_array(loads), np.ones((1, steps)))
    assembly.rows((sums, up), (sums, down), upper=budgets.load_steps)
    return np.array([up, down]).reshape(2, loads, steps)


def list_failures(
    budgets: Budgets, built: Ints, components: int, steps: int, most: int
) -> np.ndarray | None:
    """List the patterns of failure that could be the worst, or None if over `most`.

    Each row holds values for the columns of `add_failures`. More downtime never lowers the cost, so
    a pattern that is plainly contained in another is left out.
    """
    courses = list(islice(_courses(budgets, built.tolist(), steps, ()), most + 1))
    if len(courses) > most:
        return None
    points = np.zeros((len(courses), 2, components, steps), dtype=np.int8)
    for point, failures in zip(points, courses, strict=True):
        for component, first in failures:
            point[0, component, first] = point[1, component, first : first + budgets.duration] = 1
    return points.reshape(len(courses), -1)


def _courses(
    budgets: Budgets, built: list[int], steps: int, so_far: Failures
) -> Iterator[Failures]:
    is_single = budgets.interval >= steps or (budgets.duration >= steps and not budgets.interval)
    last = max(steps - budgets.duration, 0) if is_single else steps - 1
    is_complete = True
    for first in range(so_far[-1][1] + budgets.interval if so_far else 0, last + 1):
        down = [component for component, began in so_far if first < began + budgets.duration]
        for component in built if len(down) < budgets.at_once else ():
            is_later = not so_far or (first, component) > so_far[-1][::-1]
            if component not in down and is_later:
                is_complete = False
                yield from _courses(budgets, built, steps, (*so_far, (component, first)))
    if is_complete:
        yield so_far
