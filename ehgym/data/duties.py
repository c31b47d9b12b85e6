"""The windows of the conversions that have a duty, on the hub's time steps."""

from dataclasses import replace
from itertools import pairwise
from math import ceil
from weakref import WeakKeyDictionary

import numpy as np

from ehgym.arrays import Ints, record_type
from ehgym.data.clock import Clock
from ehgym.data.site import Site
from ehgym.hub.duty import Duty

# One duty in one time step. `open_steps` counts the steps until its window closes, this one
# included, and is 0 outside a window. `due_steps` is the running time that is left if none has been
# done yet. `opens` marks a window's first step.
DUTY_STEP = record_type(floats="due_steps", ints="open_steps opens")

_BY_SITE: "WeakKeyDictionary[Site, np.ndarray]" = WeakKeyDictionary()


def duty_steps(site: Site) -> np.ndarray:
    """Return a `DUTY_STEP` by duty and time step. A last column follows the span's end."""
    if site not in _BY_SITE:
        hub, clock = site.hub, site.clock
        duties = list(hub.primitives.duties.values())
        table = np.zeros((len(duties), clock.steps + 1), DUTY_STEP)
        edges = np.unique(site.episodes.all_bounds)
        for row, duty in zip(table, duties, strict=True):
            run_steps = duty.run_steps(clock.step_hours)
            for first, end in _windows(duty, clock):
                if hub.is_continuous:
                    _write(row, first, end, run_steps)
                else:
                    _write_by_episode(row, first, end, run_steps, duty.is_interruptible, edges)
        table.flags.writeable = False
        _BY_SITE[site] = table
    return _BY_SITE[site]


def _windows(duty: Duty, clock: Clock) -> list[list[int]]:
    """Return each window's first step and its end. The outer ones may reach beyond the span."""
    day = clock.steps_per_day
    wall = replace(clock, steps=clock.steps + 2 * day).wall
    wall = np.append(wall[0] - clock.step_seconds * np.arange(day, 0, -1), wall)
    # An hour that the clock repeats must not open a window twice.
    number, is_inside = duty.place(np.maximum.accumulate(wall), clock.step_seconds)
    _, first, length = np.unique(number[is_inside], return_index=True, return_counts=True)
    first = np.flatnonzero(is_inside)[first] - day
    return np.column_stack([first, first + length]).tolist()


def _write(row: np.ndarray, first: int, end: int, run_steps: float) -> None:
    steps = np.arange(max(first, 0), min(end, len(row)))
    row["open_steps"][steps], row["opens"][steps] = end - steps, steps == first
    row["due_steps"][steps] = np.minimum(run_steps, end - steps)


def _write_by_episode(
    row: np.ndarray, first: int, end: int, run_steps: float, is_interruptible: bool, edges: Ints
) -> None:
    """Share a run among the format-1 episodes that its window reaches into.

    These pass nothing on, so the longest piece of the window takes as much of the run as it can.
    """
    cuts = [first, *edges[(edges > first) & (edges < end)].tolist(), end]
    pieces = sorted(pairwise(cuts), key=lambda own: (own[0] - own[1], -own[0]))
    longest_first = pieces[0][0]
    for rank, (begin, stop) in enumerate(pieces):
        if (due := min(run_steps, stop - begin)) <= 0:
            return
        if rank and not is_interruptible:  # The rest of the run adjoins its main part.
            is_before = begin < longest_first
            begin, stop = (stop - ceil(due), stop) if is_before else (begin, begin + ceil(due))
        _write(row, begin, stop, due)
        run_steps -= due
