"""The kernel's part that holds conversions to their duties.

A unit with a duty owes `due_steps` of running within its next `open_steps`. A run that may not be
interrupted closes its window to its own length when it starts.
"""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.ratings import NO_DUTY
from ehgym.sim import ledger as column
from ehgym.sim.compiling import Record, part
from ehgym.sim.records import Plant, State


@part
def is_urgent(unit: Record) -> bool:
    """Whether some of the duty is missed unless the unit runs in this step."""
    return unit.due_steps > unit.open_steps - 1


@part
def follow_duty(spec: Record, unit: Record, wish: float, override: float) -> None:
    """Switch a unit on if the action asks for it, or if it cannot wait and is not overridden."""
    runs = wish > 0.0 or (override <= 0.0 and is_urgent(unit))
    unit.set_point_kw = runs * min(unit.due_steps, 1.0) * unit.ceiling_kw


@part
def postpone_one(plant: Plant, state: State, hub: int, c: int, excess_kw: float) -> bool:
    """Switch off a unit on carrier `c` whose duty can wait. Return whether there was one."""
    for j in range(len(plant.converters) - 1, -1, -1):
        spec, unit = plant.converters[j], state.units[hub, j]
        if spec.duty == NO_DUTY or spec.input != c or is_urgent(unit):
            continue
        is_rounding = excess_kw <= 1e-6 * spec.capacity_kw
        if state.kw[hub, len(plant.levels) + j] > 0.0 and not is_rounding:
            unit.ceiling_kw = 0.0
            return True
    return False


@part
def record_duty(plant: Plant, spec: Record, unit: Record, step: int, ledger: Floats) -> None:
    """Count a step's running, pay for what can no longer be made up, and open the next window."""
    if unit.is_on:
        if not spec.is_interruptible:
            unit.open_steps = int(np.ceil(unit.due_steps))
        unit.due_steps = max(unit.due_steps - 1.0, 0.0)
    unit.open_steps = max(unit.open_steps - 1, 0)
    if unit.due_steps > unit.open_steps:
        missed_kwh = (unit.due_steps - unit.open_steps) * spec.capacity_kw * plant.step_hours
        ledger[column.UNSERVED_KWH] += missed_kwh
        ledger[column.MISSED_TASKS] += missed_kwh * spec.missed_cost
        unit.due_steps = unit.open_steps
    coming = plant.duty_steps[step + 1, spec.duty]
    if coming.opens:
        unit.due_steps, unit.open_steps = coming.due_steps, coming.open_steps


@part
def start_duty(plant: Plant, spec: Record, unit: Record, episode: int) -> None:
    """Give a unit what it owes when an episode starts."""
    edge = plant.duty_edges[episode, spec.duty]
    unit.due_steps, unit.open_steps = edge.due_steps, edge.open_steps


@part
def duties_cost(plant: Plant, state: State, hub: int) -> float:
    """Return the value of the running that an episode leaves to the next, beyond the usual."""
    cost = 0.0
    for j in range(len(plant.converters)):
        if plant.converters[j].duty != NO_DUTY:
            edge = plant.duty_edges[state.progress[hub].episode, plant.converters[j].duty]
            cost += edge.step_value * (state.units[hub, j].due_steps - edge.usual_steps)
    return cost
