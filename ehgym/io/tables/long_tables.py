"""Finds the labels that separate the series of a long table, and writes them as TOML."""

import json
import re
from collections.abc import Mapping

from ehgym.arrays import Ints
from ehgym.io.tables.cells import NUMBER, TEXT
from ehgym.io.tables.table import Table


def telling_cells(table: Table, rows: Ints, value_column: int | None) -> dict[str, str]:
    """Given rows that share a time, return the cells, by header, that single out the first."""
    labels = {}
    for column, kind in enumerate(table.kinds):
        if kind in (TEXT, NUMBER) and column != value_column and table.headers[column]:
            cells = table.cells(column)
            here, overall = len({cells[row] for row in rows}), len(set(cells))
            # A number is a label only if the same few come again at every time.
            if here > 1 and (kind == TEXT or (overall <= 2 * here and 2 * overall <= len(cells))):
                labels[column] = (kind != TEXT, -here, overall)
    picked, left = {}, rows.tolist()
    for column in sorted(labels, key=lambda column: labels[column]):
        cells = table.cells(column)
        if len(same := [row for row in left if cells[row] == cells[rows[0]]]) < len(left):
            picked[table.headers[column]], left = cells[rows[0]], same
    return picked


def inline_table(keys: Mapping[str, object]) -> str:
    """TOML such as `{ file = "a.csv", scale = -1.0 }`."""
    pairs = (
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml_value(key)} = {toml_value(value)}"
        for key, value in keys.items()
    )
    return f"{{ {', '.join(pairs)} }}"


def toml_value(value: object) -> str:
    """Write text, a number, a boolean, a list, a time or a table as TOML."""
    if isinstance(value, Mapping):
        return inline_table(value)
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
