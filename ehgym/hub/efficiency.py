"""A converter's efficiency: a number, a series, or a COP that follows two temperatures."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from ehgym.arrays import Floats
from ehgym.hub.series import Series
from ehgym.hub.table import Efficiency, Positive, Table

ZERO_CELSIUS_K = 273.15
TYPICAL_COP = 3.0
LEAST_RATED_EFFICIENCY = 0.01


class CarnotCop(Table):
    """The COP of a heat pump or chiller, as a share of the ideal one between two temperatures."""

    mode: Literal["heating", "cooling"]
    """"heating" for a heat pump, or "cooling" for a chiller."""
    outdoor_c: Series
    """The temperature of the air, ground or water outside, in °C. It may be a weather file."""
    supply_c: Series
    """The temperature that it delivers, in °C."""
    carnot_share: Efficiency = 0.4
    """Its COP as a share of the ideal one."""
    min_lift_k: Positive = 15.0
    """The least temperature difference that the compressor works against, in mild weather."""
    max_cop: Annotated[float, Field(ge=1)] = 8.0
    """The highest COP."""

    def cop(self, outdoor_c: Floats, supply_c: Floats) -> Floats:
        """Return the COP. A heat pump's is at least 1, as that of an electric heater is."""
        heats = self.mode == "heating"
        lift_k = np.maximum((supply_c - outdoor_c) * (1 if heats else -1), self.min_lift_k)
        cop = self.carnot_share * (supply_c + ZERO_CELSIUS_K) / lift_k
        return np.clip(cop, 1.0 if heats else LEAST_RATED_EFFICIENCY, self.max_cop)


def _form(value: Any) -> str:
    if isinstance(value, dict) and not value.keys().isdisjoint(CarnotCop.model_fields):
        return "<carnot>"
    if isinstance(value, CarnotCop):
        return "<carnot>"
    return "<constant>" if isinstance(value, int | float) else "<series>"


OutputEfficiency = Annotated[
    Annotated[Positive, Tag("<constant>")]
    | Annotated[Series, Tag("<series>")]
    | Annotated[CarnotCop, Tag("<carnot>")],
    Discriminator(_form),
]


def nominal_efficiency(given: OutputEfficiency) -> float:
    """Return a value that stands for an efficiency before any data is read. It is above zero."""
    if isinstance(given, list):
        return max(float(np.mean(given)), LEAST_RATED_EFFICIENCY)
    if isinstance(given, CarnotCop):
        return TYPICAL_COP
    return given if isinstance(given, int | float) else 1.0
