"""Works out the time steps in which components are down."""

import zlib

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.clock import Clock
from ehgym.hub import Hub
from ehgym.hub.failures import Failure
from ehgym.io.times.instants import instant_of


def scripted_outages(hub: Hub, clock: Clock) -> dict[str, Bools]:
    """For each component that can be down, the steps that its `outages` touch."""
    is_down = {name: np.zeros(clock.steps, dtype=bool) for name in hub.primitives.fallible}
    for name, component in hub.primitives.fallible.items():
        for outage in component.outages:
            start = instant_of(outage.start, hub.timezone)
            end = start + round(3600 * outage.hours)
            is_down[name] |= (clock.edges[1:] > start) & (clock.edges[:-1] < end)
    return is_down


def all_outages(hub: Hub, clock: Clock, notes: list[str]) -> dict[str, Bools]:
    """Return the scripted outages, together with one draw of the random failures."""
    is_down = scripted_outages(hub, clock)
    for name, component in hub.primitives.fallible.items():
        if component.outages and not is_down[name].any():
            notes.append(f"{name}: none of its outages lies in the hub's span.")
        if component.failure:
            rng = stream_for(name, component.failure.seed)
            steps, _ = draw_changes(component.failure, clock, 1, rng)
            is_down[name] |= np.cumsum(np.bincount(steps, minlength=clock.steps)) % 2 == 1
    return is_down


def stream_for(name: str, *seeds: int) -> np.random.Generator:
    """Return a random generator for one component, which the hub's other parts do not affect."""
    return np.random.default_rng([zlib.crc32(name.encode()), *seeds])


def draw_changes(
    failure: Failure, clock: Clock, copies: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Draw when a component fails or is repaired. Return the step and the copy of each change.

    The two-state process runs in continuous time from its steady state, and is sampled at the start
    of each step. The samples form a Markov chain with geometric up and down times.
    """
    share_down = failure.mttr_hours / (failure.mttf_hours + failure.mttr_hours)
    forgetting = -np.expm1(-clock.step_hours * (1 / failure.mttf_hours + 1 / failure.mttr_hours))
    chances = np.array([share_down * forgetting, (1 - share_down) * forgetting]).clip(min=1e-15)
    is_down = rng.random(copies) < share_down
    step, copy = np.zeros(copies, dtype=np.int64), np.arange(copies)
    steps, in_copies = [step[is_down]], [copy[is_down]]
    while len(copy):
        step = step + rng.geometric(chances[is_down.astype(int)])
        inside = step < clock.steps
        step, copy, is_down = step[inside], copy[inside], ~is_down[inside]
        steps.append(step)
        in_copies.append(copy)
    return np.concatenate(steps), np.concatenate(in_copies)
