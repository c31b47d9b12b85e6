"""Reads one sheet of an xlsx workbook as a table."""

import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from ehgym.errors import InputError
from ehgym.io.tables.cells import BLANK, TEXT, kind_of
from ehgym.io.tables.delimited import refuse_too_many
from ehgym.io.tables.layout import find_table
from ehgym.io.tables.sheet_choice import choose_sheet
from ehgym.io.tables.table import RawTable, Row, Table, TypedNumber
from ehgym.io.tables.text import refuse_too_large
from ehgym.io.tables.typed_cells import as_cell

_SAMPLE_ROWS = 300
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError)
_BAD_CONTENT = (LookupError, ValueError, TypeError, AttributeError)
_LITERALS = re.compile(r'"[^"]*"|\\.|_.|\[[^\]]*\]')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def workbook_table(raw: bytes, name: str, sheet: str | None) -> Table:
    """The table on `sheet`, or on the only sheet with data."""
    from openpyxl import load_workbook  # slow to import, and most hubs have no workbook

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of styles, which do not matter here
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            titles = [own.title for own in book.worksheets]
            title = choose_sheet(name, sheet, titles, [] if sheet else _likely(book, name))
            name = f"{name}, sheet '{title}'" if len(titles) > 1 else name
            rows = list(_rows(book[title], name))
            markup = zipfile.ZipFile(io.BytesIO(raw)).read(book[title]._worksheet_path)
    except InputError:
        raise
    except (*_DAMAGE, *_BAD_CONTENT):
        raise InputError(f"{name} is damaged or no workbook. Save it again as xlsx.") from None
    table = find_table(RawTable(name, rows, list(range(1, len(rows) + 1)), row_word="row"))
    _refuse_uncalculated(table, markup)
    if sheet is None and len(titles) > 1:
        note = "no other sheet shows a table. Set 'sheet' to read another."
        table = replace(table, notes=(*table.notes, note))
    return table


def _likely(book: Any, name: str) -> list[str]:
    """Return the sheets most likely to hold data, rather than notes, covers or hidden sheets."""
    ranks = {}
    for sheet in book.worksheets:
        rows = islice(filter(any, _rows(sheet, name)), _SAMPLE_ROWS)
        if patterns := Counter(tuple(map(kind_of, row)) for row in rows):
            has_data = any(_is_data(kinds, count) for kinds, count in patterns.items())
            ranks[sheet.title] = (has_data, sheet.sheet_state == "visible")
    return [title for title, rank in ranks.items() if rank == max(ranks.values())]


def _is_data(kinds: tuple[str, ...], count: int) -> bool:
    """Tell data from a cover page, which has only a few rows of a label and a value."""
    values = sum(kind not in (BLANK, TEXT) for kind in kinds)
    return values > 1 or (values == 1 and count > (10 if TEXT in kinds else 1))


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs write a wrong extent, which would cut the table
    cells = characters = 0
    for count, row in enumerate(sheet.iter_rows(), start=1):
        texts = tuple(map(_cell, row))
        cells, characters = cells + len(texts), characters + sum(map(len, texts))
        refuse_too_many(name, count, cells, len(texts))
        refuse_too_large(name, characters)
        yield texts


def _cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        if value.year <= 1900:  # a time of day such as 24:00, which counts from this day
            return as_cell(value - datetime(1899, 12, 31))
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        is_day = value.time() == time() and "h" not in cell.number_format.lower()
        return as_cell(value.date() if is_day else value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and "%" in cell.number_format and "%" in _LITERALS.sub("", cell.number_format):
        return TypedNumber(f"{value * 100:.15g}%")
    return as_cell(value)


def _refuse_uncalculated(table: Table, markup: bytes) -> None:
    """Refuse formulas that have no stored value, which would otherwise be read as empty cells."""
    lines = set(table.lines.tolist())
    found = list(_UNCALCULATED.finditer(markup)) if b"</f>" in markup else []
    # One or two rows of formulas below the data are totals.
    is_column = len({cell[2] for cell in found}) > 2
    if cell := next((cell for cell in found if is_column or int(cell[2]) in lines), None):
        raise table.error(
            f"the formula in {cell[1].decode()}{cell[2].decode()} has no saved value. "
            "Open the workbook in a spreadsheet program, and save it."
        )
