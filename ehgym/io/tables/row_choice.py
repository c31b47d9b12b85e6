"""Keeps the rows that the keys `where`, `site` and `station` pick."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ehgym.arrays import Bools
from ehgym.hub.files import SessionFile, TableFile
from ehgym.io.sessions.columns import find_place_columns
from ehgym.io.tables.cells import NUMBER, TEXT, usual_kind
from ehgym.io.tables.sheet_choice import quoted
from ehgym.io.tables.table import Table

_Value = str | int | float
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")


def chosen_rows(table: Table, spec: TableFile) -> Table:
    """The rows that meet every condition. They keep their line numbers."""
    conditions = [("where", [table.find(h, "where")], wanted) for h, wanted in spec.where.items()]
    if isinstance(spec, SessionFile):
        for place, wanted in (("site", spec.site), ("station", spec.station)):
            if wanted is not None:
                conditions.append((place, _place_columns(table, place), wanted))
    if not conditions:
        return table
    is_kept, labels = np.ones(len(table.rows), bool), set()
    for key, columns, wanted in conditions:
        values = wanted if isinstance(wanted, list) else [wanted]
        column, is_match = _matches(table, key, columns, values)
        if not (is_kept & is_match).any():
            raise table.error(
                f"no row meets all conditions. In the rows that the others keep, "
                f"{table.listed([column])} is {_present(table, column, is_kept)}. Correct '{key}'."
            )
        is_kept &= is_match
        labels.add(column)
    kept = np.flatnonzero(is_kept)
    rows = [table.rows[i] for i in kept.tolist()]
    kinds = [usual_kind(r[i] for r in rows if i < len(r)) for i in range(len(table.headers))]
    # A meter's number is a label, and must not be taken for the series.
    kinds = [TEXT if i in labels and kind == NUMBER else kind for i, kind in enumerate(kinds)]
    return replace(table, rows=rows, lines=table.lines[kept], kinds=kinds)


def _place_columns(table: Table, place: str) -> list[int]:
    if columns := find_place_columns(table, place):
        return columns
    raise table.error(
        f"no column is recognised as the {place}. In place of '{place}', write "
        f'where = {{ "header" = "value" }}, choosing from {table.listed()}.'
    )


def _matches(table: Table, key: str, columns: list[int], values: list[_Value]) -> tuple[int, Bools]:
    """The first column that has all the values, since a log may have a name and an id."""
    absent = []
    for column in columns:
        present = set(table.cells(column))
        spellings = [_spellings(value, present) for value in values]
        if all(spellings):
            cells = set().union(*spellings)
            return column, np.array([cell in cells for cell in table.cells(column)], bool)
        absent.append((column, [v for v, own in zip(values, spellings, strict=True) if not own]))
    column, lacking = min(absent, key=lambda pair: len(pair[1]))
    raise table.error(
        f"no row has '{lacking[0]}' in {table.listed([column])}. "
        f"In '{key}', choose from {_present(table, column, np.ones(len(table.rows), bool))}."
    )


def _spellings(value: _Value, present: set[str]) -> set[str]:
    """Return the cells that match `value` exactly, or else but for case, spaces and zeros."""
    if isinstance(value, str) and value in present:
        return {value}
    wanted = _loosely(str(value))
    return {cell for cell in present if _loosely(cell) == wanted}


def _loosely(cell: str) -> str | Decimal:
    cell = " ".join(cell.split()).casefold()
    return Decimal(cell) if _PLAIN_NUMBER.fullmatch(cell) else cell


def _present(table: Table, column: int, among: Bools) -> str:
    cells = table.cells(column)
    return quoted(sorted({cells[i] for i in np.flatnonzero(among).tolist()}))
