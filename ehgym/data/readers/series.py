"""Reads one column of a table as a series in the hub's units."""

import math
from dataclasses import replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.clock import SECONDS_PER_DAY, SECONDS_PER_HOUR, instant_of
from ehgym.data.readers.cells import BLANK, NUMBER
from ehgym.data.readers.column_units import column_unit
from ehgym.data.readers.numbers import read_numbers, refuse_unreadable
from ehgym.data.readers.repairs import Pieces, fill_gaps, in_order
from ehgym.data.readers.table import Table
from ehgym.data.readers.time_columns import TimeColumns, find_times, is_bookkeeping
from ehgym.data.readers.timeline import lay_out
from ehgym.data.readers.units import Unit
from ehgym.data.records import Intervals, Quantity
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile

_HUB_UNITS = {"power": "kW", "profile": "kW per kW", "price": "per kWh", "carbon": "kg per kWh"}
_SPIKE_RATIO = 10
_STANDBY_SHARE = 0.05
_MOST_KG_PER_KWH = 5.0


def read_series(table: Table, spec: SeriesFile, quantity: Quantity, hub: Hub) -> Intervals:
    """The column over the file's whole extent, with notes on what was filled or assumed."""
    if not table.rows:
        raise table.error("it has no rows of data. Export it again, or correct 'file'.")
    named = None if spec.column is None else table.find(spec.column, "column")
    times = find_times(table, spec, hub.timezone is not None)
    column = _only_column(table, times) if named is None else named
    numbers = read_numbers(table, column, spec.decimal)
    refuse_unreadable(table, column, numbers)
    line = lay_out(table, times, spec, hub)
    notes: list[str] = []
    pieces = in_order(table, line, numbers.values, hub.timezone, line.notes)
    if np.isnan(pieces.values).all():
        raise table.error(f"{table.listed([column])} has no values. Set 'column' to another.")

    unit = column_unit(table, column, numbers.unit, spec.unit, quantity, notes, spec.scale != 1)
    if unit is None:
        _check_hub_unit(
            table, column, pieces.values * spec.scale, quantity, line.step_seconds, notes
        )
    values = pieces.values * _factors(table, pieces, unit, spec, quantity, notes) * spec.scale
    start = instant_of(hub.start, hub.timezone)
    used = (start, start + hub.days * SECONDS_PER_DAY if hub.days else math.inf)
    holds = quantity == "price"
    pieces = fill_gaps(
        table, replace(pieces, values=values), used, spec.max_gap_hours, holds, hub.timezone, notes
    )
    if quantity in ("power", "profile"):
        pieces = _without_negatives(table, column, pieces, quantity, used, notes)
    _note_spikes(table, pieces, notes)
    if line.is_typical and 0 < pieces.edges[0] - start <= SECONDS_PER_HOUR:
        # South of the equator, the year begins on summer time an hour before the file does.
        pieces.edges[0] = start
    of_file = [f"{table.name}: {note}" for note in (*table.notes, *line.notes)]
    of_column = [f"{table.name}, {table.listed([column])}: {note}" for note in notes]
    return Intervals(pieces.edges, pieces.values + 0.0, (*of_file, *of_column))


def _only_column(table: Table, times: TimeColumns) -> int:
    numeric = [i for i, kind in enumerate(table.kinds) if kind == NUMBER and i not in times.columns]
    # Kinds are judged by the first rows, and a meter may start to record later.
    late = [i for i, kind in enumerate(table.kinds) if kind == BLANK and any(table.cells(i))]
    found = [i for i in numeric if not is_bookkeeping(table.headers[i])] or numeric or late
    if len(found) != 1:
        raise table.error(
            f"it has {len(found) or 'no'} columns of numbers. "
            f"Set 'column' to one of {table.listed(found or None)}."
        )
    return found[0]


def _factors(
    table: Table,
    pieces: Pieces,
    unit: Unit | None,
    spec: SeriesFile,
    quantity: Quantity,
    notes: list[str],
) -> Floats:
    """What takes each piece from the file's unit to the hub's."""
    if unit is None:
        return np.ones(len(pieces.values))
    hours = np.diff(pieces.edges) / SECONDS_PER_HOUR
    factors = unit.factor / hours if unit.per_row else np.full(len(hours), unit.factor)
    usual = float(np.median(factors))
    if spec.unit is None and not math.isclose(usual, 1):
        if math.isclose(usual, spec.scale):
            raise table.error(
                f"values in '{unit.text}' are converted already, and scale = {spec.scale:g} would "
                "convert them again. Remove 'scale', or set 'unit' as well if both are meant."
            )
        per_row = " per row" if unit.per_row else ""
        notes.append(f"converted{per_row} to {_HUB_UNITS[quantity]}, by a factor of {usual:.6g}.")
    rises = np.diff(pieces.values[~np.isnan(pieces.values)])
    if unit.per_row and len(rises) >= 23 and (rises >= 0).all() and (rises > 0).mean() > 0.5:
        notes.append("it never falls. If it is a meter's running total, give the differences.")
    if quantity == "profile" and np.nanmax(pieces.values * factors * spec.scale) > 1.5:
        notes.append("it goes well over 1 kW per kW. Set 'scale' to 1 over the plant's kW.")
    return factors


def _check_hub_unit(
    table: Table, column: int, values: Floats, quantity: Quantity, step: int, notes: list[str]
) -> None:
    """With no unit stated the hub's is assumed, which is said wherever that is in doubt."""
    usual, most = np.nanmedian(np.abs(values)), np.nanmax(values)
    if quantity == "carbon" and usual > _MOST_KG_PER_KWH:
        raise table.error(
            f"{table.listed([column])} is around {usual:g}, too much for kg of CO2 per kWh. "
            "Set 'unit', for example to \"g/kWh\"."
        )
    in_doubt = {"power": step != SECONDS_PER_HOUR, "price": usual > 5, "profile": most > 1.5}
    if in_doubt.get(quantity):
        notes.append(
            f"no unit is stated, so it is taken as {_HUB_UNITS[quantity]}. If not, set 'unit'."
        )


def _without_negatives(
    table: Table,
    column: int,
    pieces: Pieces,
    quantity: Quantity,
    used: tuple[float, float],
    notes: list[str],
) -> Pieces:
    values = pieces.values
    if quantity == "profile":
        is_standby = (values < 0) & (values >= -_STANDBY_SHARE * values.max())
        if is_standby.any():
            notes.append(f"standby use is taken as 0 ({table.where(pieces.rows[is_standby])}).")
            values = np.where(is_standby, 0.0, values)
    is_used = (pieces.edges[1:] > used[0]) & (pieces.edges[:-1] < used[1])
    if len(negative := np.flatnonzero((values < 0) & is_used)):
        raise table.error(
            f"{table.listed([column])} is negative ({values[negative[0]]:g} "
            f"{_HUB_UNITS[quantity]}). Empty a faulty cell, give generation as a renewable of its "
            "own, or change the sign of 'scale' if the file's sign is reversed.",
            pieces.rows[negative],
        )
    return replace(pieces, values=values)


def _note_spikes(table: Table, pieces: Pieces, notes: list[str]) -> None:
    sizes = np.abs(pieces.values)
    if np.count_nonzero(sizes) < 4:
        return
    is_spike = sizes > _SPIKE_RATIO * np.quantile(sizes[sizes > 0], 0.9, method="lower")
    if is_spike.any():
        notes.append(
            f"spikes of up to {pieces.values[sizes.argmax()]:g} are kept "
            f"({table.where(pieces.rows[is_spike])}). Empty a faulty cell to have it filled."
        )
