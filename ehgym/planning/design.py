"""A design, and how it runs through the periods that it was planned on."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.planning.periods import Periods


@dataclass(frozen=True)
class Design:
    """Costs and amounts are per year. Arrays are by step of the periods, laid end to end."""

    periods: Periods
    capacities: dict[str, float]
    """By names such as "storage.battery"."""
    costs: dict[str, float]
    """The parts of the annual cost."""
    bound: float
    """No allowed design costs less on these periods."""
    timed_out: bool
    co2_tonnes: float
    unserved_kwh: float
    short_share: float
    kw: Floats
    level_kwh: Floats
    """By step, then store or charger, after the step. NaN at an empty charger."""
    period_costs: Floats
    """What running each period once costs, without monthly charges."""
    period_is_short: Bools
    """Whether any car is left short in it."""
    worst_day: "Design | None" = None
    """Of a robust plan: the same capacities on the day of its worst case."""

    @property
    def annual_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def gap(self) -> float:
        """How much cheaper a design might be, as a share of this one's cost."""
        return max(self.annual_cost - self.bound, 0.0) / max(abs(self.annual_cost), 1e-9)

    def flow(self, flows: slice) -> Floats:
        """The sum of some flows, by step."""
        return np.sum(self.kw[:, flows], axis=1)
