"""The kernel's second stage, which finds converter outputs at which every carrier can balance.

Converters couple the carriers, so their outputs are fixed first, in rounds. In each round, the
balancing converters cover shortages and pass on surpluses. If a carrier then cannot balance, one
converter's ceiling is lowered and the round is repeated. The rounds always end, because every
carrier can balance when all converters are off. A converter that its ramp or its minimum time keeps
running may leave an imbalance, which is paid for.
"""

from ehgym.sim.compiling import Record, part
from ehgym.sim.duties import postpone_one
from ehgym.sim.inverters import surplus_to_pass_kw
from ehgym.sim.part_load import beyond_the_line, output_after
from ehgym.sim.records import Plant, State

# Imbalances below this are rounding errors, such as those in a store's level. Turning a converter
# down for one would make it grow around a loop of converters.
NEGLIGIBLE_KW = 5e-9
# An error of up to this share of a converter's capacity, as a solver may leave, neither starts nor
# stops the converter.
ROUNDING_SHARE = 1e-6
EXACT_ROUNDS = 16


@part
def settle_converters(plant: Plant, state: State, hub: int) -> None:
    """Set the converters' flows and each carrier's remaining surplus."""
    rounds, overcut = 0, 1.0
    while True:
        _follow_set_points(plant, state, hub)
        _cover_shortages(plant, state, hub)
        _pass_surpluses(plant, state, hub)
        if not _relieve_a_carrier(plant, state, hub, overcut):
            break
        rounds += 1
        if rounds > EXACT_ROUNDS:  # converters are trading a small excess back and forth
            overcut = min(2 * overcut, 1e30)
    for j in range(len(plant.converters)):
        unit = state.units[hub, j]
        idles = unit.set_point_kw > 0.0 and plant.converters[j].min_kw == 0.0
        unit.is_on = idles or state.kw[hub, len(plant.levels) + j] > 0.0


@part
def _move(plant: Plant, state: State, hub: int, j: int, kw: float) -> None:
    spec, before = plant.converters[j], state.kw[hub, len(plant.levels) + j]
    state.kw[hub, len(plant.levels) + j] = before + kw
    if spec.end_piece > spec.first_piece:
        more = beyond_the_line(plant, j, before + kw)[0] - beyond_the_line(plant, j, before)[0]
        for c in range(state.buses.shape[1]):
            share = min(plant.converter_gain[j, c], 0.0) / spec.nominal_input
            state.buses[hub, c].surplus_kw += share * more
    for c in range(state.buses.shape[1]):
        state.buses[hub, c].surplus_kw += plant.converter_gain[j, c] * kw


@part
def _follow_set_points(plant: Plant, state: State, hub: int) -> None:
    for bus in state.buses[hub]:
        bus.surplus_kw = bus.base_kw
    for j in range(len(plant.converters)):
        unit = state.units[hub, j]
        state.kw[hub, len(plant.levels) + j] = 0.0
        if unit.set_point_kw > 0.0:
            _move(plant, state, hub, j, min(unit.set_point_kw, unit.ceiling_kw))


@part
def _cover_shortages(plant: Plant, state: State, hub: int) -> None:
    j = 0
    while j < len(plant.converters):
        spec = plant.converters[j]
        rise = _rise_wanted(plant, state, hub, j) if spec.balancing else 0.0
        if rise > 0.0:
            _move(plant, state, hub, j, rise)
        # Its input may now be short, so start again to let earlier converters cover that.
        j = 0 if rise > 0.0 and spec.input_is_balanced and not spec.closes_loop else j + 1


@part
def _pass_surpluses(plant: Plant, state: State, hub: int) -> None:
    for j in range(len(plant.converters)):
        if plant.converters[j].passes_surplus:
            rise = surplus_to_pass_kw(plant, state, hub, j)
            if rise > ROUNDING_SHARE * plant.converters[j].capacity_kw:
                _move(plant, state, hub, j, rise)


@part
def _rise_wanted(plant: Plant, state: State, hub: int, j: int) -> float:
    """Return the further output with which balancing converter `j` would cover the imbalance."""
    spec, kw = plant.converters[j], state.kw[hub, len(plant.levels) + j]
    wanted = 0.0
    for c in range(state.buses.shape[1]):
        gain, shortage = plant.converter_gain[j, c], -state.buses[hub, c].surplus_kw
        if (gain > 0.0 and shortage > NEGLIGIBLE_KW) or (
            c == spec.absorbs and shortage < -NEGLIGIBLE_KW
        ):
            wanted = max(wanted, shortage / gain)
    room = state.units[hub, j].ceiling_kw - kw
    if spec.closes_loop:  # a shortage on its input would come round to it again
        spare_kw = state.buses[hub, spec.loop_input].surplus_kw
        room = min(room, output_after(plant, j, spec.loop_input, kw, spare_kw) - kw)
    if kw == 0.0 and (spec.min_kw > 0.0 or spec.start_cost > 0.0):
        if wanted <= ROUNDING_SHARE * spec.capacity_kw or room < spec.min_kw:
            return 0.0
        wanted = max(wanted, spec.min_kw)
    rise = min(wanted, room)
    return rise if rise > 1e-14 * kw else 0.0


@part
def _relieve_a_carrier(plant: Plant, state: State, hub: int, overcut: float) -> bool:
    """Lower one converter's ceiling if a carrier cannot balance. Return whether one was lowered."""
    for side in (1.0, -1.0):
        for c in range(state.buses.shape[1]):
            excess = -_slack_kw(state.buses[hub, c], side)
            if excess > NEGLIGIBLE_KW and (
                (side < 0.0 and postpone_one(plant, state, hub, c, excess))
                or (side < 0.0 and _cut_harmlessly(plant, state, hub, c, excess * overcut))
                or _cut_one(plant, state, hub, c, side, excess * overcut)
            ):
                return True
    return False


@part
def _slack_kw(bus: Record, side: float) -> float:
    """Return how much more surplus (`side` 1) or shortage (-1) it can take without shedding."""
    if side > 0.0:
        room = bus.export_room_kw + bus.dump_room_kw + bus.generated_kw + bus.discharging_kw
    else:
        room = bus.import_room_kw + bus.dumped_kw + bus.curtailed_kw + bus.charging_kw
    return room - side * bus.surplus_kw


@part
def _cut_harmlessly(plant: Plant, state: State, hub: int, c: int, excess: float) -> bool:
    """Turn down a converter that consumes carrier `c`, if it is safe to do so.

    That is so for a converter that the action sets, and for a balancing one whose outputs can be
    spared without shedding load.
    """
    for rank in range(len(plant.converters)):
        j = plant.converters[rank].cut_rank
        spec, kw = plant.converters[j], state.kw[hub, len(plant.levels) + j]
        if plant.converter_gain[j, c] >= 0.0 or c == spec.absorbs:
            continue
        spare = kw - max(spec.min_kw, state.units[hub, j].floor_kw)
        for output in range(state.buses.shape[1]):
            if spec.balancing and plant.converter_gain[j, output] > 0.0:
                slack = _slack_kw(state.buses[hub, output], -1.0)
                spare = min(spare, slack / plant.converter_gain[j, output])
        if spare > ROUNDING_SHARE * spec.capacity_kw:
            enough = output_after(plant, j, c, kw, -excess)
            state.units[hub, j].ceiling_kw = max(kw - spare, enough)
            return True
    return False


@part
def _cut_one(plant: Plant, state: State, hub: int, c: int, side: float, excess: float) -> bool:
    """Turn down a producer (`side` 1) or consumer (-1) of carrier `c`.

    A converter is switched off only if all of them are at their minimum load.
    """
    for may_stop in (False, True):
        for rank in range(len(plant.converters)):
            j = plant.converters[rank].cut_rank
            spec, kw = plant.converters[j], state.kw[hub, len(plant.levels) + j]
            gain = side * plant.converter_gain[j, c]
            if gain <= 0.0 or kw <= 0.0:
                continue
            enough = output_after(plant, j, c, kw, -excess)
            floor_kw = state.units[hub, j].floor_kw
            least_kw = max(spec.min_kw, floor_kw)
            if may_stop and floor_kw == 0.0:
                is_rounding = enough >= min(spec.min_kw, kw) - ROUNDING_SHARE * spec.capacity_kw
                state.units[hub, j].ceiling_kw = max(enough, 0.0) if is_rounding else 0.0
                return True
            if kw > least_kw * (1 + 1e-12):
                state.units[hub, j].ceiling_kw = max(enough, least_kw)
                return True
    return False
