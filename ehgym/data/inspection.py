"""Says what is recognised in any file that ehgym reads."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ehgym.data.site import load_site
from ehgym.hub import Hub
from ehgym.hub.loading import preset_names
from ehgym.hub.nesting import refuse_deep_nesting
from ehgym.hub.suites import task_hubs
from ehgym.io.feeders.inspection import feeder_facts, feeder_lines
from ehgym.io.inspection import inspect_file
from ehgym.io.records import Inspection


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
    return inspect_file(source, timezone, keys or {})


def _names_a_hub(text: str) -> bool:
    return (
        text in (*preset_names(), *task_hubs())
        or text.lower().endswith(".toml")
        or Path(text).is_dir()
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
