"""Finds each series and session log that a hub names, and lays the series on its steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.clock import SECONDS_PER_DAY, Clock, wall_time
from ehgym.data.readers import FileReader
from ehgym.data.records import Intervals, Quantity, SessionLog
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.files import SeriesFile
from ehgym.hub.loading import PRESET_FOLDER

SERIES_KEYS: dict[str, tuple[str, Quantity]] = {
    "kw": ("load", "power"),
    "profile": ("renewable", "profile"),
    "price": ("supply", "price"),
    "export_price": ("supply", "price"),
    "co2_kg_per_kwh": ("supply", "carbon"),
}


@dataclass(frozen=True)
class SeriesSource:
    """One series of the hub, read but not yet laid on its steps."""

    name: str
    key: str
    content: list[float] | Intervals
    known_hours: float
    """How far ahead a controller may see it."""


@contextmanager
def blamed_on(hub: Hub, key: str) -> Iterator[None]:
    """Adds the hub file and the key to an input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{hub.label}: {key}: {error}") from None


def read_series(hub: Hub, reader: FileReader) -> list[SeriesSource]:
    """Every series of the hub, grouped by key and then in file order."""
    sources = []
    for key, (table, quantity) in SERIES_KEYS.items():
        for name, component in getattr(hub, table).items():
            given, label = getattr(component, key), f"{table}.{name}.{key}"
            with blamed_on(hub, label):
                if given is None:
                    raise InputError("tariff files are not billed yet. Give a 'price' series.")
                if isinstance(given, SeriesFile):
                    hours = component.published_hours if quantity == "price" else 0.0
                    content = _read_file(hub, reader, given, quantity)
                    sources.append(SeriesSource(label, key, content, hours))
                else:
                    # It repeats every day, so its past already shows its future.
                    day = given if isinstance(given, list) else [given]
                    sources.append(SeriesSource(label, key, day, np.inf))
    return sources


def read_logs(hub: Hub, reader: FileReader) -> dict[str, SessionLog]:
    """The session log of each fleet that has one."""
    logs = {}
    for name, fleet in hub.fleet.items():
        if fleet.sessions is not None:
            with blamed_on(hub, f"fleet.{name}.sessions"):
                logs[name] = reader.sessions(fleet.sessions)
    return logs


def lay_on_steps(source: SeriesSource, clock: Clock) -> Floats:
    """The series' mean in each step."""
    if isinstance(source.content, Intervals):
        first, last = source.content.edges[[0, -1]]
        if first > clock.edges[0] or last < clock.edges[-1]:
            raise InputError(
                f"the file runs from {wall_time(first, clock.timezone)} to "
                f"{wall_time(last, clock.timezone)}, and the hub from {clock.time(0)} to "
                f"{clock.time(clock.steps)}. Change 'start' or 'days'."
            )
        values = source.content.averaged(clock.edges)
    else:
        values = _repeat_daily(source.content, clock)
    if source.key in ("kw", "profile") and values.min() < 0:
        step = int(np.argmax(values < 0))
        raise InputError(
            f"it is {values[step]:g} at {clock.time(step)}, and cannot be negative. Give "
            "generation as a renewable, or set scale = -1 if a file's sign is reversed."
        )
    return values


def _repeat_daily(day: list[float], clock: Clock) -> Floats:
    # Time counts in 1/len(day) seconds here, so that every edge is a whole number.
    two_days = Intervals(SECONDS_PER_DAY * np.arange(2 * len(day) + 1), np.array(day * 2))
    offset = clock.wall[0] % clock.step_seconds
    edges = offset + clock.step_seconds * np.arange(clock.steps_per_day + 1)
    return two_days.averaged(edges * len(day))[clock.slot]


def _read_file(hub: Hub, reader: FileReader, spec: SeriesFile, quantity: Quantity) -> Intervals:
    if hub.folder != PRESET_FOLDER or spec.file != "office.csv":
        return reader.series(spec, quantity)
    from ehgym.data.office import office_series  # needs pvlib, which is slow to import

    if spec.model_fields_set - {"file", "column", "scale"}:
        raise InputError("a preset's series takes only 'column' and 'scale'. Run `ehgym init`.")
    return office_series(spec, hub.timezone)
