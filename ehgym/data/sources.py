"""Finds each series and session log that a hub names, and lays the series on its steps."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.clock import SECONDS_PER_DAY, Clock, wall_time
from ehgym.data.readers import FileReader
from ehgym.data.records import Intervals, Quantity, SessionLog
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.loading import PRESET_FOLDER
from ehgym.hub.series import DayScenarios
from ehgym.hub.series_file import SeriesFile

SERIES_KEYS: dict[str, tuple[str, Quantity]] = {
    "kw": ("load", "power"),
    "profile": ("renewable", "profile"),
    "price": ("supply", "price"),
    "export_price": ("supply", "price"),
    "co2_kg_per_kwh": ("supply", "carbon"),
    "shortage_price": ("market", "price"),
    "surplus_price": ("market", "price"),
}
AT_DAY_AHEAD_PRICE = np.nan


@dataclass(frozen=True)
class SeriesSource:
    """One series of the hub, read but not yet laid on its steps."""

    name: str
    key: str
    content: list[float] | Intervals | DayScenarios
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
        for label, given, known_hours in _given(hub, table, key):
            with blamed_on(hub, label):
                if given is None:
                    raise InputError("tariff files are not billed yet. Give a 'price' series.")
                if isinstance(given, SeriesFile):
                    given = _read_file(hub, reader, given, quantity)
                elif not isinstance(given, DayScenarios):
                    # It repeats every day, so its past already shows its future.
                    given, known_hours = given if isinstance(given, list) else [given], np.inf
                sources.append(SeriesSource(label, key, given, known_hours))
    return sources


def _given(hub: Hub, table: str, key: str) -> Iterator[tuple[str, Any, float]]:
    """Each such series' label, its entry in the hub file, and how far ahead it is published."""
    if table == "market":
        for name, market in hub.markets.items():
            own = key if getattr(market, key) is not None else "real_time_price"
            given = getattr(market, own)
            yield f"supply.{name}.market.{own}", AT_DAY_AHEAD_PRICE if given is None else given, 0.0
    else:
        for name, component in getattr(hub, table).items():
            hours = component.published_hours if key.endswith("price") else 0.0
            yield f"{table}.{name}.{key}", getattr(component, key), hours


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
    elif isinstance(source.content, DayScenarios):
        courses, weights = day_courses(source.content, clock)
        rng = np.random.default_rng([source.content.seed, zlib.crc32(source.name.encode())])
        values = courses[
            rng.choice(len(weights), clock.day[-1] + 1, p=weights)[clock.day], clock.slot
        ]
    else:
        values = _by_slot(source.content, clock)[clock.slot]
    if source.key in ("kw", "profile") and values.min() < 0:
        step = int(np.argmax(values < 0))
        raise InputError(
            f"it is {values[step]:g} at {clock.time(step)}, and cannot be negative. Give "
            "generation as a renewable, or set scale = -1 if a file's sign is reversed."
        )
    return values


def day_courses(given: DayScenarios, clock: Clock) -> tuple[Floats, Floats]:
    """The scenarios by slot of the day, and their probabilities."""
    weights = np.array(given.probabilities)
    return np.array([_by_slot(day, clock) for day in given.scenarios]), weights / weights.sum()


def _by_slot(day: list[float], clock: Clock) -> Floats:
    # Time counts in 1/len(day) seconds here, so that every edge is a whole number.
    two_days = Intervals(SECONDS_PER_DAY * np.arange(2 * len(day) + 1), np.array(day * 2))
    offset = clock.wall[0] % clock.step_seconds
    edges = offset + clock.step_seconds * np.arange(clock.steps_per_day + 1)
    return two_days.averaged(edges * len(day))


def _read_file(hub: Hub, reader: FileReader, spec: SeriesFile, quantity: Quantity) -> Intervals:
    if hub.folder != PRESET_FOLDER or spec.file != "office.csv":
        return reader.series(spec, quantity)
    from ehgym.data.office import office_series  # needs pvlib, which is slow to import

    if spec.model_fields_set - {"file", "column", "scale"}:
        raise InputError("a preset's series takes only 'column' and 'scale'. Run `ehgym init`.")
    return office_series(spec, hub.timezone)
