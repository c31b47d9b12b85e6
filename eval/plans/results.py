"""What planning found."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ehgym.hub import Hub
from ehgym.planning.design import Design


@dataclass
class Plan:
    """What `plan` found. Costs and amounts are per year."""

    hub: Hub
    """The hub with the chosen capacities."""
    _design: Design
    _existing: Design
    results: dict[str, Any] = field(default_factory=dict)
    """All figures, as JSON takes them."""
    notes: list[str] = field(default_factory=list)

    @property
    def annual_cost(self) -> float:
        """Investment, maintenance and operation."""
        return self._design.annual_cost

    @property
    def capacities(self) -> dict[str, float]:
        """In kW or kWh, by component name."""
        return by_own_name(self._design.capacities)

    def to_dict(self) -> dict[str, Any]:
        """`results` with the notes."""
        return self.results | {"notes": self.notes}


def by_own_name(capacities: dict[str, float]) -> dict[str, float]:
    """Drops the table from "storage.battery", unless another table has a battery too."""
    own = {name: name.partition(".")[2] for name in capacities}
    counts = Counter(own.values())
    return {own[name] if counts[own[name]] == 1 else name: v for name, v in capacities.items()}


def design_figures(design: Design) -> dict[str, Any]:
    """The figures that every design has."""
    return {
        "annual_cost": design.annual_cost,
        "capacities": by_own_name(design.capacities),
        "cost_breakdown": design.costs,
        "co2_tonnes": design.co2_tonnes,
        "unserved_kwh": design.unserved_kwh,
        "short_share": design.short_share,
    }
