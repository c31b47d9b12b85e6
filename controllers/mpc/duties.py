"""The windows of the conversions with a duty, as a horizon holds them."""

from math import ceil

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.duty_costs import cost_per_kwh
from ehgym.sim.situation import Situation


def later_duty_cost(now: Situation, steps: int) -> Floats:
    """Return, by duty, the price of a kWh that is left for the steps after the horizon.

    It is the mean of the cheapest of those steps, as many as the run may still take.
    """
    layout, last = now.layout, now.duty_steps(steps)[:, -1]
    prices = np.zeros(len(last))
    for duty in np.flatnonzero(last["open_steps"] > 1):
        forecast = now.forecast(steps + int(last["open_steps"][duty]) - 1)
        costs = cost_per_kwh(now.hub, layout, forecast, layout.duties[duty])[steps:]
        prices[duty] = np.sort(costs)[: max(ceil(last["due_steps"][duty]), 1)].mean()
    return prices
