"""The kernel's parts for stores that keep a reserve, charge from renewables only, or age."""

from ehgym.arrays import Floats
from ehgym.sim import ledger as column
from ehgym.sim.compiling import part
from ehgym.sim.records import Plant, State

# A level that is under its reserve by less than this is off by rounding alone.
ROUNDING_KWH = 1e-9


@part
def _reserve_kwh(plant: Plant, state: State, hub: int, r: int) -> float:
    """Return the level that store `r` should end this step with. A failed supply frees it."""
    first = len(plant.levels) + len(plant.converters)
    for s in range(plant.tariffs.shape[1]):
        if state.factor[hub, first + s] == 0.0:
            return 0.0
    spec = plant.levels[r]
    return plant.reserves[state.progress[hub].step, spec.reserve] * spec.capacity_kwh


@part
def keep_reserve(plant: Plant, state: State, hub: int, r: int, kw: float, refills: bool) -> float:
    """Return `kw`, raised so that store `r` does not discharge into its reserve."""
    spec, content = plant.levels[r], state.contents[hub, r]
    reserve_kwh = min(_reserve_kwh(plant, state, hub, r), content.high_kwh)
    missing_kwh = reserve_kwh - content.level_kwh * spec.keep
    if missing_kwh <= 0.0:
        return max(kw, missing_kwh / spec.kwh_per_discharge_kw)
    return max(kw, min(missing_kwh / spec.kwh_per_charge_kw, spec.charge_kw) if refills else 0.0)


@part
def charge_from_renewables(plant: Plant, state: State, hub: int, c: int) -> None:
    """Cut the stores that may take only what carrier `c`'s renewables make, all by one share.

    Top-ups are cut last. The output that the stores take is then kept from being curtailed.
    """
    bus, top_ups_kw = state.buses[hub, c], 0.0
    for r in range(plant.stores):
        if plant.levels[r].renewables_only and plant.levels[r].carrier == c:
            top_ups_kw += min(state.contents[hub, r].top_up_kw, max(state.kw[hub, r], 0.0))
    if bus.pledged_kw > bus.generated_kw:
        top_up_share = min(bus.generated_kw / top_ups_kw, 1.0) if top_ups_kw > 0.0 else 1.0
        left_kw = bus.generated_kw - top_ups_kw
        share = left_kw / (bus.pledged_kw - top_ups_kw) if left_kw > 0.0 else 0.0
        for r in range(plant.stores):
            spec, kw = plant.levels[r], state.kw[hub, r]
            if spec.renewables_only and spec.carrier == c and kw > 0.0:
                top_up = min(state.contents[hub, r].top_up_kw, kw)
                state.kw[hub, r] = top_up * top_up_share + (kw - top_up) * share
                bus.base_kw += kw - state.kw[hub, r]
                bus.top_up_kw -= top_up * (1 - top_up_share)
                bus.charging_kw -= (kw - top_up) * (1 - share)
        bus.pledged_kw = bus.generated_kw
    bus.generated_kw -= bus.pledged_kw


@part
def pay_for_stores(plant: Plant, state: State, hub: int, ledger: Floats) -> None:
    """Pay for missing reserves and for ageing, once the levels have moved."""
    for r in range(plant.stores):
        spec, level_kwh = plant.levels[r], state.contents[hub, r].level_kwh
        ledger[column.WEAR] += level_kwh * spec.holding_cost * plant.step_hours
        if spec.reserve >= 0:
            missing_kwh = _reserve_kwh(plant, state, hub, r) - level_kwh
            if missing_kwh > ROUNDING_KWH:
                ledger[column.STORE_SHORTFALL] += missing_kwh * plant.step_hours * spec.reserve_cost
    for k in range(len(plant.depths)):
        depth = plant.depths[k]
        spec, kw = plant.levels[depth.store], state.kw[hub, depth.store]
        per_kw = spec.kwh_per_charge_kw if kw > 0.0 else spec.kwh_per_discharge_kw
        shallow_kwh = state.shallow_kwh[hub, k] + kw * per_kw
        ledger[column.WEAR] += max(-shallow_kwh, 0.0) * depth.cost
        state.shallow_kwh[hub, k] = min(max(shallow_kwh, 0.0), depth.share * spec.capacity_kwh)
