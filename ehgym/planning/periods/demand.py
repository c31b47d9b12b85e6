"""The loads that a plan serves, after growth and after demand response to retail prices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ehgym.data.demand_response import Answer, Users
from ehgym.data.site import Site, with_hub
from ehgym.hub import Hub
from ehgym.planning.periods.period import Periods


def grown(site: Site) -> Site:
    """Return the site with its loads grown to the year that the plan is made for."""
    planning = site.hub.planning
    years = planning.years if planning.growth_years is None else planning.growth_years
    factors = {
        demand.name.partition(".")[2]: (1 + demand.growth) ** years
        for demand in site.hub.primitives.demands
    }
    if all(factor == 1 for factor in factors.values()):
        return site
    listed = ", ".join(f"{name} {factor:.2f}" for name, factor in factors.items() if factor != 1)
    note = f"Loads are those of {years:g} years ahead. As multiples of today's: {listed}."
    base_kw = site.base_load_kw * np.array(list(factors.values()))[:, None]
    return replace(with_hub(site, site.hub, base_kw), notes=(*site.notes, note))


def unanswered(site: Site) -> Site:
    """Return the site without demand response, so that prices do not sway the typical days."""
    if not site.hub.response:
        return site
    base = Answer(site.base_load_kw, 0 * site.truth.programme_cost, False)
    return replace(site, truth=base.laid_on(site.truth))


def load_row(hub: Hub, name: str) -> int:
    """Return the row in `load_kw` of a load that a `[response]` table names."""
    return [demand.name.partition(".")[2] for demand in hub.primitives.demands].index(name)


def users_in(periods: Periods) -> Users:
    """Return the users' response model. Like a store, it wraps around at each period's end."""
    hub, base_kw = periods.site.hub, periods.load_before_response_kw
    stretches = [(period.first_step, period.values.shape[1]) for period in periods.each]
    return Users(hub, periods.site.clock, base_kw, stretches, np.ones(len(base_kw), dtype=bool))


def answered(periods: Periods, prices: Mapping[str, Any] | None = None) -> Periods:
    """Return the periods with the loads that follow from demand response.

    `prices` replace the hub's own retail prices. The periods must come from an `unanswered` site,
    or from an earlier call.
    """
    if not periods.site.hub.response:
        return periods
    series = users_in(periods).answer(prices).laid_on(periods.series)
    return replace(periods.with_series(series), base_load_kw=periods.load_before_response_kw)
