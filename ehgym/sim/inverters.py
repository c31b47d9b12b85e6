"""The kernel's part that lets a balancing converter pass on a surplus of its input."""

from ehgym.sim.compiling import part
from ehgym.sim.part_load import output_after
from ehgym.sim.records import Plant, State


@part
def surplus_to_pass_kw(plant: Plant, state: State, hub: int, j: int) -> float:
    """Return the further output with which converter `j` saves input from being curtailed.

    One output must go to its supply. The others may be vented.
    """
    spec, kw = plant.converters[j], state.kw[hub, len(plant.levels) + j]
    source = state.buses[hub, spec.input]
    spare_kw = source.surplus_kw - source.export_room_kw - source.dump_room_kw
    if spare_kw <= 0.0:
        return 0.0
    wanted = 0.0
    room = (
        min(state.units[hub, j].ceiling_kw, output_after(plant, j, spec.input, kw, spare_kw)) - kw
    )
    for c in range(state.buses.shape[1]):
        gain, bus = plant.converter_gain[j, c], state.buses[hub, c]
        if gain > 0.0:
            wanted = max(wanted, (bus.export_room_kw - bus.surplus_kw) / gain)
            room = min(room, (bus.export_room_kw + bus.dump_room_kw - bus.surplus_kw) / gain)
    rise = min(wanted, room)
    return rise if kw + rise >= spec.min_kw else 0.0
