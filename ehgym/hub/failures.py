"""What a hub file says about components that can be down."""

from datetime import datetime
from typing import Annotated

from pydantic import Field, field_validator

from ehgym.hub.table import Positive, Table


class Failure(Table):
    """Lets a component fail at random, with exponential times up and down."""

    mttf_hours: Positive
    """Mean time to failure."""
    mttr_hours: Positive
    """Mean time to repair."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the failures of the hub's span. `ehgym reliability` draws its own."""


class Outage(Table):
    """A time when a component is down. No controller is told beforehand."""

    start: datetime
    """Local time."""
    hours: Annotated[float, Field(gt=0, le=1e6)]
    """Every step that it touches is lost."""

    @field_validator("start")
    @classmethod
    def _check_is_local(cls, start: datetime) -> datetime:
        if start.tzinfo is not None:
            raise ValueError("give the hub's local time, with no UTC offset")
        return start
