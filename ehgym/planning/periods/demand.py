"""The loads that a plan serves: grown to its year, and answering the retail prices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ehgym.data.demand_response import Answer, Users
from ehgym.data.site import Site, with_hub
from ehgym.planning.periods.period import Periods


def grown(site: Site) -> Site:
    """The site with the loads of the year that plans are made for."""
    planning = site.hub.planning
    years = planning.years if planning.growth_years is None else planning.growth_years
    factors = {n: (1 + load.growth) ** years for n, load in site.hub.load.items()}
    if all(factor == 1 for factor in factors.values()):
        return site
    listed = ", ".join(f"{name} {factor:.2f}" for name, factor in factors.items() if factor != 1)
    note = f"Loads are those of {years:g} years ahead. As multiples of today's: {listed}."
    base_kw = site.base_load_kw * np.array(list(factors.values()))[:, None]
    return replace(with_hub(site, site.hub, base_kw), notes=(*site.notes, note))


def unanswered(site: Site) -> Site:
    """The site with its base loads, from which typical days are chosen whatever the prices."""
    if not site.hub.response:
        return site
    base = Answer(site.base_load_kw, 0 * site.truth.programme_cost, False)
    return replace(site, truth=base.laid_on(site.truth))


def users_in(periods: Periods) -> Users:
    """As a store does, a period follows itself."""
    hub, base_kw = periods.site.hub, periods.base_load_kw
    stretches = [(period.first_step, period.values.shape[1]) for period in periods.each]
    base_kw = periods.series.load_kw if base_kw is None else base_kw
    return Users(hub, periods.site.clock, base_kw, stretches, np.ones(len(hub.load), dtype=bool))


def answered(periods: Periods, prices: Mapping[str, Any] | None = None) -> Periods:
    """Periods of an `unanswered` site, or answered before, at the hub's prices or at others."""
    if not periods.site.hub.response:
        return periods
    base_kw = periods.series.load_kw if periods.base_load_kw is None else periods.base_load_kw
    series = users_in(periods).answer(prices).laid_on(periods.series)
    return replace(periods.with_series(series), base_load_kw=base_kw)
