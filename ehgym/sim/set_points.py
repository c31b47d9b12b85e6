"""The kernel's first stage: an action becomes set-points that each device can follow."""

from ehgym.arrays import Floats
from ehgym.data.ratings import NO_BAND, NO_DUTY, NO_FLOW, NO_RESERVE
from ehgym.sim.chargers import limit_chargers
from ehgym.sim.compiling import Record, part
from ehgym.sim.duties import follow_duty
from ehgym.sim.flexibility import limit_change
from ehgym.sim.records import Plant, State
from ehgym.sim.stores import charge_from_renewables, keep_reserve


@part
def take_action(plant: Plant, state: State, hub: int, action: Floats) -> None:
    """Set every flow from the action, and sum for each carrier how far its flows can still move."""
    for bus in state.buses[hub]:
        bus.base_kw = bus.import_room_kw = bus.export_room_kw = bus.dumped_kw = 0.0
        bus.dump_room_kw = bus.curtailed_kw = bus.generated_kw = bus.charging_kw = 0.0
        bus.discharging_kw = bus.served_kw = bus.top_up_kw = bus.pledged_kw = 0.0
    _set_levels(plant, state, hub, action)
    if plant.limits_chargers:
        limit_chargers(plant, state, hub)
    _set_converters(plant, state, hub, action)
    _set_ports(plant, state, hub, action)
    for c in range(state.buses.shape[1]):
        if state.buses[hub, c].pledged_kw > 0.0:
            charge_from_renewables(plant, state, hub, c)


@part
def _entry_or(action: Floats, index: int, default: float) -> float:
    """Return the action's entry, clipped to [-1, 1], or `default` if the action is too short."""
    return min(max(action[index], -1.0), 1.0) if index < len(action) else default


@part
def _set_levels(plant: Plant, state: State, hub: int, action: Floats) -> None:
    for r in range(len(plant.levels)):
        spec, content = plant.levels[r], state.contents[hub, r]
        if content.high_kwh == 0.0:
            state.kw[hub, r] = content.top_up_kw = 0.0
            continue
        wish = _entry_or(action, r, 0.0)
        if spec.band == NO_BAND:
            kw, top_up = _within_limits(spec, content, wish)
        else:
            band = plant.bands[state.progress[hub].step, spec.band]
            override = len(plant.levels) + len(plant.converters) + len(plant.ports) + spec.band
            kw, top_up = _within_band(spec, content, band, wish, _entry_or(action, override, -1.0))
        if spec.reserve != NO_RESERVE:
            override = state.kw.shape[1] - plant.reserves.shape[1] + spec.reserve
            kw = keep_reserve(plant, state, hub, r, kw, _entry_or(action, override, -1.0) <= 0.0)
        kw *= state.factor[hub, r]
        state.kw[hub, r], content.top_up_kw = kw, top_up
        bus = state.buses[hub, spec.carrier]
        bus.base_kw -= kw
        bus.top_up_kw += top_up * state.factor[hub, r]
        bus.charging_kw += max(kw - top_up, 0.0)
        bus.discharging_kw += max(-kw, 0.0)
        if spec.renewables_only:
            bus.pledged_kw += max(kw, 0.0)


@part
def _within_limits(spec: Record, content: Record, wish: float) -> tuple[float, float]:
    """Return the power of a store or an EV, and the part of it that only holds its lowest level."""
    kept = content.level_kwh * spec.keep
    top_up = max(content.low_kwh - kept, 0.0) / spec.kwh_per_charge_kw
    # Both directions are worked out, since a branch on the action's sign is hard to predict.
    room_kw = (content.high_kwh - kept) / spec.kwh_per_charge_kw
    spare_kw = max(kept - content.low_kwh, 0.0) / spec.kwh_per_discharge_kw
    kw = max(min(wish * spec.charge_kw, room_kw), top_up)
    return kw - min(max(-wish, 0.0) * spec.discharge_kw, spare_kw), top_up


@part
def _within_band(
    spec: Record, content: Record, band: Record, wish: float, override: float
) -> tuple[float, float]:
    """Return the power of a level with a band, and the part of it that the thermostat asks for."""
    kw = wish * (spec.charge_kw if wish > 0.0 else spec.discharge_kw)
    if override > 0.0:
        return kw, 0.0
    free_kwh = content.level_kwh * spec.keep + band.drift_kwh
    least_kw = min((band.low_kwh - free_kwh) / spec.kwh_per_charge_kw, spec.charge_kw)
    most_kw = max((band.high_kwh - free_kwh) / spec.kwh_per_charge_kw, -spec.discharge_kw)
    return max(min(kw, most_kw), least_kw), max(least_kw, 0.0)


@part
def _set_converters(plant: Plant, state: State, hub: int, action: Floats) -> None:
    for j in range(len(plant.converters)):
        spec, unit = plant.converters[j], state.units[hub, j]
        kw = (_entry_or(action, len(plant.levels) + j, -1.0) + 1.0) / 2 * spec.capacity_kw
        is_up = state.factor[hub, len(plant.levels) + j]
        if spec.fuel_flow != NO_FLOW:
            is_up *= state.factor[hub, spec.fuel_flow]
        unit.set_point_kw = 0.0 if kw < spec.min_kw / 2 else is_up * max(kw, spec.min_kw)
        unit.floor_kw, unit.ceiling_kw = 0.0, is_up * spec.capacity_kw
        if spec.is_inflexible and is_up:
            limit_change(spec, unit)
        if spec.duty != NO_DUTY:
            flow = len(plant.levels) + j
            override = len(plant.levels) + len(plant.converters) + len(plant.ports)
            override += plant.bands.shape[1] + spec.duty
            follow_duty(spec, unit, _entry_or(action, flow, 1.0), _entry_or(action, override, -1.0))


@part
def _set_ports(plant: Plant, state: State, hub: int, action: Floats) -> None:
    step = state.progress[hub].step
    first = len(plant.levels) + len(plant.converters)
    for p in range(len(plant.ports)):
        bus, factor = state.buses[hub, plant.ports[p].carrier], state.factor[hub, first + p]
        limit = factor * plant.port_limit_kw[step, p]
        if p < plant.tariffs.shape[1]:
            wish = _entry_or(action, first + p, 0.0)
            export_limit = factor * plant.tariffs[step, p].export_kw
            kw = wish * (limit if wish > 0.0 else export_limit)
            bus.base_kw += kw
            bus.import_room_kw, bus.export_room_kw = limit - kw, export_limit + kw
        elif p < plant.first_load:
            kw = (_entry_or(action, first + p, 1.0) + 1.0) / 2 * limit
            bus.base_kw += kw
            bus.generated_kw += kw
            bus.curtailed_kw += limit - kw
        elif p < plant.first_dump:
            kw = (_entry_or(action, first + p, 1.0) + 1.0) / 2 * limit
            bus.base_kw -= kw
            bus.served_kw += kw
        else:
            kw = (_entry_or(action, first + p, -1.0) + 1.0) / 2 * limit
            bus.base_kw -= kw
            bus.dumped_kw, bus.dump_room_kw = kw, limit - kw
        state.kw[hub, first + p] = kw
