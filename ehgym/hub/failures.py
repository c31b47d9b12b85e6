"""What a hub file says about components that can be down."""

from typing import Annotated

from pydantic import Field

from ehgym.hub.table import LocalTime, Positive, Table


class Failure(Table):
    """Lets a component fail at random, with exponential times up and down."""

    mttf_hours: Positive
    """Mean time to failure."""
    mttr_hours: Positive
    """Mean time to repair."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Seed of the failures over the hub's span. `ehgym reliability` draws its own."""


class Outage(Table):
    """A time when a component is down. No controller is told beforehand."""

    start: LocalTime
    """Local time at which it begins."""
    hours: Annotated[float, Field(gt=0, le=1e6)]
    """Its length. The component is down for every time step that the outage touches."""
