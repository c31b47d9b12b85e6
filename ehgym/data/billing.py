"""The parts of a bill that are due by the month."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.clock import Clock
from ehgym.hub import Hub


@dataclass(frozen=True)
class MonthlyCharges:
    """Demand charges, each on one supply, and fixed charges."""

    names: list[str]
    supply: Ints
    rate_per_kw: Floats
    """By charge and step: the month's price, or 0 where the step's import does not count."""
    fixed_cost: Floats
    """Each step's share of its month's fixed charges."""


def monthly_charges(hub: Hub, clock: Clock) -> MonthlyCharges:
    """The hub's monthly charges on its steps."""
    names, supplies, rates = [], [], []
    for index, (name, supply) in enumerate(hub.supply.items()):
        if supply.demand_charge:
            names.append(f"supply.{name}")
            supplies.append(index)
            rates.append(np.full(clock.steps, supply.demand_charge))
    return MonthlyCharges(
        names,
        np.array(supplies, dtype=np.int64),
        np.reshape(rates, (len(names), clock.steps)),
        np.zeros(clock.steps),
    )


def month_share(clock: Clock, steps: Ints, first: int, end: int) -> Floats:
    """For each of `steps`, the share of its month that lies in the episode `first` to `end`."""
    month_first, month_end = (bound[steps] for bound in clock.month_bounds)
    inside = np.minimum(month_end, end) - np.maximum(month_first, first)
    return inside / (month_end - month_first)
