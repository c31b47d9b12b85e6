"""Reads a pandas DataFrame or Series as a table."""

import numpy as np
import pandas as pd

from ehgym.io.tables.cells import STAMP_KINDS, usual_kind
from ehgym.io.tables.delimited import refuse_too_many
from ehgym.io.tables.table import Table
from ehgym.io.tables.typed_cells import as_cell, table_of_columns


def frame_table(frame: pd.DataFrame | pd.Series, name: str) -> Table:
    """Convert to a table. The index becomes the first column if it has a name or holds times."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else _header(frame.name))
    refuse_too_many(name, len(frame), frame.size, frame.shape[1])
    headers = [_header(label) for label in frame.columns]
    columns = [_cells(frame.iloc[:, i]) for i in range(len(headers))]
    for level, label in reversed(list(enumerate(frame.index.names))):
        cells = _cells(pd.Series(frame.index.get_level_values(level)))
        header = "time" if label is None else _header(label)
        is_copy = header in headers and columns[headers.index(header)] == cells
        if not is_copy and (label is not None or usual_kind(cells[:1000]) in STAMP_KINDS):
            headers.insert(0, "index" if header in headers else header)
            columns.insert(0, cells)
    return table_of_columns(name, headers, columns)


def _header(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = [*_cells(pd.Series(column.cat.categories)), ""]
        return [labels[code] for code in column.cat.codes.tolist()]
    if isinstance(column.dtype, pd.DatetimeTZDtype) or (
        isinstance(column.dtype, np.dtype) and column.dtype.kind == "M"
    ):
        return _stamps(column)
    # As a Python float, a float32 of 0.1 would gain digits.
    values = column.to_numpy() if column.dtype == np.float32 else column.tolist()
    return [as_cell(value) for value in values]


def _stamps(column: pd.Series) -> list[str]:
    """Format a whole column of times at once, which is much faster than one by one."""
    wall = column.dt.tz_localize(None)
    seconds = wall.dt.round("s").to_numpy("datetime64[s]")
    cells = [cell.replace("T", " ") for cell in np.datetime_as_string(seconds).tolist()]
    if column.dt.tz is not None:
        ahead = (wall - column.dt.tz_convert(None)).dt.total_seconds().fillna(0)
        minutes = (ahead // 60).astype(int).tolist()
        offsets = {m: f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
        cells = [cell + offsets[m] for cell, m in zip(cells, minutes, strict=True)]
    return ["" if cell.startswith("Na") else cell for cell in cells]
