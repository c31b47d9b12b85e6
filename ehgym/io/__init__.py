"""Reads series and charging sessions from the files that a hub names."""

from ehgym.io.reader import FileReader

__all__ = ["FileReader"]
