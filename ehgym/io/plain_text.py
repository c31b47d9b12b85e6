"""Files that are not tables, such as tariffs and weather, and text for hub files."""

import json
from pathlib import Path

from ehgym.io.tables.text import decode, read_bytes


def read_text(folder: Path, file: str) -> str:
    """Unpacked and decoded as tables are."""
    return decode(read_bytes(folder / Path(file).expanduser(), file), file, None)


def toml_text(text: str) -> str:
    """Any text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
