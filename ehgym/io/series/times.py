"""Gives each row of a series file its time, whichever layout the file has."""

from calendar import isleap
from dataclasses import dataclass
from datetime import date

import numpy as np

from ehgym.hub import Hub
from ehgym.hub.series_file import WEEKDAYS, SeriesFile
from ehgym.io.series.plant_outputs import PlantOutput, find_plant, on_plant_clock, utc_header
from ehgym.io.tables.day_rows import one_row_per_time
from ehgym.io.tables.table import Table
from ehgym.io.times.time_columns import TimeColumns, find_times
from ehgym.io.times.timeline import Timeline, lay_out


@dataclass(frozen=True)
class TimedTable:
    """A table with a row per time. It serves every column of its file."""

    table: Table
    times: TimeColumns
    line: Timeline
    plant: PlantOutput | None


def time_rows(table: Table, spec: SeriesFile, hub: Hub) -> TimedTable:
    """Give each row its time.

    A typical year is laid on the hub's year. With align = "weekday", it is laid on a year that has
    the file's own weekdays.
    """
    if not table.rows:
        raise table.error("it has no rows of data. Export it again, or correct 'file'.")
    if spec.time_column is None and not set(spec.headers) & set(table.headers):
        table = one_row_per_time(table)
    plant, has_zone = find_plant(table), hub.timezone is not None
    if plant and spec.time_column is None:
        spec = spec.model_copy(update={"time_column": utc_header(table, plant, has_zone)})
    times = find_times(table, spec, hub.timezone)
    if plant and spec.timezone is None:
        times = on_plant_clock(table, plant, times, has_zone)
    if spec.cumulative:  # a reading belongs to its instant, and to no interval
        spec = spec.model_copy(update={"stamps": "start"})
    line = lay_out(table, times, spec, hub)
    if line.is_typical and spec.align == "weekday":
        weekday = spec.first_weekday or "sunday"
        year = _year_from(weekday, _has_leap_day(table, times, line), hub.start.year)
        start = hub.start.replace(year=year, day=1)
        line = lay_out(table, times, spec, hub.model_copy(update={"start": start}))
        if spec.first_weekday is None:
            line.notes.append(
                "its 1 January is taken as a Sunday, as in the DOE reference buildings. "
                "If not, set 'first_weekday'."
            )
    return TimedTable(table, times, line, plant)


def _has_leap_day(table: Table, times: TimeColumns, line: Timeline) -> bool:
    if times.stamps is None:
        return len(table.rows) * line.step_seconds == 366 * 86_400
    return bool(np.any((times.stamps.month == 2) & (times.stamps.day == 29)))


def _year_from(weekday: str, is_leap: bool, near: int) -> int:
    """The nearest year of that length that begins on that weekday."""
    years = sorted(range(max(near - 40, 1), min(near + 40, 9999)), key=lambda y: abs(y - near))
    return next(
        y for y in years if isleap(y) == is_leap and WEEKDAYS[date(y, 1, 1).weekday()] == weekday
    )
