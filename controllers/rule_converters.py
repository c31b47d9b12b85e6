"""The rule for converters: run each as far as its outputs are worth more than its input."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.worth import Worth
from ehgym.sim.situation import Situation

PAYBACK_HOURS = 3.0

# Uses of a carrier, the best first: kW wanted, and what each kWh is worth.
Uses = list[tuple[float, float]]


def converter_set_points(now: Situation, worth: Worth, demand_kw: Floats) -> Floats:
    """Rated outputs of the converters under control, given each carrier's present demand."""
    layout = now.layout
    count = layout.compact_size - layout.converters.start
    specs, gains = layout.converter_table[:count], layout.gain[layout.converters][:count]
    price, left_kw, is_on = worth.price[:, 0], demand_kw.copy(), now.converter_is_on
    unserved = np.zeros(len(price))
    for load in now.hub.load.values():
        unserved[layout.carriers.index(load.carrier)] = load.unserved_cost
    value = np.where(np.isnan(price), unserved, price)
    # The users of a by-product such as exhaust follow its producer, and lend it their worth.
    is_made = np.count_nonzero(gains > 0, axis=0)
    followers = [j for j in range(count) if np.isnan(price[c := specs["input"][j]]) and is_made[c]]
    kw = np.zeros(count)

    def useful(j: int) -> tuple[float, float]:
        """The output that a follower's outlets can take, and its worth per kWh of input."""
        outputs = np.flatnonzero(gains[j] > 0)
        wanted = np.clip((left_kw[outputs] / gains[j, outputs]).min(), 0, specs["capacity_kw"][j])
        earned = value[outputs] @ gains[j, outputs] - specs["om_cost"][j]
        return wanted, earned / -gains[j, specs["input"][j]]

    def uses(c: int) -> Uses:
        found = [(max(left_kw[c], 0), value[c]), (np.inf, worth.surplus_price[c, 0])]
        for j in followers:
            if specs["input"][j] == c:
                wanted, earned = useful(j)
                found.append((wanted * -gains[j, c], earned))
        return sorted(found, key=lambda use: (use[0] == np.inf, -use[1]))

    for j in (j for j in range(count) if j not in followers):
        outlets = [(gains[j, c], uses(c)) for c in np.flatnonzero(gains[j] > 0).tolist()]
        source = specs["input"][j]
        cost_per_kwh = specs["om_cost"][j] - gains[j, source] * np.nan_to_num(price[source])
        start_cost = 0.0 if is_on[j] else specs["start_cost"][j] / PAYBACK_HOURS
        kw[j] = _best_output(specs[j], outlets, cost_per_kwh, start_cost)
        left_kw -= gains[j] * kw[j]
    for j in sorted(followers, key=lambda j: -useful(j)[1]):
        source, (wanted, earned) = specs["input"][j], useful(j)
        kw[j] = min(wanted, max(-left_kw[source], 0) / -gains[j, source]) if earned > 0 else 0.0
        left_kw -= gains[j] * kw[j]
    return kw


def _best_output(
    spec: np.void, outlets: list[tuple[float, Uses]], cost_per_kwh: float, start_cost: float
) -> float:
    """Profit is piecewise linear, so it peaks where some use is just filled."""
    corners = [np.cumsum([kw for kw, _ in uses]) / gain for gain, uses in outlets]
    levels = np.clip(np.concatenate(corners), spec["min_kw"], spec["capacity_kw"])
    profit = -cost_per_kwh * levels - start_cost
    for gain, uses in outlets:
        unplaced = gain * levels
        for wanted, earned in uses:
            placed = np.minimum(unplaced, wanted)
            profit += placed * earned
            unplaced -= placed
    return float(levels[profit.argmax()]) if profit.max() > 1e-9 else 0.0
