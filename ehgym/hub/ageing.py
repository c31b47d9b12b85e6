"""The `ageing` table, which prices the life that a battery loses."""

from typing import Annotated

from pydantic import Field

from ehgym.hub.table import NonNegative, Positive, Table


class Ageing(Table):
    """A battery uses up its life by cycling, the more so in deep cycles, and by standing."""

    replacement_cost_per_kwh: NonNegative
    """The price of new cells, per kWh of capacity. Life that is used up is paid at this price."""
    cycle_life: Positive = 5000.0
    """The cycles from full to empty that would use up its life."""
    depth_exponent: Annotated[float, Field(ge=1, le=5)] = 2.0
    """A cycle of depth `d` does the harm of `d ** depth_exponent` full cycles."""
    calendar_life_years: Positive = 20.0
    """Its life if it stood half full and was never used."""
    full_to_empty_ratio: Annotated[float, Field(ge=1)] = 3.0
    """How many times faster it ages standing full than standing empty."""
    end_of_life_capacity: Annotated[float, Field(ge=0, lt=1)] = 0.8
    """The share of its capacity that is left when its life is used up."""
    segments: Annotated[int, Field(ge=1, le=50)] = 8
    """The number of linear pieces in the cost of depth. More are closer, and slower to solve."""
