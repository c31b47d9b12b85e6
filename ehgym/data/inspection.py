"""Says what is recognised in any file that ehgym reads."""

import os
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ehgym.data.site import load_site
from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub
from ehgym.hub.files import SessionFile
from ehgym.hub.loading import checked, preset_names
from ehgym.hub.nesting import refuse_deep_nesting
from ehgym.hub.series_file import SeriesFile
from ehgym.hub.suites import task_hubs
from ehgym.io import FileReader
from ehgym.io.feeders.inspection import feeder_facts, feeder_lines, inspect_feeder
from ehgym.io.plain_text import read_text, toml_text
from ehgym.io.records import Inspection
from ehgym.io.series.inspection import inspect_series
from ehgym.io.sessions.inspection import inspect_sessions, looks_like_sessions
from ehgym.io.tariffs.urdb import unmodelled_features, urdb_rates
from ehgym.io.tariffs.urdb_records import choose_record, urdb_records
from ehgym.io.weather.formats import weather_format

STAND_IN = {
    "format": 1,
    "start": datetime(2023, 1, 1),
    "load": {"any": {"carrier": "any", "kw": 0}},
}


def inspect(
    source: Any, *, timezone: str | None = None, keys: Mapping[str, Any] | None = None
) -> Inspection:
    """What a series, log, weather, tariff, feeder or hub file holds, or a pandas object.

    `timezone` is the hub's. `keys` are those that the hub file would give beside `file`.
    """
    refuse_deep_nesting(keys, "keys")
    if isinstance(source, os.PathLike):
        source = os.fspath(source)
    if isinstance(source, Hub) or (isinstance(source, str) and _names_a_hub(source)):
        return _inspect_hub(source)
    if isinstance(source, str) and (found := _inspect_text(source, (keys or {}).get("label"))):
        return found

    hub = checked(Hub, STAND_IN | {"timezone": timezone}, "inspect")
    given = {"file": source, **(keys or {})}
    if found := inspect_feeder(hub, given, reader := FileReader(hub)):
        return found
    may_be_log, may_be_series = (
        given.keys() <= k.model_fields.keys() for k in (SessionFile, SeriesFile)
    )
    if may_be_log:
        log = checked(SessionFile, given, "inspect")
        table = reader.table(log)
        if not may_be_series or looks_like_sessions(table):
            return inspect_sessions(table, log, timezone)
    series = checked(SeriesFile, given, "inspect")
    return inspect_series(table if may_be_log else reader.table(series), series, hub)


def _names_a_hub(text: str) -> bool:
    return (
        text in (*preset_names(), *task_hubs())
        or text.lower().endswith(".toml")
        or Path(text).is_dir()
    )


def _inspect_text(file: str, label: Any) -> Inspection | None:
    """Weather and tariffs. PVGIS's hourly files are tables as well, and are shown as those."""
    try:
        text = read_text(Path.cwd(), file)
    except InputError:  # not text, so the table reader will say what it is
        return None
    with blamed_on(file):
        if weather_format(text) not in (None, "PVGIS hourly"):
            return _inspect_weather(file, text)
        if re.search(r'"(energyrate|demandrate|flatdemand)stru', text[:100_000], re.IGNORECASE):
            records = urdb_records(text)
            chosen = (
                choose_record(records[:1], None)
                if label is None
                else choose_record(records, str(label))
            )
            return _inspect_tariffs(file, [chosen, *(r for r in records if r is not chosen)])
    return None


def _inspect_weather(file: str, text: str) -> Inspection:
    from ehgym.hub.weather import WeatherProfile
    from ehgym.io.weather.output import hourly_output  # needs pvlib, which is slow to import
    from ehgym.io.weather.reading import read_weather

    weather, notes = read_weather(text), list[str]()
    units = {"ghi": "W/m2", "dni": "W/m2", "dhi": "W/m2", "temp_air": "°C", "wind_speed": "m/s"}
    values = {name: weather.column(name, notes) for name in units if name in weather.hours}
    columns = {
        name: {"unit": units[name], "count": len(v), "sum": float(v.sum()), "mean": float(v.mean())}
        | {"min": float(v.min()), "max": float(v.max())}
        for name, v in values.items()
    }
    tilt, azimuth = round(abs(weather.latitude)), 180 * (weather.latitude >= 0)
    yield_kwh = 8760 * hourly_output(weather, WeatherProfile(file=file), notes).mean()
    place = {key: getattr(weather, key) for key in ("latitude", "longitude", "utc_offset_hours")}
    return Inspection(
        {
            "kind": "weather",
            "format": weather.format,
            "rows": len(weather.hours),
            "columns": columns,
        }
        | place,
        [
            f"Weather ({weather.format}): {len(weather.hours):,} rows",
            f"Place: {weather.latitude:g}, {weather.longitude:g}, UTC{weather.utc_offset_hours:+g}",
            f"PV would yield {yield_kwh:,.0f} kWh per kW and year.",
        ],
        [["Column", "Mean", "Least", "Most"]]
        + [
            [f"{name}, {units[name]}", *(f"{column[k]:,.1f}" for k in ("mean", "min", "max"))]
            for name, column in columns.items()
        ],
        '[renewable.pv]\ncarrier = "electricity"\ncapacity_kw = 100\n'
        f"profile = {{ file = {toml_text(file)}, tilt = {tilt}, azimuth = {azimuth} }}",
        list(dict.fromkeys(notes)),
    )


def _inspect_tariffs(file: str, records: list[dict[str, Any]]) -> Inspection:
    record, rates = records[0], urdb_rates(records[0])
    features = unmodelled_features(record, needs_export_price=False)
    prices = np.unique(rates.price.round(8)).tolist()
    demand = {
        part: float(table.max()) for part, table in rates.demand_per_kw.items() if table.any()
    }
    facts = {"kind": "tariff", "name": str(record.get("name")), "prices_per_kwh": prices}
    facts |= {"demand_per_kw": demand, "not_modelled": features}
    facts |= {"fixed_per_month": rates.fixed_per_month, "fixed_per_day": rates.fixed_per_day}
    label = f", label = {toml_text(str(record.get('label')))}" * (len(records) > 1)
    others = [f"It also holds {r.get('label')} ({r.get('name')})." for r in records[1:21]]
    return Inspection(
        facts,
        [
            f"Tariff (URDB): {record.get('name')}, {record.get('utility')}",
            f"Energy per kWh: {', '.join(f'{price:g}' for price in prices)}",
            f"Demand per kW: {', '.join(f'{v:g} ({k})' for k, v in demand.items()) or 'none'}",
            f"Fixed: {rates.fixed_per_month:g} a month, {rates.fixed_per_day:g} a day",
        ],
        hub_lines='[supply.grid]\ncarrier = "electricity"\n'
        f"tariff = {{ file = {toml_text(file)}{label} }}",
        notes=[*(f"Not modelled: {k} ({v})." for k, v in features.items()), *rates.notes, *others],
    )


def _inspect_hub(source: str | Hub) -> Inspection:
    site = load_site(source)
    hub, clock, episodes = site.hub, site.clock, site.episodes
    series = {
        f"{table}.{name}.{key}": {
            "mean": float(v.mean()),
            "min": float(v.min()),
            "max": float(v.max()),
        }
        for table, key, rows in (
            ("load", "kw", site.truth.load_kw),
            ("renewable", "profile", site.truth.profile),
            ("supply", "price", site.truth.price),
        )
        for name, v in zip(getattr(hub, table), rows, strict=True)
    }
    cars = {name: len(sessions) for name, sessions in site.sessions.items()}
    counts = {"episodes": len(episodes), "train": len(episodes.train), "test": len(episodes.test)}
    return Inspection(
        {"kind": "hub", "name": hub.name, "steps": clock.steps, "series": series, "cars": cars}
        | counts
        | ({"feeder": feeder_facts(site.network)} if site.network else {}),
        [
            f"Hub {hub.name}: it loads.",
            f"Span: {clock.time(0)} to {clock.time(clock.steps)}, by {hub.step_minutes} min",
            "Episodes: {episodes}, with {train} for training and {test} for testing".format(
                **counts
            ),
            f"Carriers: {', '.join(hub.carriers)}",
            *(f"fleet.{name}: {count:,} cars" for name, count in cars.items()),
            *(feeder_lines(site.network) if site.network else ()),
        ],
        [["Series", "Mean", "Least", "Most"]]
        + [
            [
                name,
                *(f"{value:{',.4g' if abs(value) < 1000 else ',.0f'}}" for value in own.values()),
            ]
            for name, own in series.items()
        ],
        notes=list(site.notes),
    )
