"""Packs a site into the arrays that the kernel reads."""

import numpy as np

from ehgym.data.episode_sessions import tabulate_sessions
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.hub import Hub
from ehgym.sim.commitments import default_commitment_kw
from ehgym.sim.records import MARKET, MONTH, NO_MARKET, PORT, TARIFF, Plant


def build_plant(site: Site, layout: FlowLayout) -> Plant:
    """The site as the kernel reads it."""
    hub, clock, truth = site.hub, site.clock, site.truth
    port_limit_kw, export_kw = layout.varying_limits(truth)
    tariffs = np.zeros((clock.steps, len(hub.supply)), TARIFF)
    tariffs["price"], tariffs["export_price"] = truth.price.T, truth.export_price.T
    tariffs["co2_kg_per_kwh"], tariffs["export_kw"] = truth.co2_kg_per_kwh.T, export_kw.T
    months = np.zeros(clock.steps, MONTH)
    months["first"], months["end"] = clock.month_bounds
    months["fixed_cost"] = site.charges.fixed_cost
    months["programme_cost"] = truth.programme_cost.sum(axis=0) * clock.step_hours
    episodes, sessions = tabulate_sessions(site, layout)
    is_down = np.zeros((clock.steps + 1, len(site.outages)), dtype=bool)
    for column, name in zip(is_down.T, hub.fallible, strict=True):
        column[:-1] = site.outages[name]
    return Plant(
        levels=layout.level_table,
        converters=layout.converter_table,
        converter_gain=layout.gain[layout.converters].copy(),
        pieces=layout.piece_table,
        ports=_ports(hub, layout),
        port_limit_kw=port_limit_kw.T.copy(),
        tariffs=tariffs,
        markets=_markets(site, layout),
        months=months,
        demand_rate=site.charges.rate_per_kw.T.copy(),
        demand_supply=site.charges.supply,
        episodes=episodes,
        sessions=sessions,
        fleet_edges=np.cumsum([len(hub.storage), *(f.chargers for f in hub.fleet.values())]),
        fallible=layout.fallible,
        is_down=is_down,
        stores=len(hub.storage),
        first_load=layout.loads.start - layout.varying.start,
        first_dump=layout.dumps.start - layout.varying.start,
        step_hours=clock.step_hours,
        carbon_price_per_kg=hub.carbon_price_per_tonne / 1000,
        top_up_cost=hub.top_up_cost,
    )


def _markets(site: Site, layout: FlowLayout) -> np.ndarray:
    table = np.zeros((site.clock.steps, len(site.hub.markets)), MARKET)
    if site.hub.markets:
        price = site.truth.price[layout.market_supplies]
        table["shortage_price"] = (price + site.truth.shortage_spread).T
        table["surplus_price"] = (price + site.truth.surplus_spread).T
        table["default_kw"] = default_commitment_kw(site, layout).T
    return table


def _ports(hub: Hub, layout: FlowLayout) -> np.ndarray:
    table = np.zeros(len(layout.names), PORT)
    table["carrier"] = layout.carrier_of
    table["market"] = NO_MARKET
    table["market"][layout.supplies.start + layout.market_supplies] = range(len(hub.markets))
    costs = [load.unserved_cost for load in hub.load.values()]
    table["unserved_cost"][layout.loads] = costs
    table["om_cost"][layout.renewables] = layout.renewable_om_cost
    # Entry n names the port of the nth load to shed: the cheapest first.
    first_load = layout.loads.start - layout.varying.start
    table["shed_rank"][layout.loads] = first_load + np.argsort(costs, kind="stable")
    return table[layout.varying].copy()
