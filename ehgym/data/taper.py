"""How an EV's charging slows down as its battery fills.

The *room* is the energy that a battery can still take. Once it is under `taper_kwh`, the power
limit is proportional to it, so it shrinks exponentially. A time step at full power or wholly in the
taper is solved exactly. For the one step in which the taper begins, the exact solution is replaced
by `pieces` chords, so that the simulator and the optimiser can share it.

The kernel compiles the first three functions, so they use only plain numbers.
"""

from math import ceil, exp, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ehgym.arrays import Floats

FULL_WITHIN_KWH = 0.05
"""A tapering battery never quite fills. Times to a target are counted until it is this close."""
PIECES_PER_HOURLY_STEP = 8


def room_after(room: float, steps: int, taper_kwh: float, step_kwh: float, pieces: int) -> float:
    """Return the room that is left after `steps` time steps of the fastest charging."""
    if taper_kwh == 0.0:
        return max(room - steps * step_kwh, 0.0)
    at_full_power = min(max(int((room - taper_kwh) / step_kwh), 0), steps)
    room, steps = room - at_full_power * step_kwh, steps - at_full_power
    if steps > 0 and room > taper_kwh:
        first = exp(-step_kwh / taper_kwh / 2)
        before, after, left = taper_kwh, taper_kwh * first**2, 0.0
        for piece in range(1, pieces + 1):
            root = first + (1 - first) * piece / pieces
            next_before = taper_kwh + step_kwh + 2 * taper_kwh * log(root)
            next_after = taper_kwh * root**2
            left = max(
                left, after + (next_after - after) * (room - before) / (next_before - before)
            )
            before, after = next_before, next_after
        room, steps = left, steps - 1
    return room * exp(-steps * step_kwh / taper_kwh)


def room_before(room: float, steps: int, taper_kwh: float, step_kwh: float, pieces: int) -> float:
    """Return the most room from which `steps` time steps of charging get down to `room`."""
    if room >= taper_kwh:
        return room + steps * step_kwh
    room = max(room, min(FULL_WITHIN_KWH, taper_kwh / 2))
    in_taper = min(int(log(taper_kwh / room) * taper_kwh / step_kwh), steps)
    room, steps = room * exp(in_taper * step_kwh / taper_kwh), steps - in_taper
    if steps == 0:
        return room
    first = exp(-step_kwh / taper_kwh / 2)
    before, after, most = taper_kwh, taper_kwh * first**2, taper_kwh + step_kwh
    for piece in range(1, pieces + 1):
        root = first + (1 - first) * piece / pieces
        next_before = taper_kwh + step_kwh + 2 * taper_kwh * log(root)
        next_after = taper_kwh * root**2
        most = min(most, before + (next_before - before) * (room - after) / (next_after - after))
        before, after = next_before, next_after
    return most + (steps - 1) * step_kwh


def slope_to(taper_kwh: float, step_kwh: float, pieces: int, gain_kwh: float) -> float:
    """Return the share of the room that a step fills, where it can add just `gain_kwh`."""
    if taper_kwh == 0.0:
        return 1.0
    first = exp(-step_kwh / taper_kwh / 2)
    room, gain = taper_kwh, taper_kwh * (1 - first**2)
    if gain_kwh <= gain:
        return gain / room
    for piece in range(1, pieces + 1):
        root = first + (1 - first) * piece / pieces
        next_room = taper_kwh + step_kwh + 2 * taper_kwh * log(root)
        next_gain = next_room - taper_kwh * root**2
        if gain_kwh < next_gain:
            return gain_kwh / (room + (next_room - room) * (gain_kwh - gain) / (next_gain - gain))
        room, gain = next_room, next_gain
    return gain / room


def taper_pieces(step_hours: float) -> int:
    """Return the number of chords. A longer time step bends more, and so needs more of them."""
    return ceil(PIECES_PER_HOURLY_STEP * sqrt(step_hours))


def corners(taper_kwh: Floats, step_kwh: Floats, pieces: int) -> tuple[Floats, Floats]:
    """Return the room, and what one step can add, at each corner from a full battery onwards."""
    taper_kwh, step_kwh = taper_kwh[:, None], step_kwh[:, None]
    first = np.exp(-step_kwh / taper_kwh / 2)
    root = first + (1 - first) * np.arange(1, pieces + 1) / pieces
    room = np.hstack([0 * first, taper_kwh, taper_kwh + step_kwh + 2 * taper_kwh * np.log(root)])
    return room, room - taper_kwh * np.hstack([0 * first, first, root]) ** 2


def level_after(
    chargers: np.ndarray, capacity_kwh: ArrayLike, level_kwh: ArrayLike, steps: ArrayLike
) -> Floats:
    """Return the level that EVs can reach in `steps`. Without a taper it may exceed the capacity.

    `chargers` are rows of the layout's `level_table`.
    """
    return _moved(chargers, capacity_kwh, level_kwh, steps, forwards=True)


def level_before(
    chargers: np.ndarray, capacity_kwh: ArrayLike, level_kwh: ArrayLike, steps: ArrayLike
) -> Floats:
    """Return the least level from which EVs can reach `level_kwh` in `steps`."""
    return _moved(chargers, capacity_kwh, level_kwh, steps, forwards=False)


def _moved(
    chargers: np.ndarray, capacity: ArrayLike, level: ArrayLike, steps: ArrayLike, forwards: bool
) -> Floats:
    step_kwh = chargers["charge_kw"] * chargers["kwh_per_charge_kw"]
    linear = np.add(level, np.multiply(steps, step_kwh if forwards else -step_kwh))
    if not (np.size(linear) and chargers["taper_share"].any()):
        return linear
    taper_kwh = chargers["taper_share"] * capacity
    room = np.vectorize(room_after if forwards else room_before, otypes=[float])(
        np.subtract(capacity, level).clip(min=0),
        steps,
        taper_kwh,
        step_kwh,
        chargers["taper_pieces"],
    )
    return np.where((taper_kwh > 0) & np.greater(steps, 0), np.subtract(capacity, room), linear)
