"""Battery ageing as numbers that the kernel, the optimiser and the reports share.

Xu et al. (2018) split a battery into segments whose cost per kWh rises with depth. Filling and
emptying the shallowest segment first then prices the cycles as rainflow counting does. Here the
same cost is written with one *depth* for each boundary between two segments. A depth tracks the
energy in all segments above it, its *shallow* energy. Whatever is released while that is used up
comes from below the boundary, and pays the step in price between the two segments.
"""

import numpy as np

from ehgym.arrays import Floats, record_type
from ehgym.hub.ageing import Ageing
from ehgym.hub.primitives import Level

HOURS_PER_YEAR = 8760.0
# `share` is the depth as a share of the capacity. `cost` is per kWh released from below it.
DEPTH = record_type(floats="share cost", ints="store")


def depth_steps(ageing: Ageing) -> tuple[Floats, Floats]:
    """Return the segments' upper boundaries, and the further life that a full release costs."""
    edges = np.linspace(0, 1, ageing.segments + 1)
    slopes = np.diff(edges**ageing.depth_exponent) * ageing.segments / ageing.cycle_life
    return edges[:-1], np.diff(slopes, prepend=0).clip(min=0)


def calendar_rates(ageing: Ageing) -> tuple[float, float]:
    """Return the share of its life that an empty battery loses per hour, and a full one more."""
    ratio = ageing.full_to_empty_ratio
    empty = 2 / (1 + ratio) / (ageing.calendar_life_years * HOURS_PER_YEAR)
    return empty, (ratio - 1) * empty


def tabulate_depths(levels: list[Level]) -> np.ndarray:
    """Return the depths of all stores. The shallowest segment's price is part of the wear cost."""
    rows = [
        (share, life * level.ageing.replacement_cost_per_kwh, store)
        for store, level in enumerate(levels)
        if level.ageing
        for share, life in zip(*depth_steps(level.ageing), strict=True)
        if share > 0 and life * level.ageing.cycle_life > 1e-9
    ]
    return np.array(rows, DEPTH)


def stored_kwh(specs: np.ndarray | np.void, kw: Floats) -> Floats:
    """Return what net charging powers add to the levels with these ratings in one step."""
    return kw * np.where(kw > 0, specs["kwh_per_charge_kw"], specs["kwh_per_discharge_kw"])


def follow_depths(
    depth_kwh: Floats, changes_kwh: Floats, shallow_kwh: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the shallow energy after `changes_kwh`, and the energy released from below each depth.

    The changes are by step first. Without a `shallow_kwh` to start from, they repeat without end.
    """
    if shallow_kwh is None:
        shallow_kwh = follow_depths(depth_kwh, changes_kwh, depth_kwh)[0]
    deep_kwh = np.zeros(len(depth_kwh))
    for change_kwh in changes_kwh:
        unlimited_kwh = shallow_kwh + change_kwh
        deep_kwh -= np.minimum(unlimited_kwh, 0)
        shallow_kwh = np.minimum(np.maximum(unlimited_kwh, 0), depth_kwh)
    return shallow_kwh, deep_kwh


def life_used(
    ageing: Ageing, soc_changes: Floats, soc: Floats, step_hours: float, repeats: bool
) -> float:
    """Return the share of a battery's life that some time steps use up.

    `soc_changes` holds what charging and discharging add to the state of charge `soc`. Unless the
    steps repeat, the energy that they begin with is in the shallowest segments.
    """
    shares, life = depth_steps(ageing)
    released = follow_depths(shares, soc_changes, None if repeats else np.minimum(shares, soc[0]))
    empty, more_if_full = calendar_rates(ageing)
    return float(life @ released[1] + step_hours * (empty + more_if_full * soc).sum())
