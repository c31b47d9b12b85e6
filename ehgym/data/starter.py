"""Writes a preset into a folder, as the start of a user's own hub."""

import os
from pathlib import Path

from ehgym.errors import InputError
from ehgym.hub.loading import PRESET_FOLDER, preset_names
from ehgym.settings import require_choice


def write_preset(folder: str | os.PathLike[str], preset: str = "office") -> Path:
    """Write a commented `hub.toml` and its data. No file is overwritten. Returns the hub file."""
    require_choice("The preset", preset, preset_names())
    contents = {"hub.toml": (PRESET_FOLDER / f"{preset}.toml").read_bytes()}
    if preset == "office":
        from ehgym.data.office import office_table  # needs pvlib, which is slow to import

        contents["office.csv"] = office_table().to_csv(lineterminator="\n").encode()
    path = Path(folder).expanduser()
    if taken := [name for name in contents if (path / name).exists()]:
        raise InputError(f"{path / taken[0]} would be overwritten. Choose another folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            (path / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write into {path}: {error.strerror}.") from None
    return path / "hub.toml"
