import pytest

from ehgym.hub import Hub
from ehgym.hub.files import SessionFile
from ehgym.hub.series_file import SeriesFile
from ehgym.io import FileReader


@pytest.fixture
def reader_of(tmp_path, monkeypatch):
    """Writes data.csv, and gives the reader of a hub beside it."""
    monkeypatch.chdir(tmp_path)

    def make(content, hub=None):
        (tmp_path / "data.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        keys = {"format": 1, "start": "2024-07-13", "load": {"a": {"carrier": "e", "kw": 1.0}}}
        return FileReader(Hub.model_validate(keys | (hub or {})))

    return make


@pytest.fixture
def series(reader_of):
    def read(content, quantity="power", hub=None, **keys):
        return reader_of(content, hub).series(SeriesFile(file="data.csv", **keys), quantity)

    return read


@pytest.fixture
def sessions(reader_of):
    def read(content, hub=None, **keys):
        return reader_of(content, hub).sessions(SessionFile(file="data.csv", **keys))

    return read


@pytest.fixture
def times():
    """Instants as text, to the minute."""
    return lambda instants: [str(t)[:16] for t in instants.astype("int64").astype("datetime64[s]")]
