"""Output folders: each records what made it, and is never mixed with another run's files."""

import hashlib
import itertools
import json
import os
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ehgym.data.site import Site
from ehgym.errors import InputError

FORMAT = 1
RECORD = "run.json"
PACKAGES = (
    "ehgym",
    "numpy",
    "numba",
    "gymnasium",
    "casadi",
    "highspy",
    "stable-baselines3",
    "torch",
)


def describe(site: Site) -> dict[str, str]:
    """The hub's name, and a digest of its description and data."""
    digest = hashlib.sha256(site.hub.model_dump_json(exclude_defaults=True).encode())
    for table in (site.truth.values, site.charges.rate_per_kw, site.charges.fixed_cost):
        digest.update(table.tobytes())
    for stays in site.stays.values():
        for field in stays.dtype.names or ():
            digest.update(stays[field].tobytes())
    return {"hub": site.hub.name, "hub_sha256": digest.hexdigest()}


def unused_folder(stem: str) -> Path:
    """`results/STEM-N`, with the first N that is free."""
    folders = (Path("results") / f"{stem}-{number}" for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def claim_folder(
    folder: str | os.PathLike[str], settings: Mapping[str, Any], files: tuple[str, ...]
) -> Path:
    """Makes the folder ready for `files`. Only the same run may write over them."""
    path = Path(folder).expanduser()
    settings = json.loads(json.dumps(settings))
    if (path / RECORD).exists():
        earlier = read_record(path).get("settings", {})
        differing = [key for key in settings | earlier if earlier.get(key) != settings.get(key)]
        if differing:
            raise InputError(
                f"{path} holds a run that differs in: {', '.join(differing)}. "
                "Choose another folder, or delete that one."
            )
    elif taken := [name for name in files if (path / name).exists()]:
        raise InputError(f"{path / taken[0]} would be overwritten. Choose another folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}.") from None
    return path


def write_record(folder: Path, settings: Mapping[str, Any], results: Mapping[str, Any]) -> None:
    """Writes `run.json`."""
    record = {"format": FORMAT, "settings": settings, "results": results, "versions": _versions()}
    write_whole(folder / RECORD, json.dumps(record, indent=2, allow_nan=False).encode())


def read_record(folder: Path) -> dict[str, Any]:
    """Reads `run.json`."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        is_newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder / RECORD} is not from ehgym. Choose another folder.") from None
    if is_newer:
        raise InputError(f"{folder} was written by a newer ehgym. Upgrade ehgym.")
    return record


def write_whole(path: Path, content: bytes) -> None:
    """A reader finds the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)


def _versions() -> dict[str, str]:
    versions = {}
    for package in PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
