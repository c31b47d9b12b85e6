"""Reads files that are not tables, such as tariffs and weather, and quotes text for TOML."""

import json
from pathlib import Path

from ehgym.io.tables.text import decode, read_bytes


def read_text(folder: Path, file: str) -> str:
    """Return a file's text, unpacked and decoded in the same way as a table."""
    return decode(read_bytes(folder / Path(file).expanduser(), file), file, None)


def toml_text(text: str) -> str:
    """Any text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
