"""The terminal value of stores and parked EVs on a format-2 hub, from the next day's prices."""

from dataclasses import replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.mpc.terminal import REFILL_PREMIUM
from ehgym.controllers.mpc.windows import store_intervals
from ehgym.controllers.prices import CarrierPrices, carrier_prices
from ehgym.data.ratings import NO_BAND
from ehgym.optim.window import LevelIntervals
from ehgym.sim.situation import Situation

# A use within the horizon beats an equal one after it, or the plan could put it off for ever.
LATER_DISCOUNT = 0.995
# This much per kWh and hour decides between steps of equal price, in favour of charging early.
EARLY_BONUS = 1e-5
# For each interval of EVs: a charger of theirs, the steps that they stay beyond the horizon, and
# their number times the level that each must leave with.
STAY = np.dtype([("charger", "i8"), ("later_steps", "i8"), ("target_kwh", "f8")])


def following_day(now: Situation, steps: int) -> CarrierPrices:
    """Return the prices of the day that follows a horizon of `steps`."""
    forecast = now.forecast(steps + now.clock.steps_per_day)
    return carrier_prices(now, forecast.with_values(forecast.values[:, steps:]))


def stores_running_on(now: Situation, present: Floats, later: CarrierPrices) -> LevelIntervals:
    """Return the stores, with a value on the energy left at the horizon's end.

    What the dear steps before the cheapest refill will take is worth their mean earning. The rest
    is worth its poorest use. A store that guards against failures or peaks is worth refilling.
    `present` has each carrier's prices within the horizon. A store fills early in the cheapest.
    """
    steps = present.shape[1]
    table, hours = store_intervals(now, steps).table, now.clock.step_hours
    is_reserve = bool(len(now.layout.fallible) or len(now.charges.supply))
    (needed, rest), early = np.zeros((2, len(table))), np.zeros((len(table), steps))
    for row, spec in enumerate(now.layout.level_table[now.layout.stores]):
        table["target_kwh"][row] = spec["low_kwh"]
        if spec["band"] != NO_BAND:  # A thermostat will move this level anyway.
            continue
        price, delivered = later.price[spec["carrier"]], hours / spec["kwh_per_discharge_kw"]
        if np.isnan(price).any():
            price = np.full(len(price), _cheapest_making(now, later, spec["carrier"]))
        earning = LATER_DISCOUNT * (price - spec["wear_cost"]) * delivered
        refill = max(price.min() * hours / spec["kwh_per_charge_kw"], 0)
        rest[row] = REFILL_PREMIUM * refill if is_reserve else max(earning.min(), 0)
        # Energy that would be thrown away is better kept.
        rest[row] = max(rest[row], 10 * EARLY_BONUS)
        is_cheapest = present[spec["carrier"]] <= present[spec["carrier"]].min()
        early[row] = (is_reserve | is_cheapest) * EARLY_BONUS * hours
        dear = np.flatnonzero(earning[: price.argmin()] > max(refill, rest[row]))
        outlet_kw = later.demand_kw[spec["carrier"], dear].clip(0, spec["discharge_kw"])
        if outlet_kw.any():
            taken_kwh = outlet_kw.sum() * spec["kwh_per_discharge_kw"]
            table["target_kwh"][row] = min(spec["low_kwh"] + taken_kwh, spec["high_kwh"])
            needed[row] = np.average(earning[dear], weights=outlet_kw) - rest[row]
    valued = LevelIntervals.due_at_end(table, needed, rest)
    return replace(valued, level_value=valued.level_value + early.ravel())


def _cheapest_making(now: Situation, later: CarrierPrices, carrier: int) -> float:
    """Return the least that converters will make a kWh for, net of their other outputs."""
    layout, costs = now.layout, []
    for spec, gain in zip(layout.converter_table, later.gains, strict=True):
        made = np.broadcast_to(gain[carrier], later.price.shape[1])
        if (made > 0).any() and spec["capacity_kw"]:
            cost = spec["om_cost"] - (gain * np.nan_to_num(later.price)).sum(axis=0)
            costs.append((cost[made > 0] / made[made > 0]).min())
    return max(min(costs, default=0.0), 0.0)


def evs_running_on(
    now: Situation, evs: LevelIntervals, stays: np.ndarray, steps: int, later: CarrierPrices
) -> LevelIntervals:
    """Return the EVs, with the energy of those that stay on valued at what it would cost later."""
    table, level_value, hours = evs.table.copy(), evs.level_value.copy(), now.clock.step_hours
    lasts = np.cumsum(table["end"] - table["first"]) - 1
    for row in np.flatnonzero((stays["later_steps"] > 0) & (table["end"] == steps)):
        stay, level_kwh = stays[row], table["level_kwh"][row]
        spec = now.layout.level_table[stay["charger"]]
        price: Floats = np.sort(np.nan_to_num(later.price[spec["carrier"], : stay["later_steps"]]))
        if spec["discharge_kw"]:
            value = (price[0] - spec["wear_cost"]) * hours / spec["kwh_per_discharge_kw"]
        else:
            step_kwh = table["count"][row] * now.layout.full_power_kwh[stay["charger"]]
            needed = np.ceil((stay["target_kwh"] - level_kwh) / max(step_kwh, 1e-9))
            value = price[: max(int(needed), 1)].mean() * hours / spec["kwh_per_charge_kw"]
            table["high_kwh"][row] = max(stay["target_kwh"], level_kwh)  # More has no use.
        level_value[lasts[row]] += LATER_DISCOUNT * np.clip(value, 0, spec["shortfall_cost"])
    return LevelIntervals(table, evs.shortfall_cost + EARLY_BONUS * hours, level_value)
