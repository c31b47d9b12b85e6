"""Works out when each row of a series file begins, on the hub's clock."""

from calendar import isleap
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pandas as pd

from ehgym.arrays import Bools, Floats, Ints
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile
from ehgym.io.tables.table import Table
from ehgym.io.times import typical_years, zones
from ehgym.io.times.instants import SECONDS_PER_DAY, instant_of
from ehgym.io.times.periods import flagged_repeats
from ehgym.io.times.stamps import ABSENT, Stamps, calendar_date, days_since_1970
from ehgym.io.times.time_columns import TimeColumns

# Rows in a year of 365 or 366 days, at steps from 5 minutes to an hour.
_YEAR_STEPS = {
    days * SECONDS_PER_DAY // step: step
    for days in (365, 366)
    for step in (300, 600, 900, 1800, 3600)
}


@dataclass(frozen=True)
class Timeline:
    """Rows of a table with their start times. A row may be missing, or come twice."""

    rows: Ints
    starts: Ints
    lengths: Floats
    """Each row's length in seconds, or NaN where the file does not state it."""
    step_seconds: int
    skipped: Bools
    """Whether a row stands in an hour that the local clock jumps over."""
    is_typical: bool = False
    notes: list[str] = field(default_factory=list)


def lay_out(table: Table, times: TimeColumns, spec: SeriesFile, hub: Hub) -> Timeline:
    """The start of each row's interval."""
    zones.refuse_lone_zone(table, spec.timezone, hub.timezone)
    if times.stamps is None:
        return _without_stamps(table, times, spec, hub)
    stamps, notes = times.stamps, list(times.notes)
    _refuse_bad_stamps(table, times.columns, stamps)
    is_ending = spec.stamps == "end" and not times.is_numbered
    is_open = spec.stamps is None and not times.is_numbered
    if is_open and (times.says_ending or _ends_at_24(stamps)):
        is_ending = True
        notes.append('each stamp is taken to end its interval. If not, set stamps = "start".')

    is_typical = False
    if (stamps.month == ABSENT).all():
        first_day = (spec.first_time or hub.start).replace(hour=0, minute=0, second=0)
        days = np.cumsum(np.diff(stamps.second, prepend=0) < -SECONDS_PER_DAY // 2)
        wall = instant_of(first_day, None) + days * SECONDS_PER_DAY + stamps.second
        notes.append(f"it has no dates, so its first day is taken as {first_day.date()}.")
    else:
        is_typical = typical_years.is_typical(stamps)
        wall = (typical_years.in_one_year(stamps) if is_typical else stamps).wall
    rows = np.arange(len(wall))
    if np.sign(np.diff(wall)).sum() < 0:  # newest first, also within a repeated hour
        rows, wall = rows[::-1], wall[::-1]
    step = _usual_step(wall, stamps.length, round(60 * (spec.step_minutes or hub.step_minutes)))
    if is_ending:
        wall = _one_step_back(wall, step)
    elif is_open and _looks_ending(wall, step):
        notes.append(
            'it starts one step after midnight. If stamps end their intervals, set stamps = "end".'
        )

    zone = spec.timezone or times.zone
    if is_typical:
        wall, kept = typical_years.on_calendar(wall, hub.start)
        notes.append(f"it is a typical year, and is laid on {hub.start.year} by date.")
        if len(kept) < len(rows):
            notes.append(f"29 February is left out ({table.where(np.delete(rows, kept))}).")
        if not len(kept):
            raise table.error("it has only 29 February. Give the hub a 'start' in a leap year.")
        rows, wall = rows[kept], wall[kept]
        if hub.timezone and zone is None and np.ptp(wall) > 360 * SECONDS_PER_DAY:
            zone = zones.standard_time(hub.timezone, hub.start.year)
            notes.append(
                f"its clock is taken as standard time, {zone}. If not, set its 'timezone'."
            )
    if step <= SECONDS_PER_DAY and len(copied := typical_years.rows_for_leap_days(wall)):
        rows, wall = np.append(rows, rows[copied]), np.append(wall, wall[copied] + SECONDS_PER_DAY)
        notes.append("it has no 29 February, so 28 February is repeated.")

    offset = stamps.offset[rows]
    notes += zones.zone_notes(offset, zone, hub.timezone)
    repeats = flagged_repeats(table, stamps.wall) if times.is_repeat is None else times.is_repeat
    is_second = pd.Index(wall).duplicated() if repeats is None else repeats[rows]
    starts, skipped = _instants(wall, offset, is_second, zone, hub.timezone)
    if is_ending and hub.timezone and step < SECONDS_PER_DAY:
        # At a clock change, some meters stamp the end on the new clock and some on the old.
        ends, skipped_ends = _instants(wall + step, offset, is_second, zone, hub.timezone)
        if _irregular(ends, step) < _irregular(starts, step):
            starts, skipped = ends - step, skipped_ends
    lengths = stamps.length[rows]
    if _is_monthly(wall, step):
        lengths = (_months_later(wall, 1) - wall).astype(float)
    return Timeline(rows, starts, lengths, step, skipped, is_typical, notes)


def _without_stamps(table: Table, times: TimeColumns, spec: SeriesFile, hub: Hub) -> Timeline:
    count = len(table.rows)
    given = round(60 * spec.step_minutes) if spec.step_minutes else times.step_seconds
    step = given or _YEAR_STEPS.get(count, 60 * hub.step_minutes)
    is_year = _YEAR_STEPS.get(count) == step and spec.first_time is None
    first = datetime(hub.start.year, 1, 1) if is_year else spec.first_time or hub.start
    notes = []
    if not (given and spec.first_time):
        notes.append(
            f"it has no stamps, so its rows are taken as {step / 60:g} minutes each from {first}. "
            "If not, set 'step_minutes' and 'first_time' beside 'file'."
        )
    if len(holes := np.flatnonzero(np.diff(table.lines) > 1)):
        notes.append(f"empty lines take no time, as after {table.where(holes[:1])}.")
    rows = np.arange(count)
    elapsed = rows * step
    if is_year and count * step == 365 * SECONDS_PER_DAY and isleap(first.year):
        day = SECONDS_PER_DAY // step
        rows = np.concatenate([rows[: 59 * day], rows[58 * day :]])
        elapsed = np.arange(len(rows)) * step
        notes.append("it has no 29 February, so 28 February is repeated.")
    elif is_year and count * step == 366 * SECONDS_PER_DAY and not isleap(first.year):
        day = SECONDS_PER_DAY // step
        rows, elapsed = np.delete(rows, slice(59 * day, 60 * day)), elapsed[:-day]
        notes.append("29 February is left out.")
    wall = np.array([instant_of(first, None)])
    begin = zones.to_instants(wall, np.array([np.nan]), spec.timezone, hub.timezone).early[0]
    lengths = np.full(len(rows), float(step))
    return Timeline(rows, begin + elapsed, lengths, step, np.zeros(len(rows), bool), is_year, notes)


def _refuse_bad_stamps(table: Table, columns: list[int], stamps: Stamps) -> None:
    bad = ~stamps.is_valid
    for part in (stamps.year, stamps.month):
        if (part[stamps.is_valid] != ABSENT).any():
            bad |= part == ABSENT
    if len(rows := np.flatnonzero(bad)):
        written = " ".join(table.cells(column)[rows[0]] for column in columns).strip()
        problem = f"'{written[:60]}' is not a date and time" if written else "there is no stamp"
        raise table.error(
            f"{problem} in {table.listed(columns) or 'the first column'}. Write it like "
            "2024-07-01 13:30, or check 'time_column' and 'date_order'.",
            rows,
        )


def _ends_at_24(stamps: Stamps) -> bool:
    """Return whether days run to 24:00 and never start at 00:00, so that stamps mark the ends."""
    second = stamps.second
    runs_to_24 = second.max() == SECONDS_PER_DAY and second.min() > 0
    starts_at_24 = second[np.argmin(stamps.wall)] == SECONDS_PER_DAY
    is_dated = (stamps.year != ABSENT).all() and not typical_years.is_typical(stamps)
    return bool(runs_to_24 and not (starts_at_24 and is_dated))


def _looks_ending(wall: Ints, step: int) -> bool:
    return bool(step < SECONDS_PER_DAY and wall.min() % SECONDS_PER_DAY == step)


def _usual_step(wall: Ints, lengths: Floats, default: int) -> int:
    steps: np.ndarray = lengths if (lengths > 0).any() else np.diff(np.sort(wall))
    steps = steps[steps > 0]
    return int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else default


def _is_monthly(wall: Ints, step: int) -> bool:
    is_month = 28 * SECONDS_PER_DAY <= step <= 31 * SECONDS_PER_DAY
    return is_month and bool((calendar_date(wall // SECONDS_PER_DAY)[2] == 1).all())


def _months_later(wall: Ints, months: int) -> Ints:
    year, month, day = calendar_date(wall // SECONDS_PER_DAY)
    return days_since_1970(year, month + months, day) * SECONDS_PER_DAY + wall % SECONDS_PER_DAY


def _one_step_back(wall: Ints, step: int) -> Ints:
    return _months_later(wall, -1) if _is_monthly(wall, step) else wall - step


def _instants(
    wall: Ints, offset: Floats, is_second: Bools, zone: str | None, hub_zone: str | None
) -> tuple[Ints, Bools]:
    """Choose each row's instant.

    Where the clock repeats a time, its second row is the later one.
    """
    instants = zones.to_instants(wall, offset, zone, hub_zone)
    return np.where(is_second, instants.late, instants.early), instants.skipped


def _irregular(instants: Ints, step: int) -> int:
    return int((np.diff(np.sort(instants)) != step).sum())
