"""A design is a set of capacities, with its operation over the planned periods."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.hub import Hub
from ehgym.hub.editing import with_capacities, with_prices
from ehgym.planning.periods.period import Periods
from ehgym.planning.sizing.links import linked_stores


@dataclass(frozen=True)
class Design:
    """Costs and amounts are per year. Arrays are by step of the periods, laid end to end."""

    periods: Periods
    capacities: dict[str, float]
    """In kW or kWh, by names such as "storage.battery"."""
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
    """The level after each step, by step and by store or charger. It is NaN at an empty charger."""
    period_costs: Floats
    """What running each period once costs, without monthly charges."""
    period_is_short: Bools
    """For each period, whether any EV leaves without its charge."""
    worst_day: "Design | None" = None
    """In a robust plan, the operation of the same capacities on the worst day."""
    feeder: dict[str, Any] | None = None
    """The figures of the exact power flow."""
    retail_prices: dict[str, list[float]] = field(default_factory=dict)
    """A day's retail prices for each response whose prices the plan chose."""
    steering_price_per_tonne: float = 0.0
    """An extra carbon price that guides the dispatch. Nobody pays it, so it is not in `costs`."""
    day_start_kwh: Floats | None = None
    """On a site that runs on, the level at the start of each day of the span, by day and store."""

    @property
    def annual_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def gap(self) -> float:
        """How much cheaper a design might be, as a share of this one's cost."""
        return max(self.annual_cost - self.bound, 0.0) / max(abs(self.annual_cost), 1e-9)

    @property
    def seasonal_stores(self) -> list[str]:
        """The stores whose level moves over the span by more than twice as much as in any week."""
        if (level_kwh := self.day_start_kwh) is None:
            return []
        layout = FlowLayout(self.periods.site.hub)
        week_kwh = np.ptp([np.roll(level_kwh, days, axis=0) for days in range(8)], axis=0)
        is_seasonal = np.ptp(level_kwh, axis=0) > 2 * week_kwh.max(axis=0) + 1e-3
        return [layout.names[store] for store in linked_stores(layout)[is_seasonal]]

    def flow(self, flows: slice) -> Floats:
        """Return the sum of some flows in each step, in kW."""
        return np.sum(self.kw[:, flows], axis=1)

    @property
    def yearly_kwh(self) -> Floats:
        """The energy by step and flow, times how often the step occurs in a year."""
        periods = self.periods
        hours = periods.step_times_a_year * periods.site.clock.step_hours
        return self.kw * hours[:, None]

    def built(self, hub: Hub) -> Hub:
        """Return the hub with this design's capacities, retail prices and carbon price."""
        hub = with_prices(with_capacities(hub, self.capacities), self.retail_prices)
        return steered(hub, self.steering_price_per_tonne)

    def plain(self) -> dict[str, Any]:
        """Return the design as plain data that a run can store."""
        worst_day = self.worst_day and self.worst_day.plain()
        return vars(self) | {"periods": self.periods.plain(), "worst_day": worst_day}

    @classmethod
    def from_plain(cls, plain: dict[str, Any], site: Site) -> "Design":
        """Rebuild a design from what `plain` returned."""
        worst_day = plain["worst_day"] and cls.from_plain(plain["worst_day"], site)
        periods = Periods.from_plain(plain["periods"], site)
        return replace(cls(**plain), periods=periods, worst_day=worst_day)


def steered(hub: Hub, price_per_tonne: float) -> Hub:
    """Return the hub with its carbon price raised by `price_per_tonne`."""
    raised = {"carbon_price_per_tonne": hub.carbon_price_per_tonne + price_per_tonne}
    return hub.model_copy(update=raised) if price_per_tonne else hub
