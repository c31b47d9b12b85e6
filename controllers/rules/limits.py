"""The rule's corrections to the set-points of stores and EVs. Arrays have a row per copy."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.prices import CarrierPrices
from ehgym.data.time_series import TimeSeries
from ehgym.sim.situation import Situation

UNLIMITED_KW = 1e15


def firm_capacity_kw(now: Situation, prices: CarrierPrices, forecast: TimeSeries) -> Floats:
    """Return the kW that each carrier's supply, or else its balancing converters, can give now."""
    layout, factor = now.layout, now.batch.factor
    specs, gains = layout.converter_table, prices.gains[..., 0].clip(min=0)
    gains = gains * specs["balancing"][:, None]
    firm_kw = (factor[:, layout.converters] * specs["capacity_kw"]) @ gains
    is_balanced = (layout.gain[layout.converters] > 0)[specs["balancing"] > 0].any(axis=0)
    firm_kw[:, ~is_balanced] = UNLIMITED_KW  # These have no balancing converter to limit.
    limit_kw = layout.import_limit_kw(forecast)[:, 0]
    supplied_kw = factor[:, layout.supplies] * np.minimum(limit_kw, UNLIMITED_KW)
    firm_kw[:, layout.carrier_of[layout.supplies]] = supplied_kw
    return firm_kw


def spare_the_surplus(now: Situation, kw: Floats, demand_kw: Floats) -> None:
    """Limit discharging to the carrier's demand, since more would earn only the export price."""
    levels, carriers = kw[:, now.layout.levels], now.layout.level_table["carrier"]
    discharges = (levels < 0).any(axis=0)
    for carrier in set(carriers[discharges].tolist()):
        here = carriers == carrier
        room = (demand_kw[:, carrier] + levels[:, here].clip(min=0).sum(axis=1)).clip(min=0)
        for flow in np.flatnonzero(here & discharges)[::-1]:  # EVs go first, as they may leave.
            levels[:, flow] = np.maximum(levels[:, flow], -room)
            room += np.minimum(levels[:, flow], 0)


def charge_from_the_surplus(
    now: Situation, kw: Floats, bought_kw: Floats, demand_kw: Floats
) -> None:
    """Limit charging to the surplus, or to `bought_kw`, which pays at the import price too."""
    levels, carriers = kw[:, now.layout.levels], now.layout.level_table["carrier"]
    extra_kw = (levels - bought_kw.clip(min=0)).clip(min=0)
    levels -= extra_kw
    left_kw = -demand_kw + levels.clip(min=0) @ now.layout.gain[now.layout.levels]
    for flow in np.flatnonzero(extra_kw.any(axis=0))[::-1]:  # EVs go first, as they may leave.
        taken_kw = left_kw[:, carriers[flow]].clip(0, extra_kw[:, flow])
        levels[:, flow] += taken_kw
        left_kw[:, carriers[flow]] -= taken_kw


def respect_limits(
    now: Situation,
    kw: Floats,
    laxity: Floats,
    demand_kw: Floats,
    prices: CarrierPrices,
    firm_kw: Floats,
) -> None:
    """Cut charging to fit the connection and the month's peak, starting with the most laxity.

    Laxity is the number of time steps that charging can still wait. An EV with none left is cut
    only for the connection's limit, and not for a demand charge.
    """
    for carrier in np.flatnonzero((demand_kw > firm_kw).any(axis=0)).tolist():
        excess_kw = demand_kw[:, carrier] - firm_kw[:, carrier]
        demand_kw[:, carrier] -= _cut(now, kw, carrier, excess_kw, laxity, -np.inf)
    for index, carrier in enumerate(now.layout.carrier_of[now.layout.supplies]):
        counts = (now.charges.supply == index) & (now.charges.rate_per_kw[:, now.step] > 0)
        if counts.any():
            paid_kw = now.batch.peak_kw[:, counts].min(axis=1)
            limit_kw = np.maximum(paid_kw, prices.demand_kw[carrier].max())
            _cut(now, kw, carrier, demand_kw[:, carrier] - limit_kw, laxity, 0.0)


def _cut(
    now: Situation, kw: Floats, carrier: int, excess_kw: Floats, laxity: Floats, least_laxity: float
) -> Floats:
    """Remove up to `excess_kw` by charging less and discharging stores. Return the kW removed."""
    table, left_kw = now.layout.level_table, excess_kw.copy()
    store_kwh, factor = now.batch.store_kwh, now.batch.factor
    here = np.flatnonzero(table["carrier"] == carrier)
    for flow in here[np.argsort(-laxity[here], kind="stable")]:
        if left_kw.max() <= 0 or laxity[flow] <= least_laxity:
            break
        spec, spare_kw = table[flow], 0.0
        if flow < now.layout.stores.stop:
            spare_kwh = store_kwh[:, flow] * spec["keep"] - spec["low_kwh"]
            spare_kw = (spare_kwh / spec["kwh_per_discharge_kw"]).clip(0, spec["discharge_kw"])
        cut = np.minimum(kw[:, flow] + factor[:, flow] * spare_kw, left_kw).clip(min=0)
        kw[:, flow] -= cut
        left_kw -= cut
    return excess_kw - left_kw
