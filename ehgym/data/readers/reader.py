"""The way in to a hub's data files."""

from pathlib import Path

from ehgym.data.readers.delimited import split_text
from ehgym.data.readers.layout import find_table
from ehgym.data.readers.series import read_series
from ehgym.data.readers.sessions import read_sessions
from ehgym.data.readers.table import Table
from ehgym.data.readers.text import decode, read_bytes
from ehgym.data.records import Intervals, Quantity, SessionLog
from ehgym.hub import Hub
from ehgym.hub.files import SessionFile, TableFile
from ehgym.hub.series_file import SeriesFile


class FileReader:
    """Reads the files of one hub, each of them once. A bad file raises `InputError`."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._tables: dict[tuple[Path, str | None], Table] = {}

    def series(self, spec: SeriesFile, quantity: Quantity) -> Intervals:
        """A column over the file's whole extent, in the hub's units and with no gaps."""
        return read_series(self.table(spec), spec, quantity, self._hub)

    def sessions(self, spec: SessionFile) -> SessionLog:
        """A log's sessions in order of arrival. Impossible rows are skipped and counted."""
        return read_sessions(self.table(spec), spec, self._hub.timezone)

    def table(self, spec: TableFile) -> Table:
        """Every format becomes a grid of cells here. Nothing later knows the format."""
        path = self._hub.folder / Path(spec.file).expanduser()
        key = (path, spec.encoding)
        if key not in self._tables:
            text = decode(read_bytes(path, spec.file), spec.file, spec.encoding)
            self._tables[key] = find_table(split_text(text, spec.file))
        return self._tables[key]
