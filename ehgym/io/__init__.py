"""Reads files as people have them: series, charging logs, tariffs, weather and feeders."""

from ehgym.io.reader import FileReader

__all__ = ["FileReader"]
