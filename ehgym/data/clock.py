"""The time steps of a hub's span, on the local clock and calendar."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.io.times.instants import (
    EPOCH,
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
    instant_of,
    is_weekend,
    wall_seconds,
)

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Clock:
    """Time steps of equal real length. A day with a clock change therefore has 23 or 25 hours."""

    start: datetime
    timezone: str | None
    step_seconds: int
    steps: int

    @property
    def step_hours(self) -> float:
        return self.step_seconds / SECONDS_PER_HOUR

    @property
    def steps_per_day(self) -> int:
        return SECONDS_PER_DAY // self.step_seconds

    @cached_property
    def edges(self) -> Ints:
        """The instant at which each step begins, and then the span's end."""
        first = instant_of(self.start, self.timezone)
        return first + self.step_seconds * np.arange(self.steps + 1)

    @cached_property
    def wall(self) -> Ints:
        """The local time at each of `edges`, in seconds since 1970."""
        return wall_seconds(self.edges, self.timezone)

    @cached_property
    def day(self) -> Ints:
        """Each step's calendar day, counted from 0."""
        days = self.wall[:-1] // SECONDS_PER_DAY
        return np.maximum.accumulate(days - days[0])

    @cached_property
    def step_of_day(self) -> Ints:
        """Each step's number within its day, counted from 0 at midnight."""
        return self.wall[:-1] % SECONDS_PER_DAY // self.step_seconds

    @property
    def slot(self) -> Ints:
        """The name of `step_of_day` in release 0.1.0."""
        return self.step_of_day

    @cached_property
    def month(self) -> Ints:
        """Each step's month, from 1 to 12."""
        return self.wall[:-1].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1

    @cached_property
    def weekend(self) -> Bools:
        return is_weekend(self.wall[:-1] // SECONDS_PER_DAY)

    @cached_property
    def day_starts(self) -> Ints:
        """The first step of each day, and then the number of steps."""
        return np.searchsorted(self.day, np.arange(self.day[-1] + 2))

    @cached_property
    def midnights(self) -> Ints:
        """The instant at which each day starts.

        It is counted back from noon, so that adding a daytime hour gives the right clock time even
        on a day with a clock change.
        """
        noons = np.minimum(self.day_starts[:-1] + self.steps_per_day // 2, self.day_starts[1:] - 1)
        return self.edges[noons] - self.wall[noons] % SECONDS_PER_DAY

    def gates(self, hour: float) -> Ints:
        """Return the step of each day's gate closure, which is at `hour` on the day before.

        A gate that closes before the span begins is put at step 0.
        """
        instants = np.append(self.edges[0], self.midnights[:-1] + round(hour * SECONDS_PER_HOUR))
        return np.clip(self.step_at(instants), 0, self.day_starts[:-1])

    @cached_property
    def month_bounds(self) -> tuple[Ints, Ints]:
        """For each step, the first step of its calendar month and the first of the next month.

        These may lie outside the span.
        """
        months = self.wall[:-1].astype("datetime64[s]").astype("datetime64[M]")
        firsts = np.arange(months.min(), months.max() + np.timedelta64(2, "M"))
        instants = [instant_of(t, self.timezone) for t in firsts.astype("datetime64[s]").tolist()]
        bounds = self.step_from(np.array(instants))
        index = np.searchsorted(bounds, np.arange(self.steps), side="right") - 1
        return bounds[index], bounds[index + 1]

    @property
    def period_steps(self) -> int:
        """The steps of a week, or of a day if the span is shorter, or else of the whole span."""
        day = self.steps_per_day
        return 7 * day if self.steps >= 7 * day else min(day, self.steps)

    def like_steps(self, longer: "Clock") -> Ints:
        """Map a `longer` span's steps into this one. Later ones repeat its last period."""
        period, later = self.period_steps * self.step_seconds, longer.wall[self.steps : -1]
        earlier = later - period * ((later - self.wall[-1]) // period + 1)
        like = np.searchsorted(np.maximum.accumulate(self.wall[:-1]), earlier)
        return np.append(np.arange(self.steps), np.minimum(like, self.steps - 1))

    def step_from(self, instants: Ints) -> Ints:
        """The first step that begins at or after each instant."""
        return -((self.edges[0] - instants) // self.step_seconds)

    def step_at(self, instants: Ints) -> Ints:
        """The step in which each instant falls."""
        return (instants - self.edges[0]) // self.step_seconds

    def time(self, step: int) -> datetime:
        """The local time at which a step begins."""
        return EPOCH + timedelta(seconds=int(self.wall[step]))
