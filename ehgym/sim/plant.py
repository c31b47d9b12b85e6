"""Packs a site into the arrays that the kernel reads."""

import numpy as np

from ehgym.data.duties import duty_steps
from ehgym.data.edge_values import EDGE_VALUE
from ehgym.data.episode_sessions import tabulate_sessions
from ehgym.data.layout import FlowLayout
from ehgym.data.ratings import limits_chargers
from ehgym.data.site import Site
from ehgym.sim.commitments import default_commitment_kw
from ehgym.sim.duty_edges import fresh_duty_edges
from ehgym.sim.records import BAND, MARKET, MONTH, NO_MARKET, PORT, START, TARIFF, Plant


def build_plant(site: Site, layout: FlowLayout) -> Plant:
    """The site as the kernel reads it."""
    hub, clock, truth = site.hub, site.clock, site.truth
    primitives = layout.primitives
    port_limit_kw, export_kw = layout.varying_limits(truth)
    tariffs = np.zeros((clock.steps, len(primitives.trades)), TARIFF)
    tariffs["price"], tariffs["export_price"] = truth.price.T, truth.export_price.T
    tariffs["co2_kg_per_kwh"], tariffs["export_kw"] = truth.co2_kg_per_kwh.T, export_kw.T
    months = np.zeros(clock.steps, MONTH)
    months["first"], months["end"] = clock.month_bounds
    months["fixed_cost"] = site.charges.fixed_cost
    months["programme_cost"] = truth.programme_cost.sum(axis=0) * clock.step_hours
    episodes, sessions = tabulate_sessions(site, layout)
    is_down = np.zeros((clock.steps + 1, len(site.outages)), dtype=bool)
    for column, name in zip(is_down.T, primitives.fallible, strict=True):
        column[:-1] = site.outages[name]
    starts = truth.with_values(truth.values[:, episodes["first"]])
    gains = layout.converter_gains(truth).transpose(2, 0, 1)
    return Plant(
        levels=layout.level_table,
        bands=_bands(site, layout),
        start_kwh=layout.initial_kwh(starts).T.copy(),
        converters=layout.converter_table,
        converter_gain=gains.reshape(-1, len(layout.carriers)).copy(),
        pieces=layout.piece_table,
        ports=_ports(layout),
        port_limit_kw=port_limit_kw.T.copy(),
        tariffs=tariffs,
        markets=_markets(site, layout),
        months=months,
        demand_rate=site.charges.rate_per_kw.T.copy(),
        demand_supply=site.charges.supply,
        episodes=episodes,
        sessions=sessions,
        fleet_edges=np.cumsum(
            [layout.stores.stop, *(b.chargers for b in primitives.charger_banks)]
        ),
        fallible=layout.fallible,
        is_down=is_down,
        start_units=np.zeros((len(episodes), len(layout.conversions)), START),
        start_peak_kw=np.zeros((len(episodes), len(site.charges.names))),
        store_values=np.zeros((len(episodes) * hub.is_continuous, layout.stores.stop), EDGE_VALUE),
        ev_values=np.zeros(len(sessions) * hub.is_continuous, EDGE_VALUE),
        reserves=truth.of("reserve").T.copy(),
        depths=layout.depth_table,
        start_shallow=np.tile(_initial_shallow(layout), (len(episodes), 1)),
        duty_steps=duty_steps(site).T.copy(),
        duty_edges=fresh_duty_edges(site, episodes),
        is_continuous=hub.is_continuous,
        stores=layout.stores.stop,
        first_load=layout.loads.start - layout.varying.start,
        first_dump=layout.dumps.start - layout.varying.start,
        step_hours=clock.step_hours,
        carbon_price_per_kg=hub.carbon_price_per_tonne / 1000,
        top_up_cost=hub.top_up_cost,
        circuit_kw=truth.of("circuit_kw").T.copy(),
        limits_chargers=limits_chargers(layout.level_table),
    )


def _initial_shallow(layout: FlowLayout) -> np.ndarray:
    soc = np.array([level.soc_initial for level in layout.primitives.levels])
    return np.minimum(layout.depth_table["share"], soc[layout.depth_table["store"]])


def _bands(site: Site, layout: FlowLayout) -> np.ndarray:
    table, limits = (
        np.zeros((site.clock.steps, len(layout.banded)), BAND),
        layout.band_limits(site.truth),
    )
    for field in ("drift_kwh", "low_kwh", "high_kwh"):
        table[field] = getattr(limits, field).T
    return table


def _markets(site: Site, layout: FlowLayout) -> np.ndarray:
    table = np.zeros((site.clock.steps, len(site.hub.markets)), MARKET)
    if site.hub.markets:
        price = site.truth.price[layout.market_supplies]
        table["shortage_price"] = (price + site.truth.shortage_spread).T
        table["surplus_price"] = (price + site.truth.surplus_spread).T
        table["default_kw"] = default_commitment_kw(site, layout).T
        least_kw, most_kw = layout.commitment_limits_kw(site.truth)
        table["least_kw"], table["most_kw"] = least_kw.T, most_kw.T
    return table


def _ports(layout: FlowLayout) -> np.ndarray:
    table = np.zeros(len(layout.names), PORT)
    table["carrier"] = layout.carrier_of
    table["market"] = NO_MARKET
    table["market"][layout.supplies.start + layout.market_supplies] = range(
        len(layout.market_supplies)
    )
    table["unserved_cost"][layout.loads] = layout.unserved_cost
    table["om_cost"][layout.renewables] = layout.renewable_om_cost
    # Entry n is the port of the nth load to shed. The cheapest load to lose comes first.
    first_load = layout.loads.start - layout.varying.start
    table["shed_rank"][layout.loads] = first_load + np.argsort(layout.unserved_cost, kind="stable")
    return table[layout.varying].copy()
