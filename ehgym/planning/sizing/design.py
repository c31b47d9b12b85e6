"""A design, and how it runs through the periods that it was planned on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.data.site import Site
from ehgym.hub import Hub
from ehgym.hub.editing import with_capacities, with_prices
from ehgym.planning.periods.period import Periods


@dataclass(frozen=True)
class Design:
    """Costs and amounts are per year. Arrays are by step of the periods, laid end to end."""

    periods: Periods
    capacities: dict[str, float]
    """By names such as "storage.battery"."""
    costs: dict[str, float]
    """The parts of the annual cost."""
    bound: float
    """No allowed design costs less on these periods. A genetic search proves none."""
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
    feeder: dict[str, Any] | None = None
    """The figures of the exact power flow."""
    retail_prices: dict[str, list[float]] = field(default_factory=dict)
    """By response, where they were chosen."""
    steering_price_per_tonne: float = 0.0
    """What its dispatch counts for CO2 beyond the hub's price. It is no part of the cost."""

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

    @property
    def yearly_kwh(self) -> Floats:
        """By step and flow: the energy of all the steps in a year that it stands for."""
        periods = self.periods
        hours = periods.step_times_a_year * periods.site.clock.step_hours
        return self.kw * hours[:, None]

    def built(self, hub: Hub) -> Hub:
        """The hub as it would be built and run."""
        hub = with_prices(with_capacities(hub, self.capacities), self.retail_prices)
        return steered(hub, self.steering_price_per_tonne)

    def plain(self) -> dict[str, Any]:
        """As a piece of a run holds it."""
        worst_day = self.worst_day and self.worst_day.plain()
        return vars(self) | {"periods": self.periods.plain(), "worst_day": worst_day}

    @classmethod
    def from_plain(cls, plain: dict[str, Any], site: Site) -> "Design":
        """The reverse of `plain`."""
        worst_day = plain["worst_day"] and cls.from_plain(plain["worst_day"], site)
        periods = Periods.from_plain(plain["periods"], site)
        return replace(cls(**plain), periods=periods, worst_day=worst_day)


def steered(hub: Hub, price_per_tonne: float) -> Hub:
    """The hub with a carbon price that is higher by that much."""
    raised = {"carbon_price_per_tonne": hub.carbon_price_per_tonne + price_per_tonne}
    return hub.model_copy(update=raised) if price_per_tonne else hub
