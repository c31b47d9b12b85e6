"""The way in to a hub's data files."""

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.data.records import Intervals, Quantity, SessionLog
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.files import SeriesFile, SessionFile


class FileReader:
    """Reads the files of one hub, each of them once."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._tables: dict[str, pd.DataFrame] = {}

    def series(self, spec: SeriesFile, quantity: Quantity) -> Intervals:
        """A column over the file's whole extent, in the hub's units."""
        table = self._table(spec.file)
        starts = self._instants(table.iloc[:, 0]).astype(np.int64)
        values = table[spec.column or table.columns[1]].to_numpy(float) * spec.scale
        return Intervals(np.append(starts, 2 * starts[-1] - starts[-2]), values)

    def sessions(self, spec: SessionFile) -> SessionLog:
        """A log's sessions in order of arrival."""
        table = self._table(spec.file).sort_values("arrival", kind="stable")
        times = table.reindex(columns=["arrival", "departure", "stated_departure"])
        arrival, departure, stated = (self._instants(times[name]) for name in times)
        amounts = table.reindex(columns=["energy_kwh", "capacity_kwh", "arrival_soc", "target_soc"])
        return SessionLog(
            arrival.astype(np.int64), departure.astype(np.int64), stated, *amounts.to_numpy(float).T
        )

    def _table(self, file: str) -> pd.DataFrame:
        if file not in self._tables:
            try:
                self._tables[file] = pd.read_csv(self._hub.folder / file)
            except OSError as error:
                raise InputError(f"{file}: {error.strerror}. Check 'file'.") from None
        return self._tables[file]

    def _instants(self, cells: pd.Series) -> Floats:
        stamps = pd.to_datetime(cells).dt.tz_localize(self._hub.timezone or "UTC")
        return (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)
