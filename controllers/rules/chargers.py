"""How the rule allows for the chargers' taper, minimum power and shared circuit."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.ratings import NO_CIRCUIT, limits_chargers
from ehgym.data.taper import FULL_WITHIN_KWH, level_after
from ehgym.data.time_series import TimeSeries
from ehgym.optim.chargers import usable_circuit_kw
from ehgym.sim.situation import Cars, Situation

ROUNDING_KW = 1e-9


def charging_steps(now: Situation, cars: Cars) -> Floats:
    """Return the time steps of the fastest charging that each EV needs to reach its target."""
    missing_kwh = cars.target_kwh - cars.level_kwh
    taper_kwh = now.layout.level_table["taper_share"][cars.flow] * cars.capacity_kwh
    last_room = np.maximum(cars.capacity_kwh - cars.target_kwh, FULL_WITHIN_KWH)
    if (is_slowed := (missing_kwh > 0) & (last_room < taper_kwh)).any():
        room = cars.capacity_kwh - cars.level_kwh
        slowed_kwh = taper_kwh * np.log((np.minimum(room, taper_kwh) / last_room).clip(min=1))
        missing_kwh = np.where(is_slowed, (room - taper_kwh).clip(min=0) + slowed_kwh, missing_kwh)
    return missing_kwh / cars.full_power_kwh


def queued_steps(
    now: Situation, cars: Cars, own_steps: Floats, deadline: Floats, forecast: TimeSeries
) -> Floats:
    """Return how many of its cheapest steps each EV needs, if it shares them with its circuit."""
    steps, chargers = own_steps.copy(), now.layout.level_table[cars.flow]
    for circuit in set(chargers["circuit"].tolist()) - {NO_CIRCUIT}:
        queue = np.flatnonzero((chargers["circuit"] == circuit) & (own_steps > 0))
        if not len(queue):
            continue
        spec = chargers[queue[0]]
        usable_kw = usable_circuit_kw(spec, forecast.of("circuit_kw")[circuit].clip(min=0))
        # The cheapest steps may be those with the lowest limit, so the lowest are counted first.
        needed_kw = own_steps[queue].sum() * spec["charge_kw"]
        for car in queue:
            given_kw = np.append(0, np.cumsum(np.sort(usable_kw[: max(int(deadline[car]), 1)])))
            if needed_kw > given_kw[-1] or given_kw[1] < len(queue) * spec["charge_kw"]:
                steps[car] = max(steps[car], np.searchsorted(given_kw, needed_kw - ROUNDING_KW))
    return steps


def respect_chargers(
    now: Situation, cars: Cars, kw: Floats, laxity: Floats, forecast: TimeSeries
) -> None:
    """Lower the EVs' set-points to what they can take. A circuit serves the least laxity first."""
    chargers = now.layout.level_table[cars.flow]
    if not limits_chargers(chargers):
        return
    per_kw, left_kw = chargers["kwh_per_charge_kw"], forecast.of("circuit_kw")[:, 0].clip(min=0)
    most_kw = (
        level_after(chargers, cars.capacity_kwh, cars.level_kwh, 1) - cars.level_kwh
    ) / per_kw
    wanted_kw = (cars.target_kwh - cars.level_kwh) / per_kw
    least_kw = np.minimum(chargers["min_kw"], np.where(wanted_kw > 0, wanted_kw, np.inf))
    for car in np.argsort(laxity[cars.flow], kind="stable"):
        flow, circuit = cars.flow[car], chargers["circuit"][car]
        if kw[0, flow] <= 0:
            continue
        own = min(kw[0, flow], most_kw[car], np.inf if circuit == NO_CIRCUIT else left_kw[circuit])
        kw[:, flow] = own * (own >= min(least_kw[car], most_kw[car]) - ROUNDING_KW)
        if circuit != NO_CIRCUIT:
            left_kw[circuit] -= kw[0, flow]
