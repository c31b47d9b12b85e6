"""Lays a series from other years on the hub's calendar."""

from datetime import datetime

import numpy as np
import pandas as pd

from ehgym.arrays import Bools, Ints
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.series_file import Alignment
from ehgym.io.records import Intervals
from ehgym.io.times import zones
from ehgym.io.times.instants import (
    SECONDS_PER_DAY,
    SECONDS_PER_HOUR,
    instant_of,
    wall_seconds,
    wall_time,
)
from ehgym.io.times.stamps import calendar_date, days_since_1970

# Every clock change falls on a quarter of an hour, so one shift holds for a whole slice.
_SLICE_SECONDS = 900
_YEAR_SECONDS = 365 * SECONDS_PER_DAY
_SLACK_DAYS = 7
_MOST_DAYS = 200 * 366


def align_to_hub(
    series: Intervals, hub: Hub, how: Alignment, follows_sun: bool = False
) -> Intervals:
    """The series on the hub's calendar, with a note. Whole years wrap round to fill the span.

    Local clock times are kept. Weather and its output need `follows_sun`, which keeps standard
    time instead, because the sun ignores the dates on which clocks change.
    """
    zone, start = hub.timezone, instant_of(hub.start, hub.timezone)
    years = whole_years(series.edges)
    years_back = _years_back(series.edges, hub, years)
    if years:
        begin, end = start, span_end(hub, years)
    else:
        ends = series.edges[[0, -1]]
        moved = _same_date(ends // SECONDS_PER_DAY, years_back) * SECONDS_PER_DAY
        begin, end = moved + np.array([-_SLACK_DAYS, _SLACK_DAYS]) * SECONDS_PER_DAY
    slices = np.arange(begin - begin % _SLICE_SECONDS, end, _SLICE_SECONDS)
    lookup = _Lookup(series.edges, slices, zone, follows_sun, is_partial=not years)

    days, day_of = np.unique(lookup.wall // SECONDS_PER_DAY, return_inverse=True)
    shifts = [
        _days_moved(days, back, how)[day_of]
        for back in _choices_of_year(days, series.edges, years_back, years)
    ]
    for shift in shifts:
        lookup.take(shift)
    is_hole = ~lookup.found
    if not years:
        # A shift by weeks must not uncover a start whose date the file has.
        by_date = slices + _days_moved(days, years_back, "date")[day_of] * SECONDS_PER_DAY
        is_hole &= (slices + _SLICE_SECONDS > start) & (by_date >= series.edges[0])
        is_hole &= np.cumsum(lookup.found) == 0
    stride = 7 if how == "weekday" else 1
    for distance in range(stride, 2 * _SLACK_DAYS + 1, stride):
        for shift in shifts:
            lookup.take(shift + distance, is_hole)
            lookup.take(shift - distance, is_hole)
    if not lookup.found.any():
        raise InputError("it has only 29 February. Give the hub a 'start' in a leap year.")

    edges, pieces = lookup.pieces(end)
    shown = max(start, edges[0]) if start < edges[-1] else edges[0]
    source = shown + lookup.shifts[(shown - slices[0]) // _SLICE_SECONDS]
    note = (
        f"it is laid on the hub's calendar by {how}: {wall_time(shown, zone):%a %Y-%m-%d} takes "
        f"its {wall_time(source, zone):%a %Y-%m-%d}"
    )
    if years and (np.diff(pieces) < -len(series.values) // 2).any():
        note += ", and it wraps round"
    if hours := (is_hole & lookup.found).sum() * _SLICE_SECONDS / SECONDS_PER_HOUR:
        neighbour = "week" if how == "weekday" else "day"
        note += f". {hours:g} h beyond its ends are taken from the nearest {neighbour}"
    return Intervals(edges, series.values[pieces], (*series.notes, f"{note}."))


def whole_years(edges: Ints) -> int:
    """How many years a series covers. It may be up to a week short."""
    return int(edges[-1] - edges[0] + _SLACK_DAYS * SECONDS_PER_DAY) // _YEAR_SECONDS


def span_end(hub: Hub, years: int) -> int:
    """Return the instant at which the hub's `days` end, or else `years` after its start."""
    day, second = divmod(instant_of(hub.start, None), SECONDS_PER_DAY)
    if hub.days is None:
        year, month, date = calendar_date(np.array([day]))
        wall = days_since_1970(year + years, month, date) * SECONDS_PER_DAY + second
    else:
        length = round(min(hub.days, _MOST_DAYS) * SECONDS_PER_DAY)
        wall = np.array([day * SECONDS_PER_DAY + second + length])
    return int(zones.to_instants(wall, np.array([np.nan]), None, hub.timezone).early[0])


def _same_date(days: Ints, years_later: Ints | int) -> Ints:
    """Return the same dates some years later. 29 February becomes the 28th where needed."""
    year, month, day = calendar_date(days)
    year = year + years_later
    last_of_month = days_since_1970(year, month + 1, np.zeros_like(day))
    return np.minimum(days_since_1970(year, month, day), last_of_month)


def _days_moved(days: Ints, years_back: Ints | int, how: Alignment) -> Ints:
    shift = _same_date(days, -years_back) - days
    return (shift + 3) // 7 * 7 if how == "weekday" else shift


def _years_back(edges: Ints, hub: Hub, years: int) -> int:
    """Return how many years to look back from the hub's start to find that date in the file.

    It is 0 if the file covers the start itself. Otherwise it leads to the file's first year that
    has the date.
    """
    first, last = wall_seconds(edges[[0, -1]], hub.timezone) // SECONDS_PER_DAY
    since, until = calendar_date(np.array([first, last]))[0]
    backs = hub.start.year - np.arange(since - 1, until + 2)
    starts = _same_date(np.full(len(backs), (hub.start - datetime(1970, 1, 1)).days), -backs)
    slack = _SLACK_DAYS if years else 0
    misses = np.maximum(np.maximum(first - slack - starts, starts + slack - last), 0)
    return int(backs[np.lexsort((backs != 0, misses))[0]])


def _choices_of_year(days: Ints, edges: Ints, years_back: int, years: int) -> list[Ints | int]:
    """Return the numbers of years that each day may look back, in order of preference.

    The first choice reads straight on through the file. The others wrap round to its start.
    """
    if not years:
        return [years_back]
    first_year = calendar_date(edges[:1] // SECONDS_PER_DAY + _SLACK_DAYS)[0]
    wraps = (calendar_date(days)[0] - years_back - first_year) // years
    return [years_back, *(years_back + (wraps + turn) * years for turn in (0, -1, 1))]


class _Lookup:
    """Finds the shift from each quarter of an hour of the hub's span to its place in the file."""

    def __init__(
        self, edges: Ints, slices: Ints, zone: str | None, follows_sun: bool, is_partial: bool
    ) -> None:
        self._edges, self._slices = edges, slices
        self._zone = None if follows_sun else zone
        self._overhang = _SLICE_SECONDS - 1 if is_partial else 0
        self.wall = wall_seconds(slices, zone)
        self._is_repeat = pd.Index(self.wall).duplicated()
        self.shifts, self.found = np.zeros(len(slices), np.int64), np.zeros(len(slices), bool)

    def take(self, days_moved: Ints, among: Bools | bool = True) -> None:
        """Give this shift to each slice that has none yet, if the series has a value there."""
        slices = np.flatnonzero(~self.found & among)
        if not len(slices):
            return
        seconds = days_moved[slices] * SECONDS_PER_DAY
        source = self._slices[slices] + seconds
        if self._zone:
            no_offset = np.full(len(slices), np.nan)
            both = zones.to_instants(self.wall[slices] + seconds, no_offset, None, self._zone)
            source = np.where(self._is_repeat[slices], both.late, both.early)
        first, last = self._edges[0] - self._overhang, self._edges[-1] + self._overhang
        self.shifts[slices] = source - self._slices[slices]
        self.found[slices] = (source >= first) & (source + _SLICE_SECONDS <= last)

    def pieces(self, end: int) -> tuple[Ints, Ints]:
        """Return the edges of the longest matched period, and each interval's index in the file."""
        runs = np.flatnonzero(np.diff(self.found, prepend=False, append=False)).reshape(-1, 2)
        first, stop = runs[np.argmax(runs[:, 1] - runs[:, 0])]
        slices, shifts = self._slices[first:stop], self.shifts[first:stop]
        changes = np.append(0, np.flatnonzero(np.diff(shifts)) + 1)
        bounds = np.append(slices[changes], min(slices[-1] + _SLICE_SECONDS, end))
        bounds[0] = max(bounds[0], self._edges[0] - shifts[0])
        bounds[-1] = min(bounds[-1], self._edges[-1] - shifts[-1])
        edges, pieces = [], []
        for since, until, shift in zip(bounds[:-1], bounds[1:], shifts[changes], strict=True):
            low = max(int(np.searchsorted(self._edges, since + shift, side="right")) - 1, 0)
            high = min(int(np.searchsorted(self._edges, until + shift)), len(self._edges) - 1)
            edges.append(np.append(since, self._edges[low + 1 : high] - shift))
            pieces.append(np.arange(low, high))
        return np.append(np.concatenate(edges), bounds[-1]), np.concatenate(pieces)
