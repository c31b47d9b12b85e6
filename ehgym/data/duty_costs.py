"""What a duty costs in each time step, and its cheapest steps, found without a solver."""

from math import ceil

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import balancing_links, passive_demand_kw
from ehgym.data.time_series import TimeSeries
from ehgym.hub import Hub

# Costs are compared to this many decimals, so that the earliest of equal steps is taken.
DECIMALS = 9


def cost_per_kwh(
    hub: Hub,
    layout: FlowLayout,
    series: TimeSeries,
    j: int,
    lacking_cost: float = 0.0,
    other_kw: Floats | float = 0.0,
) -> Floats:
    """Return what a kWh costs converter `j` in each step, if it runs at its capacity.

    It comes on top of the passive demand and of `other_kw`, which is by carrier and step. Energy
    that no supply or balancing converter can deliver costs `lacking_cost`.
    """
    spec, connected = layout.converter_table[j], layout.carrier_of[layout.supplies]
    own_kw = np.eye(len(layout.carriers))[:, [spec["input"]]] * spec["capacity_kw"]
    is_unfed = np.ones(len(layout.carriers), dtype=bool)
    is_unfed[[*connected, *(link.carrier for link in balancing_links(layout, series))]] = False

    def bill(extra_kw: Floats | float) -> Floats:
        demand_kw = passive_demand_kw(layout, series, extra_kw)
        bought_kw = demand_kw[connected].clip(min=0)
        sold_kw = (-demand_kw[connected]).clip(0, layout.export_limit_kw(series))
        paid = bought_kw * series.full_price(hub.carbon_price_per_tonne)
        paid += (bought_kw - layout.import_limit_kw(series)).clip(min=0) * lacking_cost
        lacking_kw = demand_kw[is_unfed].clip(min=0).sum(axis=0)
        return (paid - sold_kw * series.export_price).sum(axis=0) + lacking_kw * lacking_cost

    return (bill(other_kw + own_kw) - bill(other_kw)) / spec["capacity_kw"]


def cheapest_run(costs: Floats, due_steps: float, is_interruptible: bool) -> Floats:
    """Return the share of each step in which to run, given each step's cost."""
    shares, due_steps = np.zeros(len(costs)), min(due_steps, len(costs))
    run = np.minimum(due_steps - np.arange(ceil(due_steps)), 1.0)
    if not len(run):
        return shares
    costs = costs.round(DECIMALS)
    if not is_interruptible:
        steps = np.correlate(costs, run).round(DECIMALS).argmin() + np.arange(len(run))
    else:
        order, lasts = np.argsort(costs, kind="stable"), range(len(run) - 1, len(costs))
        choices = [np.sort(order[: len(run)])]
        if run[-1] < 1:  # The part step comes last, so each place for it is tried.
            choices = [np.append(order[order < last][: len(run) - 1], last) for last in lasts]
        steps = min(choices, key=lambda own: round(float(costs[own] @ run), DECIMALS))
    shares[steps] = run
    return shares
