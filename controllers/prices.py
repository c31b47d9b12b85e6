"""The marginal price of each carrier, when the hub balances itself with no control."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import balancing_links, passive_demand_kw
from ehgym.data.time_series import TimeSeries
from ehgym.sim.situation import Situation


@dataclass(frozen=True)
class CarrierPrices:
    """Each array has a row per carrier and a column per time step."""

    price: Floats
    """What one more kWh costs. NaN where only converters under control deliver the carrier."""
    demand_kw: Floats
    """Loads less renewables, plus what balancing converters draw."""
    surplus_price: Floats
    """What a kWh beyond the demand earns."""
    gains: Floats
    """The converters' gains in these steps, as `FlowLayout.converter_gains` gives them."""
    export_kw: Floats
    """The most that can be exported."""


def carrier_prices(now: Situation, forecast: TimeSeries) -> CarrierPrices:
    """Pass the supplies' prices on through the first balancing converter of each carrier."""
    layout = now.layout
    connected = layout.carrier_of[layout.supplies]
    gains = layout.converter_gains(forecast)
    links = balancing_links(layout, forecast, gains)
    demand = passive_demand_kw(layout, forecast, links=links)
    price, surplus_price = np.full_like(demand, np.nan), np.zeros_like(demand)
    price[connected] = forecast.full_price(now.hub.carbon_price_per_tonne)
    export_kw = np.zeros_like(demand)
    export_kw[connected] = layout.export_limit_kw(forecast)
    can_export = export_kw[connected] > 0
    surplus_price[connected] = forecast.export_price * can_export
    sold_at = forecast.price[layout.market_supplies] + forecast.surplus_spread
    markets = connected[layout.market_supplies]
    surplus_price[markets] = sold_at * can_export[layout.market_supplies]

    price = np.where(demand < 0, np.minimum(price, surplus_price), price)
    for link in links:
        price[link.carrier] = np.where(demand[link.carrier] < 0, 0, link.price(price))
    return CarrierPrices(price, demand, surplus_price, gains, export_kw)


def co_input_cost(layout: FlowLayout, gains: Floats, price: Floats) -> Floats:
    """Return the cost of the co-inputs per kWh of rated output, by converter and step."""
    cost = np.zeros((len(gains), price.shape[1]))
    for j, conversion in enumerate(layout.conversions):
        for c in map(layout.carriers.index, conversion.co_inputs):
            cost[j] -= gains[j, c] * np.nan_to_num(price[c])
    return cost
