"""The terminal value of a format-1 hub's stores, for a horizon that ends before the episode."""

import numpy as np

from ehgym.controllers.mpc.windows import store_intervals
from ehgym.controllers.prices import carrier_prices
from ehgym.optim.window import LevelIntervals
from ehgym.sim.situation import Situation

REFILL_PREMIUM = 1.01


def valued_stores(now: Situation, steps: int) -> LevelIntervals:
    """Return the stores, with a value on the energy left at the horizon's end.

    The value comes from the prices of the following day. Up to a store's initial level, it is the
    mean earning of a kWh or the cost of the cheapest refill, whichever is more. Above that level,
    it is the lowest earning.
    """
    intervals = store_intervals(now, steps)
    if steps == now.steps_left or not len(intervals.table):
        return intervals
    forecast = now.forecast(min(steps + now.clock.steps_per_day, now.steps_left))
    stores, hours = now.layout.level_table[now.layout.stores], now.clock.step_hours
    price = carrier_prices(now, forecast).price[stores["carrier"], steps:]
    delivered = hours / stores["kwh_per_discharge_kw"]
    refill = REFILL_PREMIUM * price.min(axis=1) * hours / stores["kwh_per_charge_kw"]
    poorest_use = np.nan_to_num((price.min(axis=1) - stores["wear_cost"]) * delivered).clip(min=0)
    typical_use = (price.mean(axis=1) - stores["wear_cost"]) * delivered
    below = np.where(np.isnan(refill), stores["shortfall_cost"], np.maximum(typical_use, refill))
    # A thermostat will move a level with a band anyway, so its last kWh earn nothing.
    below[now.layout.banded] = poorest_use[now.layout.banded] = 0.0
    return LevelIntervals.due_at_end(
        intervals.table, (below - poorest_use).clip(min=0), poorest_use
    )
