"""The kernel's third stage, which removes each carrier's remaining shortage or surplus."""

from ehgym.sim.compiling import Record, part
from ehgym.sim.converting import NEGLIGIBLE_KW
from ehgym.sim.records import Plant, State


@part
def balance_carriers(plant: Plant, state: State, hub: int) -> None:
    """Adjust all flows but the converters' until every carrier balances."""
    levels_move = False
    for bus in state.buses[hub]:
        _share_out(bus)
        levels_move |= bus.charging_cut + bus.discharging_cut + bus.top_up_cut > 0.0
    _move_ports(plant, state, hub)
    if levels_move:
        _cut_levels(plant, state, hub)


@part
def _share_out(bus: Record) -> None:
    """Decide which flows give way, in a fixed order.

    A shortage is met by importing, venting less, curtailing less, charging less, and last by
    shedding load. A surplus is exported, vented or curtailed, and last discharging is reduced.
    """
    shortage, surplus = max(-bus.surplus_kw, 0.0), max(bus.surplus_kw, 0.0)
    imported = min(shortage, bus.import_room_kw)
    undumped = min(shortage - imported, bus.dumped_kw)
    bus.uncurtail_share, shortage = _take(shortage - imported - undumped, bus.curtailed_kw)
    bus.charging_cut, shortage = _take(shortage, bus.charging_kw)
    shortage *= shortage > NEGLIGIBLE_KW  # a rounding error is no loss of load
    bus.shed_kw = min(shortage, bus.served_kw)
    bus.top_up_cut, missing = _take(shortage - bus.shed_kw, bus.top_up_kw)

    exported = min(surplus, bus.export_room_kw)
    dumped = min(surplus - exported, bus.dump_room_kw)
    bus.curtail_share, surplus = _take(surplus - exported - dumped, bus.generated_kw)
    if bus.pledged_kw > 0.0:  # the share applies to all output, and not just to the free part
        bus.curtail_share *= bus.generated_kw / (bus.generated_kw + bus.pledged_kw)
    bus.discharging_cut, spilt = _take(surplus, bus.discharging_kw)
    bus.forced_kw = missing + spilt

    bus.supply_shift_kw, bus.dump_shift_kw = imported - exported, dumped - undumped


@part
def _take(wanted_kw: float, available_kw: float) -> tuple[float, float]:
    """Return the share of `available_kw` that is used, and the power that is still missing."""
    if wanted_kw <= 0.0 or available_kw <= 0.0:
        return 0.0, wanted_kw
    return min(wanted_kw / available_kw, 1.0), max(wanted_kw - available_kw, 0.0)


@part
def _move_ports(plant: Plant, state: State, hub: int) -> None:
    step, first = state.progress[hub].step, len(plant.levels) + len(plant.converters)
    kw = state.kw[hub, first:]
    for p in range(len(plant.ports)):
        bus = state.buses[hub, plant.ports[p].carrier]
        if p < plant.tariffs.shape[1]:
            kw[p] += bus.supply_shift_kw
        elif p < plant.first_load:
            curtailed = state.factor[hub, first + p] * plant.port_limit_kw[step, p] - kw[p]
            kw[p] += bus.uncurtail_share * curtailed - bus.curtail_share * kw[p]
        elif p < plant.first_dump:
            load = plant.ports[p].shed_rank
            bus = state.buses[hub, plant.ports[load].carrier]
            shed = min(bus.shed_kw, kw[load])
            kw[load] -= shed
            bus.shed_kw -= shed
        else:
            kw[p] += bus.dump_shift_kw


@part
def _cut_levels(plant: Plant, state: State, hub: int) -> None:
    for r in range(len(plant.levels)):
        bus, kw = state.buses[hub, plant.levels[r].carrier], state.kw[hub, r]
        top_up = min(state.contents[hub, r].top_up_kw, kw)
        if kw > 0.0:
            kw = top_up * (1 - bus.top_up_cut) + (kw - top_up) * (1 - bus.charging_cut)
        else:
            kw *= 1 - bus.discharging_cut
        state.kw[hub, r] = kw
