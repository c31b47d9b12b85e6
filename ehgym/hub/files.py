"""The tables of a hub file that point at data files."""

from ehgym.hub.table import Name, Table


class SeriesFile(Table):
    """A column of a file with time stamps."""

    file: Name
    """Path, relative to the hub file."""
    column: Name | None = None
    """Header of the column. May be left out when the file has only one column of numbers."""
    scale: float = 1.0
    """Factor on every value."""
    unit: Name | None = None
    """Unit of the values in the file."""


class SessionFile(Table):
    """A log with one charging session per row."""

    file: Name
    """Path, relative to the hub file."""


class TariffFile(Table):
    """A utility tariff."""

    file: Name
    """Path, relative to the hub file."""
