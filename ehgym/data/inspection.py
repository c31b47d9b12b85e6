"""`inspect`, which reports on a hub, or on any file that a hub can name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ehgym.arrays import Floats
from ehgym.data.site import Site, load_site
from ehgym.data.sources import MARKET_ROLES, SERIES_ROLES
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
    """Report what a hub, a data file or a pandas object holds.

    Args:
        source: A hub, a preset's name, a pandas object, or the path of a hub, series, charging
            log, weather, tariff or feeder file.
        timezone: The timezone of the hub that will use the file.
        keys: The keys that the hub file would give beside `file`, such as `decimal`.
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


def _named_series(site: Site) -> dict[str, Floats]:
    """Return the series of all the hub's primitives, by their dotted keys in the hub file."""
    primitives, truth = site.hub.primitives, site.truth
    series = {
        entry.name: values
        for role in SERIES_ROLES
        for entry, values in zip(primitives.series(role), truth.of(role), strict=False)
    }
    # A site holds these prices as spreads over the day-ahead price, with the fee included.
    for row, (name, market) in enumerate(site.hub.markets.items()):
        for role, fee_sign in zip(MARKET_ROLES, (1, -1), strict=True):
            spread = truth.of(role)[row] - fee_sign * market.imbalance_fee
            series[primitives.series(role)[row].name] = series[f"supply.{name}.price"] + spread
    return series


def _inspect_hub(source: str | Hub) -> Inspection:
    site = load_site(source)
    hub, clock, episodes = site.hub, site.clock, site.episodes
    series = {
        name: {"mean": float(values.mean()), "min": float(values.min()), "max": float(values.max())}
        for name, values in _named_series(site).items()
    }
    session_counts = {name: len(sessions) for name, sessions in site.sessions.items()}
    counts = {"episodes": len(episodes), "train": len(episodes.train), "test": len(episodes.test)}
    return Inspection(
        {
            "kind": "hub",
            "name": hub.name,
            "steps": clock.steps,
            "series": series,
            "cars": session_counts,
        }
        | counts
        | ({"feeder": feeder_facts(site.network)} if site.network else {}),
        [
            f"Hub {hub.name}: it loads.",
            f"Span: {clock.time(0)} to {clock.time(clock.steps)}, by {hub.step_minutes} min",
            "Episodes: {episodes}, with {train} for training and {test} for testing".format(
                **counts
            ),
            f"Carriers: {', '.join(hub.carriers)}",
            *(
                f"fleet.{name}: {count:,} charging sessions"
                for name, count in session_counts.items()
            ),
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
