"""What a kWh of each carrier is worth, if the hub is left to settle itself."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.outlook import Outlook
from ehgym.sim.situation import Situation


@dataclass(frozen=True)
class Worth:
    """By carrier and step."""

    price: Floats
    """What one more kWh costs. NaN where only converters under control deliver the carrier."""
    demand_kw: Floats
    """Loads less renewables, plus what balancing converters draw."""
    surplus_price: Floats
    """What a kWh beyond the demand earns."""


def carrier_worth(now: Situation, outlook: Outlook) -> Worth:
    """Prices pass from the supplies down through the first balancing converter of each carrier."""
    layout = now.layout
    connected = layout.carrier_of[layout.supplies]
    available_kw = outlook.profile * layout.renewable_capacity_kw[:, None]
    demand = -layout.gain[layout.loads].T @ outlook.load_kw
    demand -= layout.gain[layout.renewables].T @ available_kw
    price, surplus_price = np.full_like(demand, np.nan), np.zeros_like(demand)
    price[connected] = outlook.full_price(now.hub.carbon_price_per_tonne)
    can_export = np.array([supply.max_export_kw > 0 for supply in now.hub.supply.values()])
    surplus_price[connected] = outlook.export_price * can_export[:, None]

    links = _balancing_links(now)
    for carrier, source, input_per_kwh, _ in reversed(links):
        demand[source] += input_per_kwh * np.maximum(demand[carrier], 0)
    price = np.where(demand < 0, np.minimum(price, surplus_price), price)
    for carrier, source, input_per_kwh, om_cost in links:
        price[carrier] = np.where(demand[carrier] < 0, 0, price[source] * input_per_kwh + om_cost)
    return Worth(price, demand, surplus_price)


def _balancing_links(now: Situation) -> list[tuple[int, int, float, float]]:
    """Carrier, its source, and input and O&M per kWh, from the supplies downwards."""
    layout = now.layout
    priced, links = set(layout.carrier_of[layout.supplies].tolist()), []
    balancing = [
        (int(spec["input"]), float(spec["om_cost"]), gain)
        for spec, gain in zip(layout.converter_table, layout.gain[layout.converters], strict=True)
        if spec["balancing"]
    ]
    for source, om_cost, gain in balancing * len(layout.carriers):
        for carrier in np.flatnonzero(gain > 0).tolist():
            if source in priced and carrier not in priced:
                priced.add(carrier)
                links.append(
                    (carrier, source, -gain[source] / gain[carrier], om_cost / gain[carrier])
                )
    return links
