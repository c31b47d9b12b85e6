"""Reads the numbered periods of a day: settlement periods, intervals and hours ending 1 to 25."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ehgym.arrays import Bools, Ints
from ehgym.hub.series_file import SeriesFile
from ehgym.io.tables.table import Table, bare_name
from ehgym.io.times import zones
from ehgym.io.times.instants import SECONDS_PER_DAY, SECONDS_PER_HOUR, wall_seconds
from ehgym.io.times.stamps import ABSENT, Stamps, calendar_date

PERIOD_NAME = re.compile(
    r"(settlement|settle|trading|delivery|opr|time)?(period[eo]?|interval|slot)(id|no|num|number)?"
    r"|sp|isp|ptu|halfhour|quarterhour|viertelstunde"
)
PERIODS_PER_DAY = (24, 48, 96, 144, 288)

_NUMBERED = re.compile(r"(?:he|h)?\s*(\d{1,3})(?:\.0|:00|:00:00)?\s*(?:[x*ab]|dst)?", re.IGNORECASE)
_FLAG_NAME = re.compile(r"dst(flag)?|repeatedhour(flag)?")


@dataclass(frozen=True)
class Periods:
    """Numbered periods, converted to time stamps at the start of each."""

    columns: list[int]
    stamps: Stamps
    is_repeat: Bools
    """Whether a row is in the second of two hours with the same clock time."""
    notes: tuple[str, ...]


def read_periods(
    table: Table,
    spec: SeriesFile,
    dates: Stamps,
    hour: int | None,
    period: int | None,
    zone: str | None,
) -> Periods | None:
    """The rows' times, if the column of hours or of periods numbers them within their dates."""
    if not dates.is_valid.all() or (dates.year == ABSENT).any() or dates.second.any():
        return None
    days = dates.wall // SECONDS_PER_DAY
    hours = _whole_numbers(table, hour)
    coarse = days if hours is None else days * 1000 + hours
    if period is not None and 3 * len(np.unique(coarse)) > 2 * len(coarse):
        period = None  # it separates no rows, so it is only a label
    counted = _count(table, spec, hour, period)
    if counted is None:
        return None
    columns, numbers, per_day = counted
    step, per_hour = SECONDS_PER_DAY // per_day, max(per_day // 24, 1)
    notes = [
        f"{table.listed(columns)} numbers the day's periods of {step / 60:g} minutes, "
        f"so that {'0' if _numbers_from_zero(table, columns) else '1'} begins at midnight."
    ]
    is_repeat = _repeats(table, days * 1000 + numbers)
    second = (numbers - 1) * step

    order = np.argsort(days, kind="stable")
    each_day, firsts = np.unique(days[order], return_index=True)
    highest = np.maximum.reduceat(numbers[order], firsts)
    bounds = np.append(firsts, len(order))
    if zone:
        midnights = _midnights(each_day, zone)
        real = (_midnights(each_day + 1, zone) - midnights) // step
    else:
        real = _likely_periods(each_day, highest, per_day, per_hour)
    for day in np.flatnonzero((real != per_day) | (highest > per_day)):
        rows = order[bounds[day] : bounds[day + 1]]
        if highest[day] > max(real[day], per_day):
            raise table.error(
                f"period {highest[day]} is beyond the end of its day. Check the 'timezone' of the "
                "hub or of the file, or set 'step_minutes' to the length of a period.",
                rows[numbers[rows] == highest[day]],
            )
        places = _places(numbers[rows], is_repeat[rows], int(real[day]), per_hour)
        if places is None:
            continue
        elapsed = places * step
        if zone:
            instants = midnights[day] + elapsed
            wall = wall_seconds(instants, zone)
            second[rows] = wall - each_day[day] * SECONDS_PER_DAY
            is_repeat[rows] = wall_seconds(instants - SECONDS_PER_HOUR, zone) == wall
        else:
            change = (per_day - real[day]) * step
            second[rows] = elapsed + change * (elapsed >= 2 * SECONDS_PER_HOUR)
            notes.append(
                f"the clock is taken to change at 02:00 on {np.datetime64(int(each_day[day]), 'D')}"
                ". Set the hub's 'timezone' to be exact."
            )
    stamps = replace(dates, second=second, length=np.full(len(second), float(step)))
    return Periods(columns, stamps, is_repeat, tuple(notes))


def flagged_repeats(table: Table, times: Ints) -> Bools | None:
    """The rows that a column such as DSTFlag marks, if it marks only times that come twice."""
    for column, header in enumerate(table.headers):
        if _FLAG_NAME.fullmatch(bare_name(header)):
            marks = ("y", "yes", "true", "1")
            is_set = np.array([cell.lower() in marks for cell in table.cells(column)])
            if is_set.any() and np.isin(times[is_set], times[~is_set]).all():
                return is_set
    return None


def _count(
    table: Table, spec: SeriesFile, hour: int | None, period: int | None
) -> tuple[list[int], Ints, int] | None:
    """The columns used, each row's period from 1, and the periods of an ordinary day."""
    hours, periods = _whole_numbers(table, hour), _whole_numbers(table, period)
    if hour is not None and hours is not None:
        is_ending = hours.min() >= 1 and hours.max() in (24, 25) and spec.stamps != "start"
        if period is not None and periods is not None and periods.min() == 1:
            per_hour = int(periods.max())
            if per_hour in (2, 4, 6, 12):
                from_one = is_ending or (hours.min() >= 1 and spec.stamps != "start")
                return [hour, period], (hours - from_one) * per_hour + periods, 24 * per_hour
        if periods is None or periods.max() <= 25:
            return ([hour], hours, 24) if is_ending else None
    if period is None or periods is None or np.ptp(periods) == 0:
        return None
    periods = periods + (periods.min() == 0)
    if spec.step_minutes:
        return [period], periods, max(round(1440 / spec.step_minutes), 1)
    fitting = [n for n in PERIODS_PER_DAY if abs(periods.max() - n) <= n // 24]
    if not fitting and "settlement" not in table.headers[period].lower():
        raise table.error(
            f"{table.listed([period])} runs to {periods.max()}, which does not tell how long a "
            "period is. Set 'step_minutes' beside 'file'."
        )
    return [period], periods, fitting[0] if fitting else 48


def _whole_numbers(table: Table, column: int | None) -> Ints | None:
    if column is None:
        return None
    codes, cells = pd.factorize(np.array(table.cells(column), dtype=object))
    found = [match for cell in cells if (match := _NUMBERED.fullmatch(cell))]
    return np.array([int(match[1]) for match in found])[codes] if len(found) == len(cells) else None


def _numbers_from_zero(table: Table, columns: list[int]) -> bool:
    return "0" in table.cells(columns[-1])


def _repeats(table: Table, times: Ints) -> Bools:
    if (flagged := flagged_repeats(table, times)) is not None:
        return flagged
    is_newest_first = np.sign(np.diff(times)).sum() < 0
    return np.array(pd.Index(times).duplicated("last" if is_newest_first else "first"))


def _midnights(days: Ints, zone: str) -> Ints:
    return zones.to_instants(days * SECONDS_PER_DAY, np.full(len(days), np.nan), zone, zone).early


def _likely_periods(days: Ints, highest: Ints, per_day: int, per_hour: int) -> Ints:
    """Guess each day's number of periods when the hub has no timezone.

    A Sunday in spring or autumn that is an hour too long or too short is taken to have a clock
    change.
    """
    may_change = ((days + 3) % 7 == 6) & np.isin(calendar_date(days)[1], (3, 4, 9, 10, 11))
    return np.where(may_change & (np.abs(highest - per_day) == per_hour), highest, per_day)


def _places(numbers: Ints, is_repeat: Bools, real: int, per_hour: int) -> Ints | None:
    """On a day with a clock change, return how many periods precede each row.

    Return None if the file numbers that day like any other day of 24 hours.
    """
    hours = ((numbers - 1) // per_hour).astype(float)
    extra = np.flatnonzero(hours == 24)
    # Some markets call the repeated hour 25, and list it where it happens.
    if len(extra) and extra[0] > 0 and extra[-1] + 1 < len(hours):
        before, after = hours[extra[0] - 1], hours[extra[-1] + 1]
        if abs(after - before) == 1 and max(before, after) <= 3:
            hours[extra] = (before + after) / 2
    if len(numbers) == real:
        return np.argsort(np.lexsort((numbers, is_repeat, hours)))
    return numbers - 1 if numbers.max() == real else None
