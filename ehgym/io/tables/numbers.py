"""Reads a column of numbers, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.io.tables.cells import NUMBER, by_shape, is_missing, match_number
from ehgym.io.tables.table import Table, TypedNumber
from ehgym.io.units.conversion import is_unit

_LARGEST = 1e20
_GROUPING = "'\u2019 \u00a0\u202f\u2009"
_FORMS = {
    decimal: re.compile(
        rf"(0*|0{{1,3}}([{other}{_GROUPING}]000)+|00?({other}00)+{other}000)"
        rf"([{decimal}]0*)?([eE][-+]?0+)?"
    )
    for decimal, other in ((".", ","), (",", r"\."))
}


@dataclass(frozen=True)
class Numbers:
    """A column's values. They are NaN where a cell is missing or unreadable."""

    values: Floats
    unreadable: Bools
    unit: str
    """What follows the number in every cell, as in "7.5 kWh" or "80%"."""


def read_numbers(table: Table, column: int, decimal: str | None = None) -> Numbers:
    """Read a column of numbers. If the decimal mark is ambiguous and not given, refuse it."""
    cells = np.array(table.cells(column), dtype=object)
    values, unreadable = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    units: dict[str, int] = {}
    for shape, rows, mark in _groups(table, column, decimal):
        plain = str.maketrans(mark, ".", _GROUPING + ("," if mark == "." else "."))
        found = match_number(shape)
        unit = (found["unit"] or "") if found else ""
        if not found or not _FORMS[mark].fullmatch(found["digits"]) or not is_unit(unit or "%"):
            unreadable[rows] = not is_missing(shape)
            continue
        digits, (begin, end) = cells[rows].tolist(), found.span("digits")
        if end - begin < len(shape):
            digits = [cell[begin:end] for cell in digits]
        values[rows] = np.array("\0".join(digits).translate(plain).split("\0"), dtype=float)
        if (
            found["open"]
            or found["minus"]
            or found["late_sign"]
            or found["sign"] not in (None, "+")
        ):
            values[rows] *= -1
        if values[rows].any():
            units.setdefault(unit, int(rows[0]))
    if len(units) > 1:
        first, other = list(units.values())[:2]
        raise table.error(
            f"'{cells[first]}' and '{cells[other]}' in {table.listed([column])} are not in one "
            "unit. Write the whole column alike.",
            [first, other],
        )
    unreadable |= np.abs(values) > _LARGEST
    return Numbers(np.where(unreadable, np.nan, values), unreadable, next(iter(units), ""))


def refuse_unreadable(table: Table, column: int, numbers: Numbers) -> None:
    """Raises an error that shows the first cell that is neither a number nor missing."""
    if len(rows := np.flatnonzero(numbers.unreadable)):
        raise table.error(
            f"'{table.cells(column)[rows[0]][:60]}' in {table.listed([column])} is not a number. "
            "Correct or empty the cell, or set 'decimal' if the decimal mark is misread.",
            rows,
        )


def _groups(table: Table, column: int, decimal: str | None) -> Iterator[tuple[str, Ints, str]]:
    """Group the cells by shape, each group with its rows and its decimal mark.

    Only numbers that are stored as text can have a decimal comma.
    """
    cells = table.cells(column)
    is_typed = np.array(
        [column < len(row) and isinstance(row[column], TypedNumber) for row in table.rows], bool
    )
    written = ["" if typed else cell for cell, typed in zip(cells, is_typed.tolist(), strict=True)]
    decimal = decimal or _find_decimal(table, column, written)
    for shape, rows in by_shape(cells):
        for mark, part in ((".", rows[is_typed[rows]]), (decimal, rows[~is_typed[rows]])):
            if len(part):
                yield shape, part, mark


def _find_decimal(table: Table, column: int, written: list[str]) -> str:
    proofs, unclear = _decimal_proofs(written)
    if len(proofs) == 2:
        point, comma = (table.cells(column)[proofs[mark]] for mark in ".,")
        raise table.error(
            f"{table.listed([column])} has a decimal point in '{point}' and a decimal comma in "
            f"'{comma}'. Write the whole column alike.",
            list(proofs.values()),
        )
    if proofs or unclear is None:
        return next(iter(proofs), ".")
    cell = table.cells(column)[unclear]
    if "." in cell and not table.may_group_with_points:
        # Only a decimal comma elsewhere in the file casts doubt on a point.
        return "," if _marks_elsewhere(table, column) == {","} else "."
    marks = _marks_elsewhere(table, column)
    if len(marks) == 1:
        return marks.pop()
    mark, other = (",", ".") if "," in cell else (".", ",")
    raise table.error(
        f"in '{cell}' in {table.listed([column])}, '{mark}' may mark decimals or thousands. "
        f'Set decimal = "{mark}" for decimals, or decimal = "{other}" for thousands.',
        [unclear],
    )


def _marks_elsewhere(table: Table, column: int) -> set[str]:
    others = [i for i, kind in enumerate(table.kinds) if kind == NUMBER and i != column]
    sample = table.rows[:: len(table.rows) // 500 + 1]
    cells = [row[i] for row in sample for i in others[:50] if i < len(row)]
    written = [cell.strip() for cell in cells if not isinstance(cell, TypedNumber)]
    return set(_decimal_proofs(written)[0])


def _decimal_proofs(cells: list[str]) -> tuple[dict[str, int], int | None]:
    """Look for evidence of the decimal mark.

    Return, for each mark, a row that can only be read with it, and also a row whose value depends
    on the mark.
    """
    proofs: dict[str, int] = {}
    unclear = None
    for shape, rows in by_shape(cells):
        found = match_number(shape)
        if not found or not re.search("[.,]", digits := found["digits"]):
            continue
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], int(rows[0]))
        elif fitting:
            # No group of thousands follows a leading zero, or another kind of grouping.
            mark, begin = "," if "," in digits else ".", found.start("digits")
            is_grouped = any(space in digits for space in _GROUPING)
            proof = next((i for i in rows.tolist() if is_grouped or cells[i][begin] == "0"), None)
            if proof is not None:
                proofs.setdefault(mark, proof)
            elif unclear is None:
                unclear = int(rows[0])
    return proofs, unclear
