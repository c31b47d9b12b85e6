"""A hub together with its data."""

import os
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.arrivals import draw_patterns, draw_sessions
from ehgym.data.billing import MonthlyCharges, monthly_charges
from ehgym.data.clock import Clock, instant_of, wall_time
from ehgym.data.episodes import Episodes, cut_episodes
from ehgym.data.outlook import Outlook
from ehgym.data.readers import FileReader
from ehgym.data.records import Intervals, SessionLog
from ehgym.data.sources import (
    SERIES_KEYS,
    SeriesSource,
    blamed_on,
    lay_on_steps,
    read_logs,
    read_series,
)
from ehgym.data.stays import place_stays
from ehgym.errors import InputError
from ehgym.hub import Hub, load_hub
from ehgym.hub.series import DayScenarios

MAX_STEPS = 5_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """A hub with its series and cars laid on its steps. Make one with `load_site`.

    It holds the future, so only the simulator and the oracle read it freely.
    """

    hub: Hub
    clock: Clock
    episodes: Episodes
    truth: Outlook
    known_hours: Floats
    day_scenarios: dict[int, DayScenarios]
    """By row of `truth`."""
    charges: MonthlyCharges
    stays: dict[str, np.ndarray]
    notes: tuple[str, ...]
    """What was filled, assumed or left out while reading."""

    def __repr__(self) -> str:
        return f"<Site {self.hub.name}: {self.clock.steps} steps, {len(self.episodes)} episodes>"

    def actual(self, first: int, end: int) -> Outlook:
        """The true series from step `first` up to `end`."""
        return self.truth.with_values(self.truth.values[:, first:end])


HubSource = str | os.PathLike[str] | Hub | Site


def load_site(source: HubSource = "office") -> Site:
    """Read a hub's data. `source` is a preset's name, a hub file, a `Hub` or a `Site`."""
    if isinstance(source, Site):
        return source
    hub = source if isinstance(source, Hub) else load_hub(source)
    reader = FileReader(hub)
    sources, logs = read_series(hub, reader), read_logs(hub, reader)
    clock = _span(hub, sources, logs)
    episodes = cut_episodes(clock, hub.episode_hours)
    notes = [*episodes.notes, *_sourceless_carriers(hub)]

    values = np.zeros((len(sources), clock.steps))
    for row, series in zip(values, sources, strict=True):
        with blamed_on(hub, series.name):
            row[:] = lay_on_steps(series, clock)
        if isinstance(series.content, Intervals):
            notes += series.content.notes
    known_hours = np.array([series.known_hours for series in sources])
    _subtract_day_ahead_prices(hub, values, known_hours, _rows(sources))
    values.flags.writeable = False

    scenarios = {
        row: series.content
        for row, series in enumerate(sources)
        if isinstance(series.content, DayScenarios) and SERIES_KEYS[series.key][0] != "market"
    }

    stays = {}
    for name, fleet in hub.fleet.items():
        if fleet.arrivals:
            logs[name] = draw_sessions(fleet.arrivals, clock, name)
        elif fleet.driving:
            logs[name] = draw_patterns(fleet.driving, clock, name)
        log = logs[name]
        stays[name], left_out = place_stays(log, fleet, clock, episodes.is_test_step)
        notes += log.notes
        if left_out:
            reasons = ", ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
            notes.append(f"fleet.{name}: {len(stays[name]):,} cars plug in. Left out: {reasons}.")

    return Site(
        hub,
        clock,
        episodes,
        Outlook(values, _rows(sources)),
        known_hours,
        scenarios,
        monthly_charges(hub, clock),
        stays,
        tuple(dict.fromkeys(notes)),
    )


def _subtract_day_ahead_prices(
    hub: Hub, values: Floats, known_hours: Floats, rows: dict[str, slice]
) -> None:
    """Deviations' prices are kept as spreads, which a published price then helps to forecast."""
    for m, (name, market) in enumerate(hub.markets.items()):
        price = rows["price"].start + list(hub.supply).index(name)
        for key, sign in (("shortage_price", 1), ("surplus_price", -1)):
            row = rows[key].start + m
            if np.isnan(values[row, 0]):
                values[row] = values[price]
            else:
                known_hours[row] = min(known_hours[row], known_hours[price])
            values[row] += sign * market.imbalance_fee - values[price]


def _rows(sources: list[SeriesSource]) -> dict[str, slice]:
    rows, first = {}, 0
    for key in SERIES_KEYS:
        rows[key] = slice(first, first + sum(series.key == key for series in sources))
        first = rows[key].stop
    return rows


def _span(hub: Hub, sources: list[SeriesSource], logs: dict[str, SessionLog]) -> Clock:
    step_seconds = hub.step_minutes * 60
    file_ends = {s.name: s.content.edges[-1] for s in sources if isinstance(s.content, Intervals)}
    last_arrivals = [log.arrival[-1] for log in logs.values() if len(log.arrival)]
    try:
        if hub.days is not None:
            limit, end = "'days'", instant_of(hub.start + timedelta(hub.days), hub.timezone)
        elif file_ends:
            limit, end = min(file_ends.items(), key=lambda item: item[1])
        elif last_arrivals:
            day_after = wall_time(max(last_arrivals), hub.timezone).date() + timedelta(1)
            limit = "the last charging session"
            end = instant_of(datetime.combine(day_after, time()), hub.timezone)
        else:
            next_year = hub.start.replace(year=hub.start.year + 1, day=1)
            limit = "a year"
            end = instant_of(next_year + timedelta(hub.start.day - 1), hub.timezone)
    except (OverflowError, ValueError):
        raise InputError(f"{hub.label}: the span ends after 9999. Lower 'days'.") from None

    steps = int(end - instant_of(hub.start, hub.timezone)) // step_seconds
    if steps < 1:
        raise InputError(
            f"{hub.label}: {limit} ends at {wall_time(end, hub.timezone)}, which leaves no step "
            f"after start = {hub.start}. Change 'start' or 'days'."
        )
    if steps > MAX_STEPS:
        raise InputError(
            f"{hub.label}: the span has {steps:,} steps, and the limit is {MAX_STEPS:,}. "
            "Lower 'days' or raise 'step_minutes'."
        )
    return Clock(hub.start, hub.timezone, step_seconds, steps)


def _sourceless_carriers(hub: Hub) -> list[str]:
    """Carriers are free names, so a mistyped one can only be noticed by what it lacks."""
    fed = {source.carrier for table in (hub.supply, hub.renewable) for source in table.values()}
    fed.update(carrier for converter in hub.converter.values() for carrier in converter.outputs)
    return [
        f"No supply, renewable or converter delivers '{carrier}'. Check its spelling."
        for carrier in hub.carriers
        if carrier not in fed
    ]
