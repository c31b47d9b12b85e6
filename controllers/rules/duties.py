"""The rule for conversions with a duty: run in the cheapest steps of the window."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.duty_costs import cheapest_run, cost_per_kwh
from ehgym.sim.situation import Situation


def duty_set_points(now: Situation) -> Floats:
    """Return the kW by copy and duty. Each duty is planned on top of those before it."""
    layout, owed = now.layout, now.batch.duties
    kw = np.zeros(owed.shape)
    if not owed["due_steps"].any():
        return kw
    forecast = now.nominal_forecast(int(owed["open_steps"].max()))
    states, state_of = np.unique(owed, axis=0, return_inverse=True)
    for number, state in enumerate(states):
        other_kw = np.zeros((len(layout.carriers), forecast.steps))
        # The duty with the least time to spare chooses first.
        for duty in np.argsort(state["open_steps"] - state["due_steps"], kind="stable"):
            (due_steps, open_steps), j = state[duty].item(), layout.duties[duty]
            spec = layout.converter_table[j]
            costs = cost_per_kwh(now.hub, layout, forecast, j, spec["missed_cost"], other_kw)
            shares = cheapest_run(costs[:open_steps], due_steps, spec["is_interruptible"])
            other_kw[spec["input"], :open_steps] += shares * spec["capacity_kw"]
            kw[state_of.ravel() == number, duty] = shares[:1].sum() * spec["capacity_kw"]
    return kw
