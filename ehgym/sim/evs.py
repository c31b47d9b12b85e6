"""The kernel's part that starts and ends charging sessions."""

from math import log

from ehgym.arrays import Floats
from ehgym.data.taper import FULL_WITHIN_KWH
from ehgym.sim import ledger as column
from ehgym.sim.compiling import Record, part
from ehgym.sim.records import Plant, State

NO_SESSION = -1


@part
def empty(content: Record) -> None:
    content.level_kwh = content.low_kwh = content.high_kwh = content.target_kwh = 0.0
    content.session = NO_SESSION


@part
def unplug_cars(plant: Plant, state: State, hub: int, ledger: Floats) -> None:
    """Unplug the EVs that leave as this step begins, and charge for the energy that they lack."""
    step = state.progress[hub].step
    for r in range(plant.stores, len(plant.levels)):
        content = state.contents[hub, r]
        if content.session == NO_SESSION:
            continue
        session = plant.sessions[content.session]
        if session.vehicle:
            _follow_vehicle(plant, state, hub, r, ledger)
        if session.end == step:
            missing_kwh = max(session.owed_kwh - content.level_kwh, 0.0)
            ledger[column.CAR_SHORTFALL] += missing_kwh * plant.levels[r].shortfall_cost
            ledger[column.CAR_SHORTFALL_KWH] += missing_kwh
            ledger[column.CARS] += 1
            ledger[column.CARS_SHORT] += content.level_kwh < session.short_under_kwh
            empty(content)
        elif session.arrival < session.first:
            content.target_kwh = _shown_target(session, step)


@part
def _follow_vehicle(plant: Plant, state: State, hub: int, r: int, ledger: Floats) -> None:
    """After a step, pay for what a vehicle lacked on its trip, and note what it leaves with."""
    content, step = state.contents[hub, r], state.progress[hub].step
    session = plant.sessions[content.session]
    if session.returns and session.first == step - 1:
        lacked_kwh = max(-state.vehicle_kwh[hub, session.vehicle - 1], 0.0)
        ledger[column.CAR_SHORTFALL] += lacked_kwh * plant.levels[r].shortfall_cost
        ledger[column.CAR_SHORTFALL_KWH] += lacked_kwh
    content.low_kwh = min(session.floor_kwh, content.level_kwh)
    if session.end == step:
        state.vehicle_kwh[hub, session.vehicle - 1] = content.level_kwh


@part
def plug_in_cars(plant: Plant, state: State, hub: int) -> None:
    """Plug in the EVs whose charging session starts in this step."""
    progress = state.progress[hub]
    while progress.next_session < plant.episodes[progress.episode].end_session:
        session = plant.sessions[progress.next_session]
        if session.first > progress.step:
            break
        content = state.contents[hub, session.flow]
        content.session, content.level_kwh = progress.next_session, session.arrival_kwh
        content.low_kwh, content.high_kwh = session.floor_kwh, session.capacity_kwh
        if session.returns:
            state.vehicle_kwh[hub, session.vehicle - 1] -= session.trip_kwh
            content.level_kwh = max(state.vehicle_kwh[hub, session.vehicle - 1], 0.0)
            content.low_kwh = min(session.floor_kwh, content.level_kwh)
        content.target_kwh = _shown_target(session, progress.step)
        progress.next_session += 1


@part
def _shown_target(session: Record, step: int) -> float:
    """Return the target level that controllers see.

    An EV that arrived before the episode is owed only a share of its need. A controller could work
    out the true departure time from that share, so it is computed from the stated departure
    instead.
    """
    departure = max(session.stated, step + 1)
    return session.base_kwh + session.need_kwh * (departure - session.first) / (
        departure - session.arrival
    )


@part
def steps_needed(plant: Plant, state: State, hub: int, r: int) -> float:
    """Return the time steps at full power to reach the target. It is negative above the target."""
    spec, content = plant.levels[r], state.contents[hub, r]
    missing_kwh = content.target_kwh - content.level_kwh
    if spec.taper_share > 0.0 and missing_kwh > 0.0:
        taper_kwh = spec.taper_share * content.high_kwh
        room = content.high_kwh - content.level_kwh
        last_room = max(content.high_kwh - content.target_kwh, FULL_WITHIN_KWH)
        if last_room < taper_kwh:
            slowed_kwh = taper_kwh * log(max(min(room, taper_kwh) / last_room, 1.0))
            missing_kwh = max(room - taper_kwh, 0.0) + slowed_kwh
    return missing_kwh / (spec.charge_kw * spec.kwh_per_charge_kw)


@part
def laxity_steps(plant: Plant, state: State, hub: int, r: int) -> float:
    """Return how many steps an EV could wait and still be ready at its stated departure."""
    steps_left = plant.sessions[state.contents[hub, r].session].stated - state.progress[hub].step
    return steps_left - max(steps_needed(plant, state, hub, r), 0.0)
