"""Reads cells as dates and times, exactly as written. Timezones are applied later."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.io.tables.cells import NUMBER, by_shape, is_missing
from ehgym.io.tables.numbers import read_numbers
from ehgym.io.tables.table import Table
from ehgym.io.times.instants import SECONDS_PER_DAY, SECONDS_PER_HOUR
from ehgym.io.times.stamp_formats import StampFormat, match_stamp

ABSENT = -1
FIRST_YEAR, LAST_YEAR = 1900, 2200
LEAP_YEAR = 2000

_SPREADSHEET_DAYS_TO_1970 = 25_569
_ORDER_IN_HEADER = {"dmy": r"dd\W?mm|tt\W?mm", "mdy": r"mm\W?dd\W?y", "ymd": r"yy\W?mm\W?dd"}


@dataclass(frozen=True)
class Stamps:
    """A stamp per row. A year or a month is `ABSENT` where the cell gives none."""

    year: Ints
    month: Ints
    day: Ints
    second: Ints
    """Seconds since midnight. For 24:00 it is a whole day."""
    offset: Floats
    """Seconds ahead of UTC, or NaN."""
    length: Floats
    """Seconds to the end of a range, or NaN."""
    missing: Bools
    unreadable: Bools

    @classmethod
    def at(cls, wall: Floats) -> Self:
        """The stamps of clock times in seconds since 1970, where NaN is a missing one."""
        whole = np.round(np.nan_to_num(wall)).clip(-1e11, 1e11).astype(np.int64)
        unknown = np.full(len(wall), np.nan)
        year, month, day = calendar_date(whole // SECONDS_PER_DAY)
        is_odd = (year < FIRST_YEAR) | (year > LAST_YEAR)
        second = whole % SECONDS_PER_DAY
        return cls(year, month, day, second, unknown, unknown, np.isnan(wall), is_odd)

    @property
    def is_valid(self) -> Bools:
        return ~(self.missing | self.unreadable)

    @property
    def wall(self) -> Ints:
        """Seconds since 1970 on the clock of the stamps."""
        return days_since_1970(self.year, self.month, self.day) * SECONDS_PER_DAY + self.second

    def with_time(self, time: "Stamps") -> Self:
        """These dates with the times of day of another column."""
        return replace(
            self,
            second=time.second,
            offset=time.offset,
            length=time.length,
            missing=self.missing | time.missing,
            unreadable=self.unreadable | time.unreadable,
        )


def days_since_1970(year: Ints, month: Ints, day: Ints) -> Ints:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64) + day - 1


def calendar_date(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day of days since 1970."""
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    count, first = months.astype(np.int64), months.astype("datetime64[D]").astype(np.int64)
    return count // 12 + 1970, count % 12 + 1, days - first + 1


def is_date(year: Ints, month: Ints, day: Ints) -> Bools:
    year = np.where(year == ABSENT, LEAP_YEAR, year)
    exists = days_since_1970(year, month, day) < days_since_1970(year, month + 1, day * 0 + 1)
    in_range = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
    return in_range & (day >= 1) & exists


def full_year(year: Ints) -> Ints:
    """Expand short years, so that both 14 and 0014 become 2014."""
    return np.where((year >= 0) & (year < 100), year + np.where(year < 70, 2000, 1900), year)


def read_stamps(
    table: Table, columns: list[int], date_order: str | None, decimal: str | None
) -> dict[int, Stamps]:
    """Reads several columns together, so that one date in any of them settles the order."""
    counted = {i: _counted_stamps(table, i, decimal) for i in columns if table.kinds[i] == NUMBER}
    stamps = {i: found for i, found in counted.items() if found is not None}
    fields = {i: _Fields(table.cells(i)) for i in columns if i not in stamps}
    order = date_order or _find_order(table, fields)
    return stamps | {i: column.stamps(order) for i, column in fields.items()}


def _counted_stamps(table: Table, column: int, decimal: str | None) -> Stamps | None:
    """Spreadsheet day numbers, and Unix time in seconds or finer."""
    numbers = read_numbers(table, column, decimal)
    known = numbers.values[~np.isnan(numbers.values)]
    usual = np.median(known) if len(known) else 0.0
    if 20_000 < usual < 80_000:
        stamps = Stamps.at((numbers.values - _SPREADSHEET_DAYS_TO_1970) * SECONDS_PER_DAY)
    elif ticks := next((t for t in (1, 1e3, 1e6, 1e9) if 3e8 < usual / t < 1.99e9), None):
        stamps = replace(Stamps.at(numbers.values / ticks), offset=np.zeros(len(table.rows)))
    else:
        return None
    return replace(
        stamps,
        missing=stamps.missing & ~numbers.unreadable,
        unreadable=stamps.unreadable | numbers.unreadable,
    )


class _Fields:
    """The numbers in a column's cells, before the order of day and month is known."""

    def __init__(self, cells: list[str]) -> None:
        count = len(cells)
        self.missing, self.unreadable = np.zeros(count, bool), np.zeros(count, bool)
        self.is_open = np.zeros(count, bool)
        self.marks: set[str] = set()
        self.offset = np.full(count, np.nan)
        # Year, month, day and second. An ambiguous date is held in the order of "dmy".
        self.start, self.end = np.full((2, 4, count), ABSENT, dtype=np.int64)
        for shape, rows in by_shape(cells):
            form = match_stamp(shape)
            if form is None:
                (self.missing if is_missing(shape) else self.unreadable)[rows] = True
                continue
            text = "".join([cells[i] for i in rows.tolist()]).encode("ascii", "replace")
            digits = np.frombuffer(text, np.uint8).reshape(len(rows), -1) - ord("0")
            self._read(form, digits, rows, self.start)
            if form.end:
                self._read(form.end, digits, rows, self.end)

    def _read(self, form: StampFormat, digits: np.ndarray, rows: Ints, into: Ints) -> None:
        def number(field: str, default: int = 0) -> Ints:
            if field not in form.spans:
                return np.full(len(rows), default)
            begin, end = form.spans[field]
            return digits[:, begin:end] @ 10 ** np.arange(end - begin - 1, -1, -1)

        is_open = "first" in form.spans
        if form.has_date:
            into[0, rows] = number("year", ABSENT)
            into[1, rows] = number("middle" if is_open else "month", form.month)
            into[2, rows] = number("first" if is_open else "day", 1)
        hour, minute, second = number("hour"), number("minute"), number("second")
        if form.half_day:
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (form.half_day == "p"))
        seconds = hour * SECONDS_PER_HOUR + minute * 60 + second + (number("tenths") >= 5)
        into[3, rows] = seconds
        self.unreadable[rows] |= (minute > 59) | (second > 60) | (seconds > SECONDS_PER_DAY)
        if into is not self.start:
            return
        self.is_open[rows] = is_open
        self.marks.update(form.mark)
        if form.offset_sign:
            offset = number("offset_hour") * SECONDS_PER_HOUR + number("offset_minute") * 60
            self.offset[rows] = form.offset_sign * offset
        elif form.zone_hours is not None:
            self.offset[rows] = form.zone_hours * SECONDS_PER_HOUR
        elif digits.shape[1] == len("20200101:0010") and form.spans.get("hour") == (9, 11):
            is_pvgis = digits[:, 8] == ord(":") - ord("0")  # its stamps are in UTC
            self.offset[rows] = np.where(is_pvgis, 0, np.nan)

    def date(self, fields: Ints, order: str) -> tuple[Ints, Ints, Ints]:
        year, month, day = fields[:3]
        if order == "mdy":
            month, day = np.where(self.is_open, [day, month], [month, day])
        elif order == "ymd":
            is_short = self.is_open & (year != ABSENT)
            year, day = np.where(is_short, [day, year], [year, day])
            month, day = np.where(self.is_open & ~is_short, [day, month], [month, day])
        return full_year(year), month, day

    def stamps(self, order: str) -> Stamps:
        year, month, day = self.date(self.start, order)
        second, offset = self.start[3], self.offset
        unreadable = self.unreadable | ((month != ABSENT) & ~is_date(year, month, day))
        length = np.full(len(year), np.nan)
        if (self.end[3] != ABSENT).any():
            days = days_since_1970(*self.date(self.end, order)) - days_since_1970(year, month, day)
            seconds = self.end[3] - second
            dated = days * SECONDS_PER_DAY + seconds
            length = np.where(self.end[1] == ABSENT, seconds % SECONDS_PER_DAY, dated)
            length = np.where(self.end[3] == ABSENT, np.nan, length)
        elif len(year) > 1 and (offset <= 0).all() and np.ptp(offset) > 0:
            # In 08:00-08:15 the second time looks like an offset, but it moves with the first.
            lengths = (-offset - second) % SECONDS_PER_DAY
            if np.ptp(lengths) == 0 and np.ptp(second) > 0 and lengths[0] <= 4 * SECONDS_PER_HOUR:
                offset, length = length, lengths
        unreadable |= np.abs(offset) > 14 * SECONDS_PER_HOUR
        return Stamps(year, month, day, second, offset, length, self.missing, unreadable)


def _find_order(table: Table, columns: dict[int, _Fields]) -> str:
    columns = {i: fields for i, fields in columns.items() if fields.is_open.any()}
    if not columns:
        return "dmy"
    first, middle, last, rows, owners = np.hstack(
        [
            np.array([*f.start[[2, 1, 0]], np.arange(len(f.is_open)), np.full(len(f.is_open), i)])[
                :, f.is_open
            ]
            for i, f in columns.items()
        ]
    )
    day_first, month_first = (first > 12) & (middle <= 12), (middle > 12) & (first <= 12)

    def cell(place: np.intp) -> str:
        return table.cells(owners[place])[rows[place]]

    if day_first.any() and month_first.any():
        one, other = day_first.argmax(), month_first.argmax()
        raise table.error(
            f"'{cell(one)}' has the day first and '{cell(other)}' the month. "
            "Write all dates alike.",
            [rows[one], rows[other]],
        )
    headers = " ".join(table.headers[i] for i in columns).lower()
    stated = next((o for o, sign in _ORDER_IN_HEADER.items() if re.search(sign, headers)), None)
    marks = {mark for fields in columns.values() for mark in fields.marks}
    if month_first.any():
        return "mdy"
    may_be_days = ((last >= 1) & (last <= 31)).all() and np.ptp(last) >= np.ptp(first)
    if marks == {"-"} and may_be_days and not stated:
        raise table.error(
            f"'{cell(np.intp(0))}' may have the year first or last. "
            'Set date_order = "ymd", "dmy" or "mdy".',
            [rows[0]],
        )
    if day_first.any():
        return "ymd" if stated == "ymd" else "dmy"
    if stated or marks == {"."} or (first == middle).all():
        return stated or "dmy"
    # If the rows cover whole days, the right order makes each day follow the one before, where the
    # wrong order would jump by a month.
    for order, days, months in (("dmy", first, middle), ("mdy", middle, first)):
        count = len(np.unique(days))
        is_run = np.ptp(months) == 0 and 1 < count == np.ptp(days) + 1
        if is_run and len(columns) == 1 and len(days) > count:
            return order
    unclear = (first != middle).argmax()
    raise table.error(
        f"'{cell(unclear)}' may have the day or the month first, and no other date tells. "
        'Set date_order = "dmy" or "mdy".',
        [rows[unclear]],
    )
