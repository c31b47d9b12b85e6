"""The description of EVs that arrive at random."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ehgym.hub.table import NonNegative, Positive, Share, Table, require_sum_of_one

QUANTILE_LEVELS = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)


def _check_quantiles(values: list[float]) -> list[float]:
    if len(values) != len(QUANTILE_LEVELS) or any(a > b for a, b in pairwise(values)):
        raise ValueError("give 7 rising values: the least, the 5, 25, 50, 75 and 95 %, the most")
    return values


Quantiles = Annotated[list[float], AfterValidator(_check_quantiles)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]


class DayOfArrivals(Table):
    """How drivers behave on one kind of day. Quantiles are at 0, 5, 25, 50, 75, 95 and 100 %."""

    cars_per_day: Annotated[float, Field(ge=0, le=100_000)]
    """Mean number of arrivals."""
    cars_per_day_sd: NonNegative = 0.0
    """Standard deviation of the number of arrivals, from day to day."""
    hour_shares: Annotated[list[NonNegative], Field(min_length=24, max_length=24)]
    """Share of the arrivals in each clock hour, from 0 to 23."""
    stay_hours: Quantiles
    """Quantiles of the time that an EV really stays plugged in."""
    energy_kwh: Quantiles
    """Quantiles of the energy wanted, at the plug."""
    overstay_hours: Quantiles = [0.0] * len(QUANTILE_LEVELS)
    """Quantiles of the real departure minus the stated one."""
    stated_share: Share = 1.0
    """Share of drivers who state a departure."""
    arrival_stay_correlation: Correlation = 0.0
    """Rank correlation of the arrival time and the stay."""
    stay_energy_correlation: Correlation = 0.0
    """Rank correlation of the stay and the energy."""
    stay_overstay_correlation: Correlation = 0.0
    """Rank correlation of the stay and the overstay."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.hour_shares):
            raise ValueError("hour_shares are all zero. Give at least one hour a share")
        if self.stay_hours[0] < 0 or self.energy_kwh[0] < 0:
            raise ValueError("stay_hours and energy_kwh cannot be negative")
        return self


class ArrivalModel(Table):
    """Random charging sessions, drawn once for the hub's span."""

    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the sessions."""
    weekday: DayOfArrivals
    """Monday to Friday."""
    weekend: DayOfArrivals | None = None
    """Saturday and Sunday. Like a weekday if left out."""


class Pattern(Table):
    """One way in which an EV may spend its day."""

    probability: Share
    """Probability that an EV follows this pattern."""
    arrival_hour: Annotated[float, Field(ge=0, lt=24)]
    """Clock time of the arrival."""
    departure_hour: Annotated[float, Field(gt=0, le=48)]
    """Clock time of the departure. Add 24 for the next day."""
    arrival_soc: Share
    """State of charge on arrival."""
    target_soc: Share
    """State of charge wanted on departure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.departure_hour <= self.arrival_hour:
            raise ValueError("it leaves before it arrives. Add 24 for a departure on the next day")
        return self


class Driving(Table):
    """Each day, each EV follows one of several patterns at random. Drivers state no departure."""

    cars: Annotated[int, Field(ge=0, le=20_000)]
    """Number of EVs per day."""
    capacity_kwh: Positive
    """Capacity of each EV's battery."""
    patterns: Annotated[list[Pattern], Field(min_length=1)]
    """The patterns to draw from."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the draws."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_sum_of_one([pattern.probability for pattern in self.patterns])
        return self
