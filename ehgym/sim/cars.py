"""The kernel's part that plugs cars in and out."""

from ehgym.arrays import Floats
from ehgym.sim import ledger as column
from ehgym.sim.compiling import Record, part
from ehgym.sim.records import Plant, State

NO_VISIT = -1


@part
def empty(content: Record) -> None:
    content.level_kwh = content.low_kwh = content.high_kwh = content.target_kwh = 0.0
    content.visit = NO_VISIT


@part
def unplug_cars(plant: Plant, state: State, hub: int, ledger: Floats) -> None:
    """Settles with the cars that leave as the present step begins."""
    step = state.progress[hub].step
    for r in range(plant.stores, len(plant.reservoirs)):
        content = state.contents[hub, r]
        if content.visit == NO_VISIT:
            continue
        visit = plant.visits[content.visit]
        if visit.end == step:
            missing_kwh = max(visit.owed_kwh - content.level_kwh, 0.0)
            ledger[column.CAR_SHORTFALL] += missing_kwh * plant.reservoirs[r].shortfall_cost
            ledger[column.CAR_SHORTFALL_KWH] += missing_kwh
            ledger[column.CARS] += 1
            ledger[column.CARS_SHORT] += content.level_kwh < visit.short_under_kwh
            empty(content)
        elif visit.arrival < visit.first:
            content.target_kwh = _shown_target(visit, step)


@part
def plug_in_cars(plant: Plant, state: State, hub: int) -> None:
    """Plugs in the cars whose first step is the present one."""
    progress = state.progress[hub]
    while progress.next_visit < plant.episodes[progress.episode].end_visit:
        visit = plant.visits[progress.next_visit]
        if visit.first > progress.step:
            break
        content = state.contents[hub, visit.reservoir]
        content.visit, content.level_kwh = progress.next_visit, visit.arrival_kwh
        content.low_kwh, content.high_kwh = visit.floor_kwh, visit.capacity_kwh
        content.target_kwh = _shown_target(visit, progress.step)
        progress.next_visit += 1


@part
def _shown_target(visit: Record, step: int) -> float:
    """A car from before the episode owes only a share of its need.

    The true share would give its departure away, so the stated departure stands in until it passes.
    """
    departure = max(visit.stated, step + 1)
    return visit.base_kwh + visit.need_kwh * (departure - visit.first) / (departure - visit.arrival)


@part
def steps_needed(plant: Plant, state: State, hub: int, r: int) -> float:
    """At full power, to reach the target. Negative above it."""
    spec, content = plant.reservoirs[r], state.contents[hub, r]
    return (content.target_kwh - content.level_kwh) / (spec.charge_kw * spec.kwh_per_charge_kw)


@part
def laxity_steps(plant: Plant, state: State, hub: int, r: int) -> float:
    """How long a car could wait, and still be ready at its stated departure."""
    steps_left = plant.visits[state.contents[hub, r].visit].stated - state.progress[hub].step
    return steps_left - max(steps_needed(plant, state, hub, r), 0.0)
