"""What a start commits a converter to, if it has a ramp or a minimum time."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.prices import CarrierPrices
from ehgym.sim.situation import Situation

LEVELS_TRIED = 11


def later_loss(now: Situation, prices: CarrierPrices, value: Floats, j: int) -> float:
    """Return what converter `j` loses after this time step if it starts, or 0 if it earns.

    It is followed through the forecast, always heading for the step's best output, until it can
    stop. `value` prices a kWh of the carriers that have no price.
    """
    spec = now.layout.converter_table[j]
    levels_kw = np.linspace(spec["min_kw"], spec["capacity_kw"], LEVELS_TRIED)
    profits = _profits(now, prices, value, j, levels_kw)
    wished_kw = levels_kw[profits.argmax(axis=0)] * (profits.max(axis=0) > 0)
    kw, total = min(max(wished_kw[0], spec["min_kw"]), spec["jump_kw"]), 0.0
    for step in range(1, len(wished_kw)):
        if not wished_kw[step] and step >= spec["up_steps"] and kw <= spec["jump_kw"]:
            break
        least_kw = max(kw - spec["ramp_kw"], spec["min_kw"])
        kw = min(max(wished_kw[step], least_kw), kw + spec["ramp_kw"])
        total += np.interp(kw, levels_kw, profits[:, step])
    return max(-total, 0.0) * now.clock.step_hours


def _profits(
    now: Situation, prices: CarrierPrices, value: Floats, j: int, levels_kw: Floats
) -> Floats:
    """Return the profit per hour, by output and time step."""
    layout, kw = now.layout, levels_kw[:, None]
    gain = prices.gains[j]
    profit = -layout.converter_table["om_cost"][j] * kw
    profit = profit + kw * (gain.clip(max=0) * np.nan_to_num(prices.price)).sum(axis=0)
    for c in np.flatnonzero((gain > 0).any(axis=1)).tolist():
        used_kw = np.minimum(gain[c] * kw, prices.demand_kw[c].clip(min=0))
        sold_kw = np.minimum(gain[c] * kw - used_kw, prices.export_kw[c])
        profit += used_kw * np.nan_to_num(prices.price[c], nan=value[c])
        profit += sold_kw * prices.surplus_price[c]
        has_outlet = c in layout.carrier_of[layout.dumps] or c in layout.converter_table["input"]
        if not (has_outlet or c in layout.level_table["carrier"][layout.stores]):
            profit -= (gain[c] * kw - used_kw - sold_kw) * now.hub.top_up_cost
    return profit
