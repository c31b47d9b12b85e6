"""Reads series and charging sessions from the files that a hub names."""

from ehgym.data.readers.reader import FileReader

__all__ = ["FileReader"]
