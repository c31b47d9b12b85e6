"""A finished piece of a run as a file: JSON and arrays, with nothing pickled."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ehgym.folders import write_whole

ARRAY = "__array__"


def write_piece(path: Path, piece: Any) -> None:
    """Store a piece's result, which may hold JSON data and NumPy arrays."""
    arrays: list[np.ndarray] = []

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a {type(value).__name__} cannot be stored")
        arrays.append(value)
        return {ARRAY: len(arrays)}

    text, content = json.dumps(piece, default=set_aside), io.BytesIO()
    np.savez_compressed(content, np.frombuffer(text.encode(), np.uint8), *arrays)
    write_whole(path, content.getvalue())


def read_piece(path: Path) -> Any:
    """Return a stored result, or None if it is missing or damaged and must be computed again."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            return json.loads(
                stored["arr_0"].tobytes(),
                object_hook=lambda keys: stored[f"arr_{keys[ARRAY]}"] if ARRAY in keys else keys,
            )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
