"""Lays rows that have no year, or months from several years, on the hub's calendar."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ehgym.arrays import Ints
from ehgym.io.times.instants import SECONDS_PER_DAY
from ehgym.io.times.stamps import (
    ABSENT,
    LEAP_YEAR,
    Stamps,
    calendar_date,
    days_since_1970,
    is_date,
)


def is_typical(stamps: Stamps) -> bool:
    """Whether there is no year, or the year jumps between months that follow each other."""
    year, month, day = (part[stamps.is_valid] for part in (stamps.year, stamps.month, stamps.day))
    if (year == ABSENT).all():
        return True
    seams = np.flatnonzero((np.diff(year) != 0) & (np.diff(month) == 1))
    # A real gap of a year would not resume on the very next day.
    is_seamless = (day[seams] >= 28) & (day[seams + 1] == 1)
    return bool(len(seams) and is_seamless.all() and (np.diff(month) < 0).sum() <= 1)


def in_one_year(stamps: Stamps) -> Stamps:
    """Move the stamps into one placeholder year, which is a leap year only if they need one."""
    month = stamps.month
    turns = np.flatnonzero(np.diff(month) < 0)
    year = np.zeros(len(month), np.int64)
    if len(turns) == 1 and month[turns[0]] == 12 and month[turns[0] + 1] == 1:
        year[turns[0] + 1 :] = 1
    leap_days = np.flatnonzero((month == 2) & (stamps.day == 29))
    return replace(stamps, year=year + LEAP_YEAR + (-year[leap_days[0]] if len(leap_days) else 1))


def on_calendar(wall: Ints, start: datetime) -> tuple[Ints, Ints]:
    """Move times from the placeholder year to that of `start`, and mark those that exist there."""
    year, month, day = calendar_date(wall // SECONDS_PER_DAY)
    year = year - year.min() + start.year
    if year.max() > start.year and month[np.argmin(wall)] > start.month:
        year -= 1
    moved = days_since_1970(year, month, day) * SECONDS_PER_DAY + wall % SECONDS_PER_DAY
    return moved, np.flatnonzero(is_date(year, month, day))


def rows_for_leap_days(wall: Ints) -> Ints:
    """The rows of each 28 February that is followed by 1 March in a leap year."""
    days = np.unique(wall // SECONDS_PER_DAY)
    eves = days[:-1][np.diff(days) == 2]
    _, month, day = calendar_date(eves + 1)
    return np.flatnonzero(np.isin(wall // SECONDS_PER_DAY, eves[(month == 2) & (day == 29)]))
