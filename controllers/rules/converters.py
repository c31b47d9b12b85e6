"""The rule for converters: run each as far as its outputs earn more than its input costs."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.prices import CarrierPrices, co_input_cost
from ehgym.controllers.rules.commitment import later_loss
from ehgym.controllers.running_value import RunningValues
from ehgym.sim.situation import Situation

PAYBACK_HOURS = 3.0

# The uses of a carrier, best first. Each has the kW wanted in each copy, and the value of a kWh.
Uses = list[tuple[Floats, float]]


def converter_set_points(
    now: Situation,
    prices: CarrierPrices,
    demand_kw: Floats,
    lacking_kw: Floats,
    running: RunningValues | None,
) -> Floats:
    """Return the rated outputs of the controlled converters, for each copy of the hub.

    `demand_kw` is each carrier's present demand, and `lacking_kw` is what its loads would lack if
    these converters were off. Without `running`, a start must pay within `PAYBACK_HOURS`.
    """
    layout = now.layout
    count = layout.compact_size - layout.converters.start
    specs, gains = layout.converter_table[:count], prices.gains[:count, :, 0]
    price, left_kw, is_on = prices.price[:, 0], demand_kw.T.copy(), now.batch.converter_is_on.T
    capacity_kw = (specs["capacity_kw"] * now.batch.factor[:, layout.converters][:, :count]).T
    covered_kw = np.maximum(demand_kw - lacking_kw, 0).T
    unserved = np.zeros(len(price))
    for load in layout.primitives.demands:
        unserved[layout.carriers.index(load.carrier)] = load.unserved_cost
    value = np.where(np.isnan(price), unserved, price)
    # A follower runs on a by-product, such as exhaust heat. It is set after the producer, and what
    # it earns gives the by-product its value.
    is_made = np.count_nonzero(gains > 0, axis=0)
    followers = [j for j in range(count) if np.isnan(price[c := specs["input"][j]]) and is_made[c]]
    followers = [j for j in followers if j not in layout.duties]
    kw = np.zeros((count, len(demand_kw)))
    running_cost = specs["om_cost"] + co_input_cost(layout, prices.gains, prices.price)[:count, 0]

    def useful(j: int) -> tuple[Floats, float]:
        """Return the output of a follower that can be used, and its earning per kWh of input."""
        outputs = np.flatnonzero(gains[j] > 0)
        wanted = (left_kw[outputs] / gains[j, outputs, None]).min(axis=0).clip(0, capacity_kw[j])
        earned = value[outputs] @ gains[j, outputs] - running_cost[j]
        return wanted, earned / -gains[j, specs["input"][j]]

    def uses(c: int) -> Uses:
        needed = np.maximum(left_kw[c], 0)
        urgent = np.maximum(needed - covered_kw[c], 0)
        found = [(urgent, max(unserved[c], value[c]))] * bool(urgent.any())
        found.append((needed - urgent, value[c]))
        for j in followers:
            if specs["input"][j] == c:
                wanted, earned = useful(j)
                found.append((wanted * -gains[j, c], earned))
        rest = (np.full_like(needed, np.inf), prices.surplus_price[c, 0])
        return [*sorted(found, key=lambda use: -use[1]), rest]

    for j in (j for j in range(count) if j not in followers and specs["capacity_kw"][j]):
        if j in layout.duties:
            continue
        outlets = [(gains[j, c], uses(c)) for c in np.flatnonzero(gains[j] > 0).tolist()]
        source = specs["input"][j]
        cost_per_kwh = running_cost[j] - gains[j, source] * np.nan_to_num(price[source])
        start_cost = (1 - is_on[j]) * specs["start_cost"][j] / PAYBACK_HOURS
        if running and running.is_known[j]:
            net_cost = (1 - is_on[j]) * specs["start_cost"][j] - running.before(now.step + 1)[j]
            per_hour = net_cost / now.clock.step_hours
            # The week's forecast does not know of loads that would go unserved.
            is_urgent = (lacking_kw[:, gains[j] > 0] > 0).any(axis=1)
            start_cost = np.where(is_urgent, np.minimum(start_cost, per_hour), per_hour)
        if specs["is_inflexible"][j] and not is_on[j].all():
            # A start reaches only part of the output, so its loss weighs more against the whole.
            reached = min(specs["jump_kw"][j] / specs["capacity_kw"][j], 1)
            loss = later_loss(now, prices, value, j) / now.clock.step_hours / reached
            is_needed = (lacking_kw[:, gains[j] > 0] > 0).any(axis=1)
            start_cost = start_cost + loss * ~(is_on[j] | is_needed)
        kw[j] = np.minimum(
            _best_output(specs[j], outlets, cost_per_kwh, start_cost), capacity_kw[j]
        )
        left_kw -= gains[j, :, None] * kw[j]
    for j in sorted(followers, key=lambda j: -useful(j)[1]):
        source, (wanted, earned) = specs["input"][j], useful(j)
        kw[j] = (earned > 0) * np.minimum(wanted, (left_kw[source] / gains[j, source]).clip(min=0))
        left_kw -= gains[j, :, None] * kw[j]
    return kw.T


def _best_output(
    spec: np.void, outlets: list[tuple[float, Uses]], cost_per_kwh: float, start_cost: Floats
) -> Floats:
    """Return the most profitable output.

    Profit is piecewise linear in the output, so it peaks where one of the uses is just met.
    """
    corners = [np.cumsum([kw for kw, _ in uses], axis=0) / gain for gain, uses in outlets]
    levels = np.clip(np.concatenate(corners), spec["min_kw"], spec["capacity_kw"])
    profit = -cost_per_kwh * levels - start_cost
    for gain, uses in outlets:
        unplaced = gain * levels
        for wanted, earned in uses:
            placed = np.minimum(unplaced, wanted)
            profit += placed * earned
            unplaced -= placed
    best = levels[profit.argmax(axis=0), np.arange(levels.shape[1])]
    return np.where(profit.max(axis=0) > 1e-9, best, 0.0)
