"""The objectives by which the Pareto method compares designs."""

from typing import NamedTuple

import numpy as np

from ehgym.data.layout import FlowLayout
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.planning.sizing.design import Design


class Objective(NamedTuple):
    """How an objective is treated and shown. `sign` is -1 where more is better."""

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
    """Return the carrier whose generation counts: the feeder's, or else electricity."""
    return hub.feeder.carrier if hub.feeder else "electricity"


def generators(hub: Hub) -> dict[str, tuple[float, float]]:
    """Return each generator's kW of power per kW of capacity and its existing capacity."""
    carrier, primitives = power_carrier(hub), hub.primitives
    found = {
        own.name: (1.0, own.capacity_kw) for own in primitives.sources if own.carrier == carrier
    }
    return found | {
        own.name: (own.gains[carrier], own.capacity_kw)
        for own in primitives.conversions
        if carrier in own.outputs
    }


def require_measurable(hub: Hub) -> None:
    """Refuse an objective for which the hub file lacks the data."""
    lacking = {
        "voltage": hub.feeder is None and "a [feeder]",
        "generation": not generators(hub) and f"something that makes {power_carrier(hub)}",
        "emissions": all(own.given == 0 for own in hub.primitives.series("co2_kg_per_kwh"))
        and "a supply with co2_kg_per_kwh",
    }
    for own in hub.primitives.conversions:
        if power_carrier(hub) in own.efficiencies.keys() - {own.rated_output}:
            lacking["generation"] = f"{own.name} to be rated on {power_carrier(hub)}"
    for name in hub.planning.pareto.objectives:
        if lacking.get(name):
            raise InputError(f"{hub.label}: the objective '{name}' needs {lacking[name]}.")


def measures(hub: Hub, layout: FlowLayout, design: Design) -> dict[str, float]:
    """Return the design's value in every objective.

    Efficiency is the energy that goes to loads, tasks, EVs, zones and exports, over primary energy.
    """
    kwh = design.yearly_kwh
    traded, factors = kwh[:, layout.supplies], [s.primary_factor for s in layout.primitives.trades]
    useful = kwh[:, layout.loads].sum() + kwh[:, layout.chargers].sum() - traded.clip(max=0).sum()
    useful += np.abs(kwh[:, layout.banded]).sum()  # Both heating and cooling are of use.
    useful += kwh[:, layout.converters][:, layout.duties].sum()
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
