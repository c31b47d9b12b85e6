"""What equipment costs per year."""

from collections.abc import Mapping

import numpy as np

from ehgym.hub import Hub
from ehgym.hub.sizing import Size

NOTHING_BUILT = 1e-9


def years_in_present_value(hub: Hub) -> float:
    """Return the present value of 1, paid at the start of each year of the planning period."""
    return float(((1 + hub.discount_rate) ** -np.arange(hub.planning.years, dtype=float)).sum())


def yearly_share(hub: Hub, life_years: float) -> float:
    """Return the share of an investment that counts towards each year's cost."""
    rate, years = hub.discount_rate, hub.planning.years
    if hub.planning.costing == "annuity":
        return rate / (1 - (1 + rate) ** -life_years) if rate else 1 / life_years
    purchases = np.arange(0, years - 1e-9, life_years)
    life_left = (purchases[-1] + life_years - years) / life_years
    present_value = ((1 + rate) ** -purchases).sum() - life_left * (1 + rate) ** -years
    return float(present_value) / years_in_present_value(hub)


def investment(size: Size, capacity: float) -> float:
    """Return the price of building this capacity."""
    if capacity <= NOTHING_BUILT:
        return 0.0
    prices = [model.price for model in size.catalogue if np.isclose(model.capacity, capacity)]
    return size.fixed_cost + size.cost * capacity + min(prices, default=0.0)


def equipment_costs(hub: Hub, capacities: Mapping[str, float]) -> dict[str, float]:
    """Return the annual costs of investment, of maintenance, and of disposal less salvage."""
    costs = {"investment": 0.0, "maintenance": 0.0, "disposal": 0.0}
    for name, size in sizes_of(hub).items():
        share = yearly_share(hub, size.life_years)
        costs["investment"] += share * investment(size, capacities[name])
        costs["disposal"] += share * (size.disposal_cost - size.salvage) * capacities[name]
        costs["maintenance"] += size.om_per_year * capacities[name]
    return costs


def sizes_of(hub: Hub) -> dict[str, Size]:
    """Return the `size` of each device that has one, by the device's name."""
    return {name: own.size for name, own in hub.primitives.sized.items() if own.size}
