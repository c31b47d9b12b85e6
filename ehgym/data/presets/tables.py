"""The presets' data files, which are computed on demand instead of being shipped."""

from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd

from ehgym.errors import InputError, suggest
from ehgym.hub.series_file import SeriesFile
from ehgym.io.records import Intervals
from ehgym.io.times.instants import instant_of

# Imported when first used, since the office needs pvlib, which is slow to import.
PRESET_TABLES = {
    "office.csv": ("office", "office_table"),
    "home.csv": ("home", "home_table"),
    "house.csv": ("house", "house_table"),
    "depot.csv": ("depot", "depot_table"),
    "industrial-park.csv": ("seasonal", "park_table"),
    "market.csv": ("market", "market_table"),
    "micro-energy.csv": ("seasonal", "zone_table"),
}


def preset_table(file: str) -> pd.DataFrame:
    """Return a preset's table, indexed by local standard time."""
    module, function = PRESET_TABLES[file]
    return getattr(import_module(f"ehgym.data.presets.{module}"), function)()


@cache
def preset_csv(file: str) -> bytes:
    """Return a preset's table as a CSV file that the user can edit."""
    return preset_table(file).to_csv(lineterminator="\n").encode()


def preset_series(spec: SeriesFile, timezone: str | None) -> Intervals:
    """Return one column of a preset's table, as if it had been read from a file."""
    if spec.model_fields_set - {"file", "column", "scale"}:
        raise InputError("a preset's series takes only 'column' and 'scale'. Run `ehgym init`.")
    table = preset_table(str(spec.file))
    if spec.column not in table:
        raise InputError(f"no column '{spec.column}'. {suggest(str(spec.column), table.columns)}")
    first = instant_of(table.index[0].to_pydatetime(), timezone)
    seconds = round((table.index[1] - table.index[0]).total_seconds())
    edges = first + seconds * np.arange(len(table) + 1)
    return Intervals(edges, table[spec.column].to_numpy() * spec.scale)
