"""Reports what a series file holds, faults included."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile
from ehgym.io.records import Inspection
from ehgym.io.series.hub_lines import hub_lines, stated_unit
from ehgym.io.series.repairs import Pieces, in_order
from ehgym.io.series.times import TimedTable, time_rows
from ehgym.io.tables.cells import BLANK, NUMBER
from ehgym.io.tables.long_tables import inline_table, telling_cells
from ehgym.io.tables.numbers import Numbers, read_numbers
from ehgym.io.tables.row_choice import chosen_rows
from ehgym.io.tables.table import Table
from ehgym.io.times.instants import SECONDS_PER_HOUR, wall_time

_GAPS_LISTED = 20


def inspect_series(table: Table, spec: SeriesFile, hub: Hub) -> Inspection:
    """Report a file's columns and times, and suggest lines for a hub file.

    `hub` supplies the timezone, and the year for a file that has none.
    """
    if not table.rows:
        raise table.error("it has no rows of data. Export it again.")
    notes = [f"{table.name}: {note}" for note in table.notes]
    spec = _with_decimal(table, spec, notes)
    timed = None
    try:
        spec, timed = _with_date_order(table, spec, hub, notes)
    except InputError as error:
        notes.append(str(error))

    columns = _column_facts(table, timed, spec, notes)
    if not columns and len(notes) > len(table.notes):
        raise InputError(notes[-1])
    if not columns:
        raise table.error(f"it has no column of numbers. Its headers are {table.listed()}.")
    facts: dict[str, Any] = {"kind": "series", "rows": len(table.rows), "columns": columns}
    facts |= {"step_minutes": None, "first": None, "last": None, "gaps": [], "gap_count": 0}
    facts["skipped_rows"] = _skipped_rows(table)
    summary, lines = [f"Rows: {len(table.rows):,}"], ""
    if timed is not None:
        spec, timed = _with_one_series(table, timed, spec, hub, notes)
        of_times = [*timed.table.notes, *timed.line.notes]
        present = np.ones(len(timed.table.rows))
        pieces = in_order(timed.table, timed.line, present, hub.timezone, of_times)
        facts |= _time_facts(timed, pieces, hub.timezone)
        summary += [
            f"Time: {timed.table.listed(timed.times.columns) or 'no stamps'}",
            f"Step: {facts['step_minutes']:g} minutes",
            f"Span: {facts['first']} to {facts['end']}".replace("T", " "),
            f"Gaps: {facts['gap_count']:,}",
        ]
        notes += [f"{table.name}: {note}" for note in of_times]
        lines = hub_lines(timed, pieces.edges, spec, hub, notes)
    summary.append(f"Skipped rows: {facts['skipped_rows']:,}")
    return Inspection(facts, summary, _as_rows(columns), lines, list(dict.fromkeys(notes)))


def _with_decimal(table: Table, spec: SeriesFile, notes: list[str]) -> SeriesFile:
    for column in (i for i, kind in enumerate(table.kinds) if kind == NUMBER and not spec.decimal):
        try:
            read_numbers(table, column)
        except InputError as error:
            if "Set decimal =" in str(error):
                mark = "," if table.may_group_with_points else "."
                notes.append(f'{error} These figures assume decimal = "{mark}".')
                return spec.model_copy(update={"decimal": mark})
    return spec


def _with_date_order(
    table: Table, spec: SeriesFile, hub: Hub, notes: list[str]
) -> tuple[SeriesFile, TimedTable]:
    """Read the times. If day and month are ambiguous, take the order with the shortest span."""
    try:
        return spec, time_rows(table, spec, hub)
    except InputError as error:
        readings = []
        for order in ("dmy", "mdy", "ymd") if "Set date_order =" in str(error) else ():
            with suppress(InputError):
                if f'"{order}"' in str(error):
                    tried = spec.model_copy(update={"date_order": order})
                    readings.append((tried, time_rows(table, tried, hub)))
        if not readings:
            raise
        spec, timed = min(readings, key=lambda reading: np.ptp(reading[1].line.starts))
        notes.append(f'{error} These figures assume date_order = "{spec.date_order}".')
        return spec, timed


def _with_one_series(
    table: Table, timed: TimedTable, spec: SeriesFile, hub: Hub, notes: list[str]
) -> tuple[SeriesFile, TimedTable]:
    """If the table holds several series one below the other, pick the first."""
    starts, counts = np.unique(timed.line.starts, return_counts=True)
    if (counts > 1).mean() < 0.5:
        return spec, timed
    rows = timed.line.rows[timed.line.starts == starts[counts.argmax()]]
    if not (labels := telling_cells(timed.table, rows, None)):
        return spec, timed
    picked = spec.model_copy(update={"where": spec.where | labels})
    values = dict.fromkeys(timed.table.cells(timed.table.headers.index(next(iter(labels)))))
    notes.append(
        f"{table.name}: it holds several series, and the columns' figures cover them all. "
        f"where = {inline_table(labels)} picks one of {', '.join(list(values)[:15])}."
    )
    with suppress(InputError):
        return picked, time_rows(chosen_rows(table, picked), picked, hub)
    return spec, timed


def _column_facts(
    table: Table, timed: TimedTable | None, spec: SeriesFile, notes: list[str]
) -> dict[str, dict[str, Any]]:
    is_own = timed is not None and timed.table is table
    of_time = timed.times.columns if timed and is_own else []
    facts: dict[str, dict[str, Any]] = {}
    for column, kind in enumerate(table.kinds):
        if column in of_time or not (
            kind == NUMBER or (kind == BLANK and any(table.cells(column)))
        ):
            continue
        try:
            numbers = read_numbers(table, column, spec.decimal)
        except InputError as error:
            notes.append(str(error))
            continue
        if kind == BLANK and np.isnan(numbers.values).all():
            continue
        header = table.headers[column]
        name = header if header and header not in facts else f"{header} (column {column + 1})"
        plant = timed.plant if timed and is_own else None
        facts[name.strip()] = _figures(numbers, stated_unit(table, column, numbers.unit, plant))
    return facts


def _figures(numbers: Numbers, unit: str | None) -> dict[str, Any]:
    known: Floats = numbers.values[~np.isnan(numbers.values)]
    return {
        "count": len(known),
        "sum": float(known.sum()),
        "unit": unit,
        "min": float(known.min()) if len(known) else None,
        "max": float(known.max()) if len(known) else None,
        "missing": len(numbers.values) - len(known),
        "unreadable": int(numbers.unreadable.sum()),
    }


def _time_facts(timed: TimedTable, pieces: Pieces, zone: str | None) -> dict[str, Any]:
    """Return the facts about time. `first` and `last` are the starts of those two rows."""
    gaps = np.flatnonzero(np.isnan(pieces.values))
    first, last, end = (wall_time(edge, zone).isoformat() for edge in pieces.edges[[0, -2, -1]])
    minutes = timed.line.step_seconds / 60
    return {
        "step_minutes": int(minutes) if minutes.is_integer() else minutes,
        "first": first,
        "last": last,
        "end": end,
        "typical_year": timed.line.is_typical,
        "gap_count": len(gaps),
        "gaps": [
            {
                "from": wall_time(pieces.edges[gap], zone).isoformat(),
                "hours": float(pieces.edges[gap + 1] - pieces.edges[gap]) / SECONDS_PER_HOUR,
                "after": timed.table.where([pieces.rows[gap]]),
            }
            for gap in gaps[:_GAPS_LISTED]
        ],
    }


def _skipped_rows(table: Table) -> int:
    """Count the skipped totals, legends and remarks, which a note lists as in "4-9, 12"."""
    note = next((note for note in table.notes if note.startswith("left out as no data")), "")
    runs = re.findall(r"(\d[\d,]*) more|(\d+)(?:-(\d+))?", note)
    return sum(
        int(more.replace(",", "")) if more else int(last or first) - int(first) + 1
        for more, first, last in runs
    )


def _as_rows(columns: dict[str, dict[str, Any]]) -> list[list[str]]:
    rows = [["Column", "Unit", "Count", "Missing", "Sum", "Min", "Max"]]
    for header, own in columns.items():
        extremes = ["" if own[key] is None else f"{own[key]:,.6g}" for key in ("min", "max")]
        counts = [f"{own['count']:,}", f"{own['missing']:,}", f"{own['sum']:,.2f}"]
        rows.append([header, own["unit"] or "", *counts, *extremes])
    return rows
