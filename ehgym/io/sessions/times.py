"""Reads when the EVs of a charging log arrive and leave."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.hub.files import SessionFile
from ehgym.io.sessions.columns import find_zone_column
from ehgym.io.tables.cells import DATE, NUMBER, is_missing
from ehgym.io.tables.numbers import read_numbers
from ehgym.io.tables.table import Table
from ehgym.io.times import zones
from ehgym.io.times.instants import SECONDS_PER_DAY, SECONDS_PER_HOUR
from ehgym.io.times.stamp_formats import match_stamp
from ehgym.io.times.stamps import ABSENT, Stamps, read_stamps

_DURATION_SECONDS = {"h|hrs?|hours?": SECONDS_PER_HOUR, "mins?|minutes?": 60, "s|secs?|seconds?": 1}


@dataclass(frozen=True)
class SessionTimes:
    """Instants by row, with NaN where there is none."""

    instants: Floats
    unreadable: Bools


def read_session_times(
    table: Table,
    columns: dict[str, list[int]],
    spec: SessionFile,
    hub_zone: str | None,
    notes: list[str],
) -> tuple[SessionTimes, SessionTimes, SessionTimes]:
    """The arrivals, the departures and the stated departures."""
    zones.refuse_lone_zone(table, spec.timezone, hub_zone)
    fields = [field for field in ("arrival", "departure", "stated_departure") if field in columns]
    wanted = [column for field in fields for column in columns[field]]
    parsed = read_stamps(table, wanted, spec.date_order, spec.decimal)
    stamps = {field: _joined([parsed[i] for i in columns[field]]) for field in fields}
    never = np.full(len(table.rows), np.nan)
    times = dict.fromkeys(("departure", "stated_departure"), SessionTimes(never, never > 0))
    for field in fields:
        own = stamps[field] if field == "arrival" else _dated(stamps[field], stamps["arrival"])
        unreadable = own.unreadable | (~own.missing & (own.year == ABSENT))
        is_valid = ~(own.missing | unreadable)
        if field != "stated_departure":
            _refuse_useless(table, field, columns[field], is_valid, unreadable)
        if spec.timezone is None:
            own = _with_zone_column(table, field, own)
        header = " ".join(table.headers[i] for i in columns[field])
        zone = spec.timezone or zones.zone_in_header(re.sub(r"UTC(?=[A-Z])", "UTC ", header))
        both = zones.to_instants(np.where(is_valid, own.wall, 0), own.offset, zone, hub_zone)
        instants = both.early
        if field == "arrival":
            notes += zones.zone_notes(own.offset, zone, hub_zone)
        else:  # in an hour that the clock repeats, an EV still leaves after it came
            instants = np.where(both.early <= times["arrival"].instants, both.late, both.early)
        if len(skipped := np.flatnonzero(both.skipped & is_valid)):
            notes.append(
                f"a time that the clock skips is read an hour later ({table.where(skipped)})."
            )
        times[field] = SessionTimes(np.where(is_valid, instants, np.nan), unreadable)
    if "duration" in columns:
        seconds = _durations(table, columns["duration"][0], spec.decimal)
        times["departure"] = SessionTimes(times["arrival"].instants + seconds.round(), never > 0)
    return times["arrival"], times["departure"], times["stated_departure"]


def _joined(parts: list[Stamps]) -> Stamps:
    is_split = len(parts) > 1 and not parts[0].second[parts[0].is_valid].any()
    return parts[0].with_time(parts[1]) if is_split else parts[0]


def _with_zone_column(table: Table, field: str, stamps: Stamps) -> Stamps:
    """ChargePoint writes PST, PDT or UTC in a column beside each time."""
    column = find_zone_column(table, field)
    if column is None:
        return stamps
    cells = table.cells(column)
    forms = {cell: match_stamp(f"00:00 {cell}") for cell in set(cells) if cell.isalpha()}
    hours = {cell: form.zone_hours for cell, form in forms.items() if form}
    offset = np.array([hours.get(cell) for cell in cells], dtype=float) * SECONDS_PER_HOUR
    return replace(stamps, offset=np.where(np.isnan(stamps.offset), offset, stamps.offset))


def _dated(stamps: Stamps, arrival: Stamps) -> Stamps:
    """A time of day with no date is the first such time after the arrival."""
    is_bare = stamps.month == ABSENT
    overnight = is_bare & (stamps.second < arrival.second)
    return replace(
        stamps,
        year=np.where(is_bare, arrival.year, stamps.year),
        month=np.where(is_bare, arrival.month, stamps.month),
        day=np.where(is_bare, arrival.day, stamps.day),
        second=stamps.second + overnight * SECONDS_PER_DAY,
    )


def _refuse_useless(
    table: Table, field: str, columns: list[int], is_valid: Bools, unreadable: Bools
) -> None:
    """Refuse a column with no usable time at all, since it must be the wrong column."""
    lacks_times = [table.kinds[i] for i in columns] == [DATE] and all(
        ":" not in cell for cell in table.cells(columns[0])
    )
    if lacks_times or (unreadable.any() and not is_valid.any()):
        row = int(unreadable.argmax())
        written = " ".join(table.cells(column)[row] for column in columns)
        raise table.error(
            f"'{written[:60]}' in {table.listed(columns)} is not a date and time. Write it like "
            f'2024-07-01 13:30, or set columns = {{ {field} = ["date header", "time header"] }}.',
            [row],
        )


def _durations(table: Table, column: int, decimal: str | None) -> Floats:
    if table.kinds[column] != NUMBER:
        return np.array([_clock_seconds(table, column, row) for row in range(len(table.rows))])
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.headers[column]).lower()
    for names, seconds in _DURATION_SECONDS.items():
        if re.search(rf"(?<![a-z])({names})(?![a-z])", header):
            return read_numbers(table, column, decimal).values.clip(-1e8, 1e8) * seconds
    raise table.error(f"{table.listed([column])} has no unit. Add (h), (min) or (s) to the header.")


def _clock_seconds(table: Table, column: int, row: int) -> float:
    cell = table.cells(column)[row]
    if found := re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", cell):
        return int(found[1]) * SECONDS_PER_HOUR + int(found[2]) * 60 + int(found[3] or 0)
    if is_missing(cell):
        return np.nan
    raise table.error(f"'{cell[:60]}' is no duration. Write it like 2:30:00.", [row])
