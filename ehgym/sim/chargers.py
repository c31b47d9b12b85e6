"""The kernel's part that keeps the chargers' taper, minimum power and shared circuit."""

from ehgym.data import taper
from ehgym.data.ratings import NO_CIRCUIT
from ehgym.sim.compiling import Record, part
from ehgym.sim.evs import NO_SESSION, laxity_steps
from ehgym.sim.records import Plant, State

# Smaller amounts, in kW or kWh, are a solver's rounding errors.
NOTICEABLE = 1e-6
NO_CHARGER = -1

room_after = part(taper.room_after)
room_before = part(taper.room_before)
taper_slope = part(taper.slope_to)


@part
def most_kw(spec: Record, car: Record) -> float:
    """Return the greatest mean power that an EV can take in this time step."""
    room = car.high_kwh - car.level_kwh
    if spec.taper_share > 0.0:
        step_kwh = spec.charge_kw * spec.kwh_per_charge_kw
        room -= room_after(room, 1, spec.taper_share * car.high_kwh, step_kwh, spec.taper_pieces)
    return min(spec.charge_kw, room / spec.kwh_per_charge_kw)


@part
def _least_kw(spec: Record, car: Record) -> float:
    """Return the least power of a charger that is on. A nearly full battery takes less."""
    room, step_kwh = car.high_kwh - car.level_kwh, spec.charge_kw * spec.kwh_per_charge_kw
    least_kwh = spec.min_kw * spec.kwh_per_charge_kw
    # This is the line from a full battery to the room at which the taper meets the minimum.
    slope = taper_slope(spec.taper_share * car.high_kwh, step_kwh, spec.taper_pieces, least_kwh)
    return min(least_kwh, slope * room) / spec.kwh_per_charge_kw


@part
def _nearest_allowed(spec: Record, car: Record, finish_kwh: float, kw: float) -> float:
    """Round a power under the minimum to zero, to the minimum, or to the EV's last bit."""
    least = _least_kw(spec, car)
    if kw >= least:
        return kw
    wanted_kw = (car.target_kwh - car.level_kwh) / spec.kwh_per_charge_kw
    may_stop = not NOTICEABLE < wanted_kw <= kw + NOTICEABLE
    nearest = 0.0 if kw < least / 2 and may_stop else least
    last_bit_kw = (finish_kwh - car.level_kwh) / spec.kwh_per_charge_kw
    if 0.0 < last_bit_kw < least and abs(last_bit_kw - kw) <= abs(nearest - kw):
        return last_bit_kw
    return nearest


@part
def _set(plant: Plant, state: State, hub: int, r: int, kw: float) -> None:
    bus, before = state.buses[hub, plant.levels[r].carrier], state.kw[hub, r]
    state.kw[hub, r] = kw
    bus.base_kw -= kw - before
    bus.charging_kw += max(kw, 0.0) - max(before, 0.0)
    bus.discharging_kw += max(-kw, 0.0) - max(-before, 0.0)


@part
def limit_chargers(plant: Plant, state: State, hub: int) -> None:
    """Bring the chargers' set-points within the taper, the minimum and the circuit."""
    for fleet in range(len(plant.fleet_edges) - 1):
        first, end = plant.fleet_edges[fleet], plant.fleet_edges[fleet + 1]
        for r in range(first, end):
            spec, car = plant.levels[r], state.contents[hub, r]
            if state.kw[hub, r] > 0.0:
                kw = min(state.kw[hub, r], most_kw(spec, car))
                if spec.min_kw > 0.0:
                    kw = _nearest_allowed(spec, car, plant.sessions[car.session].finish_kwh, kw)
                _set(plant, state, hub, r, kw)
        if end > first and plant.levels[first].circuit != NO_CIRCUIT:
            limit_kw = plant.circuit_kw[state.progress[hub].step, plant.levels[first].circuit]
            _share_circuit(plant, state, hub, first, end, limit_kw)


@part
def _firm_kw(plant: Plant, state: State, hub: int, r: int) -> float:
    """Return the part of a charger's power that can only be cut by switching it off."""
    return min(max(state.kw[hub, r], 0.0), plant.levels[r].min_kw)


@part
def _can_wait_longest(plant: Plant, state: State, hub: int, first: int, end: int, c: int) -> int:
    """Return the charger with the most laxity among those on carrier `c` that have firm power."""
    found, most = NO_CHARGER, 0.0
    for r in range(first, end):
        if plant.levels[r].carrier == c and _firm_kw(plant, state, hub, r) > 0.0:
            laxity = laxity_steps(plant, state, hub, r)
            if found == NO_CHARGER or laxity >= most:
                found, most = r, laxity
    return found


@part
def _share_circuit(
    plant: Plant, state: State, hub: int, first: int, end: int, limit_kw: float
) -> None:
    """Cut every EV by the same share of its power above the minimum, in each direction."""
    while True:
        charging = discharging = firm = 0.0
        for r in range(first, end):
            charging += max(state.kw[hub, r], 0.0)
            discharging += max(-state.kw[hub, r], 0.0)
            firm += _firm_kw(plant, state, hub, r)
        if firm <= limit_kw + NOTICEABLE:
            break
        waits = _can_wait_longest(plant, state, hub, first, end, plant.levels[first].carrier)
        _set(plant, state, hub, waits, 0.0)
    for r in range(first, end):
        kw, own = state.kw[hub, r], _firm_kw(plant, state, hub, r)
        if kw > own and charging > max(limit_kw, firm):
            share = max(limit_kw - firm, 0.0) / (charging - firm)
            _set(plant, state, hub, r, own + (kw - own) * share)
        elif kw < 0.0 and discharging > limit_kw:
            _set(plant, state, hub, r, kw * limit_kw / discharging)


@part
def switch_off_for_shortage(plant: Plant, state: State, hub: int) -> bool:
    """Block one charger if a shortage would push it under its minimum, and return whether it did.

    The step must then be settled again. Otherwise the minimums are shielded from the cuts.
    """
    first, end = plant.stores, len(plant.levels)
    for c in range(state.buses.shape[1]):
        bus, firm = state.buses[hub, c], 0.0
        for r in range(first, end):
            if plant.levels[r].carrier == c:
                firm += _firm_kw(plant, state, hub, r)
        shortage = -bus.surplus_kw - bus.import_room_kw - bus.dumped_kw - bus.curtailed_kw
        if firm > 0.0 and shortage > bus.charging_kw - firm + NOTICEABLE:
            state.factor[hub, _can_wait_longest(plant, state, hub, first, end, c)] = 0.0
            for unit in state.units[hub]:
                unit.is_on = unit.was_on
            return True
    for r in range(first, end):
        state.factor[hub, r] = 1.0
        if state.contents[hub, r].session != NO_SESSION and plant.levels[r].min_kw > 0.0:
            firm = state.contents[hub, r].top_up_kw = _firm_kw(plant, state, hub, r)
            state.buses[hub, plant.levels[r].carrier].charging_kw -= firm
    return False
