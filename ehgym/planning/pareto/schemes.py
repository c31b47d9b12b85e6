"""Han et al.'s comparison of schemes, Tables 5 to 11."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.hub.editing import with_capacities
from ehgym.hub.planning import Appraisal
from ehgym.planning.pareto.objectives import power_carrier
from ehgym.planning.sizing.costs import investment, yearly_share
from ehgym.planning.sizing.design import Design


@dataclass(frozen=True)
class Season:
    """A season's share of the renewable energy, and how often output is none, low and high."""

    share: float
    probabilities: Sequence[float]


@dataclass(frozen=True)
class Scheme:
    """A design's renewable generation. All but the investment is per year."""

    capacity_kw: float
    investment: float
    yearly_investment: float
    operation: float
    green_kwh: float
    seasons: Mapping[str, Season]
    unserved_cost: float = 0.0


def appraise(scheme: Scheme, rates: Appraisal, plant_share: float) -> dict[str, Any]:
    """Return the figures of the paper's tables for one scheme.

    `plant_share` is the share of a thermal plant's price that counts towards each year. In the
    result, `comprehensive_cost` adds whole investments to one year's amounts, as Table 11 does.
    `annual_cost` spreads the investments over their lives.
    """
    replaced_kw = scheme.green_kwh / rates.thermal_hours
    fuel_tonnes = scheme.green_kwh * rates.fuel_g_per_kwh / 1e6
    avoided = {
        name: scheme.green_kwh * grams / 1000 * rates.damage_per_kg[name]
        for name, grams in rates.emissions_g_per_kwh.items()
    }
    reserve = {name: _reserve(scheme, season, rates) for name, season in scheme.seasons.items()}
    network, thermal = (
        rates.network_cost_per_kw * scheme.capacity_kw,
        replaced_kw * rates.thermal_cost_per_kw,
    )
    fuel, reserve_cost = (
        fuel_tonnes * rates.fuel_price_per_tonne,
        sum(r["cost"] for r in reserve.values()),
    )
    yearly = scheme.operation + reserve_cost + scheme.unserved_cost - fuel - sum(avoided.values())
    return {
        "capacity_kw": scheme.capacity_kw,
        "green_kwh": scheme.green_kwh,
        "investment": scheme.investment,
        "operation": scheme.operation,
        "network": network,
        "replaced_kw": replaced_kw,
        "saved_investment": thermal,
        "fuel_tonnes": fuel_tonnes,
        "saved_fuel": fuel,
        "avoided_damage": avoided,
        "seasons": reserve,
        "reserve": reserve_cost,
        "unserved": scheme.unserved_cost,
        "benefit": thermal + fuel + sum(avoided.values()),
        "comprehensive_cost": scheme.investment + network - thermal + yearly,
        "annual_cost": scheme.yearly_investment + plant_share * (network - thermal) + yearly,
    }


def _reserve(scheme: Scheme, season: Season, rates: Appraisal) -> dict[str, Any]:
    """Price a season's reserve. As in Table 10, its energy is split by the states' shares."""
    _, low, high = season.probabilities
    kwh = season.share * scheme.green_kwh
    low_kwh, high_kwh = (kwh * own / ((low + high) or 1) for own in (low, high))
    cost = low_kwh * rates.reserve_cost_per_kwh + high_kwh * rates.high_reserve_cost_per_kwh
    found = {"share": season.share, "probabilities": list(season.probabilities)}
    return found | {"low_kwh": low_kwh, "high_kwh": high_kwh, "cost": cost}


def scheme_of(site: Site, design: Design, rates: Appraisal, unserved_cost: float) -> Scheme:
    """Describe a design's renewables as a scheme.

    Their energy comes from the plan's dispatch. How often their output is none, low or high is
    counted over every step of the hub's span.
    """
    hub = with_capacities(site.hub, design.capacities)
    layout, carrier = FlowLayout(hub), power_carrier(hub)
    is_green = np.array([own.carrier == carrier for own in layout.primitives.sources], dtype=bool)
    is_fed = np.array([own.carrier == carrier for own in layout.primitives.demands], dtype=bool)
    kwh = design.yearly_kwh[:, layout.renewables] * is_green
    available_kw = (layout.renewable_capacity_kw * is_green) @ site.truth.profile
    load_kw, periods, seasons = site.truth.load_kw[is_fed].sum(axis=0), design.periods, {}
    for name, months in hub.planning.seasons.items():
        if (inside := np.isin(site.clock.month, months)).any():
            high_kw = rates.high_share * load_kw[inside].max()
            states = (available_kw[inside] > 0).astype(int) + (available_kw[inside] > high_kw)
            parts = np.concatenate(
                [inside[period.stands_for].mean(axis=0) for period in periods.each]
            )
            share = float(parts @ kwh.sum(axis=1) / (kwh.sum() or 1))
            seasons[name] = Season(share, (np.bincount(states, minlength=3) / len(states)).tolist())
    sized = [
        (r.size, r.capacity_kw)
        for r in layout.primitives.sources
        if r.size and r.carrier == carrier
    ]
    return Scheme(
        capacity_kw=float(layout.renewable_capacity_kw @ is_green),
        investment=sum(investment(size, kw) for size, kw in sized),
        yearly_investment=sum(
            investment(s, kw) * yearly_share(hub, s.life_years) for s, kw in sized
        ),
        operation=sum(s.om_per_year * kw for s, kw in sized)
        + float((kwh @ layout.renewable_om_cost).sum()),
        green_kwh=float(kwh.sum()),
        seasons=seasons,
        unserved_cost=unserved_cost,
    )
