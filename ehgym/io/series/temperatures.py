"""Converts a column of temperatures to °C, and checks that they are plausible."""

from dataclasses import replace

import numpy as np

from ehgym.io.series.repairs import Pieces
from ehgym.io.tables.table import Table
from ehgym.io.units.conversion import Unit

# Weather services write a missing value as -999, 999.9, -9999 or the like.
_SMALLEST_MISSING_MARK = 900.0
_COLDEST_C, _HOTTEST_C = -100.0, 150.0
# No outdoor air is hotter, so a higher value with no unit is probably in °F or K.
_HOTTEST_AIR_C = 60.0


def in_celsius(
    table: Table, column: int, pieces: Pieces, unit: Unit | None, scale: float, notes: list[str]
) -> Pieces:
    """Return the column in °C. `scale` comes first, so that tenths of a degree can be read."""
    values = pieces.values * scale
    is_mark = np.abs(values) >= _SMALLEST_MISSING_MARK
    if is_mark.any() and (np.abs(values) < _SMALLEST_MISSING_MARK).any():
        lines = table.where(pieces.rows[is_mark])
        notes.append(f"values such as {pieces.values[is_mark][0]:g} count as missing ({lines}).")
        values = np.where(is_mark, np.nan, values)

    if unit is None:
        notes.append("no unit is stated, so it is taken as °C. If not, set 'unit'.")
    elif unit.offset:
        notes.append(f"converted from '{unit.text}' to °C.")
        values = values * unit.factor + unit.offset
    is_implausible = (values < _COLDEST_C) | (values > (_HOTTEST_C if unit else _HOTTEST_AIR_C))
    if is_implausible.any():
        raise table.error(
            f"{table.listed([column])} would be {values[is_implausible][0]:g} °C. Set 'unit' to "
            '"°C", "°F" or "K", set scale = 0.1 for tenths of a degree, or empty a faulty cell.',
            pieces.rows[is_implausible],
        )
    return replace(pieces, values=values)
