"""What a design is measured by."""

from typing import NamedTuple

import numpy as np

from ehgym.data.layout import FlowLayout
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.devices.converter import Converter
from ehgym.hub.devices.renewable import Renewable
from ehgym.planning.sizing.design import Design


class Objective(NamedTuple):
    """`sign` is -1 where more is better."""

    title: str
    sign: float
    is_linear: bool
    form: str


OBJECTIVES = {
    "cost": Objective("Annual cost", 1.0, True, ",.0f"),
    "emissions": Objective("CO2, t a year", 1.0, True, ",.1f"),
    "efficiency": Objective("Energy efficiency, kWh per kWh", -1.0, False, ".3f"),
    "generation": Objective("Connected generation, kW", -1.0, True, ",.0f"),
    "voltage": Objective("Voltage stability index, p.u.", 1.0, False, ".4f"),
}


def power_carrier(hub: Hub) -> str:
    """The carrier whose generation counts."""
    return hub.feeder.carrier if hub.feeder else "electricity"


def generators(hub: Hub) -> dict[str, tuple[float, float]]:
    """By name: its kW of power per kW of capacity, and its present capacity."""
    carrier = power_carrier(hub)
    units: dict[str, Renewable | Converter] = {
        f"renewable.{n}": r for n, r in hub.renewable.items()
    }
    units |= {f"converter.{name}": converter for name, converter in hub.converter.items()}
    ratios = {
        name: unit.outputs.get(carrier, 0.0) / unit.rated_efficiency
        if isinstance(unit, Converter)
        else float(unit.carrier == carrier)
        for name, unit in units.items()
    }
    return {name: (ratio, units[name].capacity_kw) for name, ratio in ratios.items() if ratio}


def require_measurable(hub: Hub) -> None:
    """Refuses an objective that the hub says nothing about."""
    lacking = {
        "voltage": hub.feeder is None and "a [feeder]",
        "generation": not generators(hub) and f"something that makes {power_carrier(hub)}",
        "emissions": all(supply.co2_kg_per_kwh == 0 for supply in hub.supply.values())
        and "a supply with co2_kg_per_kwh",
    }
    for name in hub.planning.pareto.objectives:
        if lacking.get(name):
            raise InputError(f"{hub.label}: the objective '{name}' needs {lacking[name]}.")


def measures(hub: Hub, layout: FlowLayout, design: Design) -> dict[str, float]:
    """All objectives. Efficiency is what loads, cars and exports get, over the primary energy."""
    kwh = design.yearly_kwh
    traded, factors = kwh[:, layout.supplies], [s.primary_factor for s in hub.supply.values()]
    useful = kwh[:, layout.loads].sum() + kwh[:, layout.chargers].sum() - traded.clip(max=0).sum()
    primary = (traded.clip(min=0) * factors).sum() + kwh[:, layout.renewables].sum()
    connected_kw = (
        ratio * design.capacities.get(name, present)
        for name, (ratio, present) in generators(hub).items()
    )
    return {
        "cost": float(design.annual_cost),
        "emissions": design.co2_tonnes,
        "efficiency": float(useful / primary) if primary > 0 else 0.0,
        "generation": float(sum(connected_kw)),
        "voltage": design.feeder["stability_index"] if design.feeder else np.nan,
    }
