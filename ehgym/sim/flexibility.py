"""The kernel's part that holds converters to their ramps and their minimum up and down times."""

from ehgym.data.layout import IDLING_SHARE
from ehgym.sim.compiling import Record, part
from ehgym.sim.converting import ROUNDING_SHARE


@part
def limit_change(spec: Record, unit: Record) -> None:
    """Move a working converter's set-point and ceiling within what it can reach in this step."""
    if not unit.was_on:
        most_kw = 0.0 if unit.locked_steps else spec.jump_kw
    else:
        most_kw = unit.last_kw + spec.ramp_kw
        may_stop = unit.last_kw <= spec.jump_kw + ROUNDING_SHARE * spec.capacity_kw
        if unit.locked_steps or not may_stop:
            least_kw = max(spec.min_kw, IDLING_SHARE * spec.capacity_kw)
            unit.floor_kw = max(unit.last_kw - spec.ramp_kw, least_kw)
    unit.ceiling_kw = max(min(unit.ceiling_kw, most_kw), unit.floor_kw)
    unit.set_point_kw = min(max(unit.set_point_kw, unit.floor_kw), unit.ceiling_kw)


@part
def remember_output(spec: Record, unit: Record, kw: float) -> None:
    """Record a step's output, and for how many more steps the converter must keep its state."""
    unit.last_kw = kw
    if unit.is_on != unit.was_on:
        unit.locked_steps = spec.up_steps if unit.is_on else spec.down_steps
    unit.locked_steps = max(unit.locked_steps - 1, 0)
