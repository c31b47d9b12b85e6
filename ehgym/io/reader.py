"""The way in to a hub's data files."""

from pathlib import Path

from ehgym.hub import Hub
from ehgym.hub.files import SessionFile, TableFile
from ehgym.hub.series_file import SeriesFile
from ehgym.io.records import Intervals, Quantity, SessionLog
from ehgym.io.series.reading import read_series
from ehgym.io.sessions.reading import read_sessions
from ehgym.io.tables.formats import read_table
from ehgym.io.tables.frames import frame_table
from ehgym.io.tables.row_choice import chosen_rows
from ehgym.io.tables.table import Table
from ehgym.io.tables.text import read_bytes


class FileReader:
    """Reads the files of one hub, each of them once. A bad file raises `InputError`."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._tables: dict[tuple[Path, str | None, str | None], Table] = {}

    def series(self, spec: SeriesFile, quantity: Quantity) -> Intervals:
        """A column over the file's whole extent, in the hub's units and with no gaps."""
        return read_series(self.table(spec), spec, quantity, self._hub)

    def sessions(self, spec: SessionFile) -> SessionLog:
        """A log's sessions in order of arrival. Impossible rows are skipped and counted."""
        return read_sessions(self.table(spec), spec, self._hub.timezone)

    def table(self, spec: TableFile) -> Table:
        """The rows that `spec` picks, as cells of text. Nothing later knows the format."""
        if not isinstance(spec.file, str):
            return chosen_rows(frame_table(spec.file, spec.name), spec)
        path = self._hub.folder / Path(spec.file).expanduser()
        key = (path, spec.encoding, spec.sheet)
        if key not in self._tables:
            raw = read_bytes(path, spec.name)
            self._tables[key] = read_table(raw, spec.name, spec.encoding, spec.sheet)
        return chosen_rows(self._tables[key], spec)
