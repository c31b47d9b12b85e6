"""The sets of failures and of loads that a robust plan must bear on one day."""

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
    """Xiong et al.'s budgets. Lengths are in steps."""

    at_once: int
    duration: int
    interval: int
    load_steps: int

    @classmethod
    def of(cls, hub: Hub) -> "Budgets":
        """From `[planning]`. A part of a step counts as a whole one."""
        keys = hub.planning
        hours = (keys.failure_hours, keys.failure_interval_hours, keys.load_budget_hours)
        steps = [int(np.ceil(length / hub.step_hours - 1e-9)) for length in hours]
        return cls(keys.failures_at_once, *steps)

    @property
    def has_failures(self) -> bool:
        return self.at_once > 0 and self.duration > 0


def _windows(steps: int, length: int) -> sparse.csr_array:
    """Row t sums the `length` steps up to t, or as many of them as the day has had."""
    return sparse.csr_array(np.tri(steps) - np.tri(steps, k=-length))


def add_failures(assembly: Assembly, budgets: Budgets, components: int, steps: int) -> Ints:
    """Binaries for whether a failure starts, and for being down, by component and step."""
    starts, down = (assembly.columns(components * steps, 0, 1, integer=True) for _ in range(2))
    lasting = sparse.kron(sparse.eye_array(components), _windows(steps, budgets.duration))
    assembly.rows((lasting, starts), (-1.0, down), lower=0.0, upper=0.0)
    every = np.ones((1, components))
    assembly.rows((sparse.kron(every, sparse.eye_array(steps)), down), upper=budgets.at_once)
    if budgets.interval:
        assembly.rows((sparse.kron(every, _windows(steps, budgets.interval)), starts), upper=1.0)
    return np.array([starts, down]).reshape(2, components, steps)


def add_load_changes(assembly: Assembly, budgets: Budgets, loads: int, steps: int) -> Ints:
    """Binaries for being at the top and at the bottom of the range, by load and step."""
    up, down = (assembly.columns(loads * steps, 0, 1, integer=True) for _ in range(2))
    assembly.rows((1.0, up), (1.0, down), upper=1.0)
    sums = sparse.kron(sparse.eye_array(loads), np.ones((1, steps)))
    assembly.rows((sums, up), (sums, down), upper=budgets.load_steps)
    return np.array([up, down]).reshape(2, loads, steps)


def list_failures(
    budgets: Budgets, built: Ints, components: int, steps: int, most: int
) -> np.ndarray | None:
    """As rows of `add_failures`' columns, courses among which the worst is. None beyond `most`.

    More downtime never helps, so a course that plainly lies within another is left out.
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
