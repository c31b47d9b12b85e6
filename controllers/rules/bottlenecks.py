"""The prices that stores and EVs meet behind a changing connection limit, or an inverter."""

from dataclasses import replace

import numpy as np

from ehgym.controllers.prices import CarrierPrices
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import inverter_rating
from ehgym.data.time_series import TimeSeries


def behind_bottlenecks(
    layout: FlowLayout, forecast: TimeSeries, prices: CarrierPrices
) -> CarrierPrices:
    """Return the prices and the demands by which stores and EVs are set.

    Demand above an import limit is worth as much as unserved load, and a surplus that cannot get
    out is free. A carrier behind an inverter sees the prices and the demand in front of it.
    """
    price, demand_kw = prices.price.copy(), prices.demand_kw.copy()
    for s, trade in enumerate(layout.primitives.trades):
        c = layout.carrier_of[layout.supplies][s]
        if "max_export_kw" in trade.series:
            price[c] = np.where(-demand_kw[c] > prices.export_kw[c], price[c].clip(max=0), price[c])
        if "max_kw" in trade.series:
            lacking_kw = demand_kw[c] - layout.import_limit_kw(forecast)[s]
            price[c, lacking_kw >= 0] = layout.unserved_cost.max(initial=price[c].max())
            demand_kw[c] = np.where(lacking_kw >= 0, lacking_kw, demand_kw[c])
    for j, outlet in layout.inverters:
        source, efficiency, most_kw = inverter_rating(layout, forecast, j, outlet)
        if source in layout.carrier_of[layout.supplies]:
            continue
        own_kw = demand_kw[source].copy()
        wanted_kw = demand_kw[outlet] / efficiency + np.clip(-own_kw, 0, most_kw)
        demand_kw[source] += wanted_kw.clip(0, most_kw)
        can_leave_kw = np.clip(wanted_kw + prices.export_kw[outlet] / efficiency, 0, most_kw)
        passed_on = efficiency * price[outlet]
        price[source] = np.where(-own_kw > can_leave_kw, 0, passed_on)
    return replace(prices, price=price, demand_kw=demand_kw)
