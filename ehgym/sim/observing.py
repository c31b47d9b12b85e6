"""The kernel's part that writes an observation, in the order that `ObservationLayout` names."""

import numpy as np

from ehgym.data.ratings import NO_DUTY
from ehgym.sim.accounting import committed_kw
from ehgym.sim.compiling import part
from ehgym.sim.evs import NO_SESSION, laxity_steps, steps_needed
from ehgym.sim.records import Plant, Sensors, State

CAR_FEATURES = ("plugged_in", "soc", "charging_hours_needed", "stated_hours_left", "hours_parked")
# Each is a sum over the fleet's EVs, divided by its number of chargers.
FLEET_FEATURES = (
    "plugged_in",
    "under_target",
    "laxity_under_1h",
    "laxity_under_4h",
    "charging_hours_needed",
    "charging_hours_over_target",
    "stated_hours_left",
    "hours_parked",
)
HOURS_SCALE = 10.0


@part
def observe(plant: Plant, sensors: Sensors, state: State, hub: int, out: np.ndarray) -> None:
    """Fill `out` with what a controller may see of the present time step."""
    step = state.progress[hub].step
    episode = plant.episodes[state.progress[hub].episode]
    i = sensors.by_step.shape[1]
    for feature in range(i):
        out[feature] = sensors.by_step[step, feature]
    if not plant.is_continuous:
        out[i] = (episode.end - step) / (episode.end - episode.first)
        i += 1
    for k in range(len(sensors.peak_scale)):
        out[i + k] = state.peak_kw[hub, k] / sensors.peak_scale[k]
    i += len(sensors.peak_scale)
    for m in range(len(sensors.commitment_scale)):
        out[i + m] = committed_kw(plant, state, hub, m) / sensors.commitment_scale[m]
    i += len(sensors.commitment_scale)
    for j in range(len(plant.converters)):
        spec, unit = plant.converters[j], state.units[hub, j]
        out[i] = unit.is_on
        i += 1
        if spec.is_inflexible:
            out[i] = unit.last_kw / max(spec.capacity_kw, 1e-9)
            out[i + 1] = unit.locked_steps * plant.step_hours / HOURS_SCALE
            i += 2
        if spec.duty != NO_DUTY:
            out[i] = unit.due_steps * plant.step_hours / HOURS_SCALE
            out[i + 1] = unit.open_steps * plant.step_hours / HOURS_SCALE
            i += 2
    for r in range(plant.stores):
        spec = plant.levels[r]
        reading = spec.zero_reading + state.contents[hub, r].level_kwh / spec.kwh_per_reading
        out[i + r] = reading / sensors.reading_scale[r]
    i += plant.stores
    for k in range(len(plant.depths)):
        depth_kwh = plant.depths[k].share * plant.levels[plant.depths[k].store].capacity_kwh
        out[i + k] = state.shallow_kwh[hub, k] / max(depth_kwh, 1e-9)
    i += len(plant.depths)
    for k in range(len(plant.fallible)):
        out[i + k] = 1.0 - state.factor[hub, plant.fallible[k]]
    i += len(plant.fallible)
    for fleet in range(len(plant.fleet_edges) - 1 if sensors.shows_fleets else 0):
        _observe_fleet(plant, state, hub, fleet, out[i : i + len(FLEET_FEATURES)])
        i += len(FLEET_FEATURES)
    if i < len(out):
        _observe_cars(plant, state, hub, out[i:])
    for feature in range(len(out)):
        out[feature] = min(max(out[feature], sensors.low[feature]), sensors.high[feature])


@part
def _observe_fleet(plant: Plant, state: State, hub: int, fleet: int, out: np.ndarray) -> None:
    step, per_step = state.progress[hub].step, plant.step_hours / HOURS_SCALE
    first, end = plant.fleet_edges[fleet], plant.fleet_edges[fleet + 1]
    for feature in range(len(out)):
        out[feature] = 0.0
    for r in range(first, end):
        if state.contents[hub, r].session == NO_SESSION:
            continue
        session, needed = (
            plant.sessions[state.contents[hub, r].session],
            steps_needed(plant, state, hub, r),
        )
        laxity_hours, wants = laxity_steps(plant, state, hub, r) * plant.step_hours, needed > 1e-3
        out[0] += 1.0
        out[1] += wants
        out[2] += wants and laxity_hours < 1.0
        out[3] += wants and laxity_hours < 4.0
        out[4] += max(needed, 0.0) * per_step
        out[5] += max(-needed, 0.0) * per_step
        out[6] += (session.stated - step) * per_step
        out[7] += (step - session.arrival) * per_step
    for feature in range(len(out)):
        out[feature] /= max(end - first, 1)


@part
def _observe_cars(plant: Plant, state: State, hub: int, out: np.ndarray) -> None:
    step, per_step = state.progress[hub].step, plant.step_hours / HOURS_SCALE
    for r in range(plant.stores, len(plant.levels)):
        content, i = state.contents[hub, r], (r - plant.stores) * len(CAR_FEATURES)
        if content.session == NO_SESSION:
            out[i] = out[i + 1] = out[i + 2] = out[i + 3] = out[i + 4] = 0.0
            continue
        session = plant.sessions[content.session]
        out[i] = 1.0
        out[i + 1] = content.level_kwh / content.high_kwh
        out[i + 2] = steps_needed(plant, state, hub, r) * per_step
        out[i + 3] = (session.stated - step) * per_step
        out[i + 4] = (step - session.arrival) * per_step
