"""Tariffs in the hub file."""

from ehgym.hub.table import Name, Table


class TariffFile(Table):
    """A utility tariff."""

    file: Name
    """Path, relative to the hub file."""
