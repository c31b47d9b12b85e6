"""Reads a table as a log of charging sessions."""

import re

import numpy as np
import pandas as pd

from ehgym.arrays import Bools, Floats
from ehgym.hub.files import SessionFile
from ehgym.io.records import SessionLog
from ehgym.io.sessions.columns import BATTERY_FIELDS, find_session_columns
from ehgym.io.sessions.times import read_session_times
from ehgym.io.sessions.trips import vehicle_ids, with_assumed_batteries
from ehgym.io.tables.numbers import Numbers, read_numbers, refuse_unreadable
from ehgym.io.tables.table import Table, squeezed
from ehgym.io.units.headings import column_unit

_MOST_USUAL_KWH = 1500.0
_SESSION_ID = re.compile(r"(session|transaction|charging|charge|event)*(id|no|number)")


def read_sessions(table: Table, spec: SessionFile, hub_zone: str | None) -> SessionLog:
    """Return the valid sessions in order of arrival, and count the skipped rows by reason."""
    columns, notes = find_session_columns(table, spec), list(table.notes)
    arrival, departure, stated = read_session_times(table, columns, spec, hub_zone, notes)
    amounts, unreadable = _read_amounts(table, columns, spec, notes)
    trips, trip_faults = None, {}
    if "trip_kwh" in columns:
        numbers = read_numbers(table, columns["trip_kwh"][0], spec.decimal)
        trip_kwh = numbers.values
        if np.isnan(trip_kwh).all():
            refuse_unreadable(table, columns["trip_kwh"][0], numbers)
        else:
            trip_kwh = _in_kwh(table, columns["trip_kwh"][0], numbers, spec.unit, notes)
        vehicle = vehicle_ids(list(table.cells(columns["vehicle"][0])))
        amounts = with_assumed_batteries(amounts, trip_kwh, vehicle, arrival.instants)
        trips = np.column_stack([vehicle, trip_kwh])
        trip_faults = {"unreadable trip": numbers.unreadable, "negative trip": trip_kwh < 0}
    energy, capacity, socs = amounts[0], amounts[1], amounts[2:]
    has_battery = ~np.isnan(amounts[1:]).any(axis=0)
    faults = {
        "unreadable time": arrival.unreadable | departure.unreadable,
        "no arrival": np.isnan(arrival.instants),
        "no departure": np.isnan(departure.instants),
        "departure not after arrival": departure.instants <= arrival.instants,
        **trip_faults,
        "unreadable number": ~has_battery & np.isnan(energy) & unreadable,
        "no energy": ~has_battery & np.isnan(energy),
        "negative energy": ~has_battery & (energy < 0),
        "capacity not positive": has_battery & (capacity <= 0),
        "state of charge out of range": has_battery & ((socs < 0) | (socs > 1)).any(axis=0),
        "duplicate": _duplicates(table),
    }
    is_kept, skipped = np.ones(len(table.rows), bool), {}
    for reason, is_faulty in faults.items():
        if len(rows := np.flatnonzero(is_faulty & is_kept)):
            skipped[reason], is_kept[rows] = len(rows), False
            notes.append(f"skipped for '{reason}': {table.where(rows)}.")

    is_void = stated.unreadable | (stated.instants <= arrival.instants)
    if len(rows := np.flatnonzero(is_void & is_kept)):
        notes.append(
            f"an unreadable or too early stated departure is ignored ({table.where(rows)})."
        )
    if trips is not None and len(rows := np.flatnonzero(unreadable & is_kept)):
        notes.append(f"an unreadable number counts as left out ({table.where(rows)}).")
    kept = np.flatnonzero(is_kept)
    kept = kept[np.argsort(arrival.instants[kept], kind="stable")]
    capacity, arrival_soc, target_soc = np.where(has_battery, amounts[1:], np.nan)[:, kept]
    return SessionLog(
        arrival.instants[kept].astype(np.int64),
        departure.instants[kept].astype(np.int64),
        np.where(is_void | _unclaimed(table), np.nan, stated.instants)[kept],
        np.where(has_battery, np.nan, energy)[kept],
        capacity,
        arrival_soc,
        target_soc,
        skipped,
        tuple(f"{table.name}: {note}" for note in dict.fromkeys(notes)),
        None if trips is None else trips[kept],
    )


def row_energy_kwh(table: Table, spec: SessionFile) -> Floats:
    """The energy column in every row, skipped or not. It is NaN where there is none."""
    return _read_amounts(table, find_session_columns(table, spec), spec, [])[0][0]


def _read_amounts(
    table: Table, columns: dict[str, list[int]], spec: SessionFile, notes: list[str]
) -> tuple[Floats, Bools]:
    """Return a row for the energy and each battery field, and a mask of unreadable rows."""
    fields = ("energy_kwh", *BATTERY_FIELDS)
    amounts = np.full((len(fields), len(table.rows)), np.nan)
    unreadable = np.zeros(len(table.rows), bool)
    in_percent = False
    # The target is read before the state of charge on arrival, because its larger values show more
    # clearly whether the log uses percent.
    for field in reversed([field for field in fields if field in columns]):
        column = columns[field][0]
        numbers = read_numbers(table, column, spec.decimal)
        unreadable |= numbers.unreadable
        if np.isnan(numbers.values).all():
            refuse_unreadable(table, column, numbers)
        elif field.endswith("_soc"):
            in_percent = _is_percent(table, column, numbers, in_percent, notes)
            amounts[fields.index(field)] = numbers.values / (100 if in_percent else 1)
        else:
            given = spec.unit if field == "energy_kwh" or "energy_kwh" not in columns else None
            amounts[fields.index(field)] = _in_kwh(table, column, numbers, given, notes)
    return amounts, unreadable


def _in_kwh(
    table: Table, column: int, numbers: Numbers, given: str | None, notes: list[str]
) -> Floats:
    unit = column_unit(table, column, numbers.unit, given, "energy", notes)
    kwh = numbers.values * (unit.factor if unit else 1)
    if given is None and (usual := np.nanmedian(kwh)) > _MOST_USUAL_KWH:
        raise table.error(
            f"{table.listed([column])} is around {usual:g} kWh, too much for a vehicle. "
            "Set 'unit', for example to \"Wh\"."
        )
    return kwh


def _is_percent(
    table: Table, column: int, numbers: Numbers, target_is: bool, notes: list[str]
) -> bool:
    values, header = numbers.values, table.listed([column])
    says_so = target_is or bool(re.search(r"%|pct|percent", header, re.IGNORECASE))
    is_share = (values > 0) & (values < 1)
    over_one = np.count_nonzero(values > 1)
    if numbers.unit == "%":
        return True
    if over_one <= is_share.sum() and (is_share.any() or not says_so):
        if says_so:
            notes.append(
                f"{header} is mostly under 1, so it is read as a share and not in percent."
            )
        return False
    if not says_so:
        notes.append(f"{header} is read in percent.")
    if is_share.any():
        notes.append(f"{header} is under 1 % at {table.where(np.flatnonzero(is_share))}.")
    return True


def _duplicates(table: Table) -> Bools:
    """Mark repeated rows. Two sessions can be exactly alike, so only a session id proves a copy."""
    ids = [i for i, header in enumerate(table.headers) if _SESSION_ID.fullmatch(squeezed(header))]
    if not ids:
        return np.zeros(len(table.rows), bool)
    has_id = np.array([bool(cell) for cell in table.cells(ids[0])], dtype=bool)
    return has_id & pd.Series(table.rows, dtype=object).duplicated().to_numpy()


def _unclaimed(table: Table) -> Bools:
    """Mark the rows in which the driver stated no departure.

    ACN-Data fills in the real departure there, which would let a controller see the future.
    """
    for column, header in enumerate(table.headers):
        if squeezed(header) == "claimed":
            return np.array([cell.lower() in ("false", "0") for cell in table.cells(column)], bool)
    return np.zeros(len(table.rows), bool)
