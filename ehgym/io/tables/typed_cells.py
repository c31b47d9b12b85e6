"""Turns typed values, as in workbooks or JSON, into text cells that are unambiguous."""

from collections.abc import Sequence
from datetime import date, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd

from ehgym.errors import InputError
from ehgym.io.tables.cells import TEXT, usual_kind
from ehgym.io.tables.table import Row, Table, TypedNumber
from ehgym.io.tables.text import plain_characters, refuse_too_large


def as_cell(value: object) -> str:
    if isinstance(value, str):
        return plain_characters(value.replace("\0", ""))
    if isinstance(value, float | np.floating):
        return "" if value != value else TypedNumber(str(value).removesuffix(".0"))
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | np.integer | Decimal):
        return TypedNumber(value)
    if isinstance(value, date | time):
        return value.isoformat().replace("T", " ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, pd.Period):
        return as_cell(value.start_time)
    if isinstance(value, bytes):
        return as_cell(value.decode(errors="replace"))
    return f"({type(value).__name__})"


def table_of_columns(
    name: str, headers: Sequence[str], columns: list[list[str]], preamble: tuple[Row, ...] = ()
) -> Table:
    """Build the table for a format with explicit headers. Rows are numbered from 1."""
    refuse_too_large(
        name, sum(sum(map(len, column)) for column in columns if usual_kind(column) == TEXT)
    )
    rows = list(zip(*columns, strict=True))
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{name} is empty. Export it again, or correct 'file'.")
    return Table(
        name,
        [" ".join(header.split()) for header in headers],
        [rows[i] for i in filled],
        np.array(filled, dtype=np.int64) + 1,
        [usual_kind(column) for column in columns],
        preamble=preamble,
        row_word="row",
    )
