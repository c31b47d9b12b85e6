"""Periods are the stretches of time over which a plan operates the hub."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.clock import HOURS_PER_YEAR
from ehgym.data.duties import duty_steps
from ehgym.data.episode_sessions import EPISODE_SESSION, tabulate_sessions
from ehgym.data.episodes import episode_edges
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.data.time_series import TimeSeries


@dataclass(frozen=True)
class Period:
    """Consecutive time steps, with their time series and charging sessions.

    A period may stand for several stretches of the hub's span, as a typical day does.
    """

    label: str
    values: Floats
    sessions: np.ndarray
    """The charging sessions. Their `first` and `end` steps count from the period's start.

    On a site that runs on, a session that ends after the period goes on at the period's start.
    """
    stands_for: Ints
    """The steps of the hub's span that it stands for, with a row for each stretch."""
    weight: float
    """How often it occurs, relative to the other periods."""
    first_step: int
    """Where it starts in the span. A generated period has the start of the most similar day."""


@dataclass(frozen=True)
class Periods:
    """Periods laid end to end, with weights that scale them to one year."""

    site: Site
    each: list[Period]
    notes: tuple[str, ...] = ()
    base_load_kw: Floats | None = None
    """The loads before demand response, or None if none has been applied."""
    sequence: Ints | None = None
    """The period of each day of the calendar. Without it, each period leads into itself."""
    peak_allowance_kw: Floats | None = None
    """By demand charge, month and period, the import that the month's peak leaves out."""

    @cached_property
    def edges(self) -> Ints:
        """The first step of each period, and then the end of the last one."""
        return np.cumsum([0, *(period.values.shape[1] for period in self.each)])

    @cached_property
    def series(self) -> TimeSeries:
        return self.site.truth.with_values(np.concatenate([p.values for p in self.each], axis=1))

    @property
    def load_before_response_kw(self) -> Floats:
        """The base loads. Without demand response, they are the loads themselves."""
        return self.series.load_kw if self.base_load_kw is None else self.base_load_kw

    @property
    def weights(self) -> Floats:
        return np.array([period.weight for period in self.each])

    @cached_property
    def times_a_year(self) -> Floats:
        """How many times each period occurs in a year."""
        weights = self.weights
        return (
            weights * HOURS_PER_YEAR / (weights @ np.diff(self.edges) * self.site.clock.step_hours)
        )

    @cached_property
    def period_of(self) -> Ints:
        """The number of the period that each step belongs to."""
        return np.repeat(np.arange(len(self.each)), np.diff(self.edges))

    @cached_property
    def step_times_a_year(self) -> Floats:
        return self.times_a_year[self.period_of]

    @cached_property
    def sessions(self) -> np.ndarray:
        parts = [
            shifted(p.sessions, first) for p, first in zip(self.each, self.edges, strict=False)
        ]
        return np.concatenate([np.zeros(0, EPISODE_SESSION), *parts])

    @cached_property
    def duty_steps(self) -> np.ndarray:
        """The windows of the conversions that have a duty, by duty and step."""
        steps = [period.first_step + np.arange(period.values.shape[1]) for period in self.each]
        return duty_steps(self.site)[:, np.concatenate(steps)]

    @cached_property
    def covered(self) -> Bools:
        """For each step of the hub's span, whether some period stands for it."""
        covered = np.zeros(self.site.clock.steps, dtype=bool)
        for period in self.each:
            covered[period.stands_for] = True
        return covered

    def only(self, period: int) -> "Periods":
        """Return a year in which only this one period occurs."""
        return Periods(self.site, [self.each[period]])

    def with_series(self, series: TimeSeries) -> "Periods":
        """Return the same periods with other time series."""
        parts = np.split(series.values, self.edges[1:-1], axis=1)
        return replace(
            self, each=[replace(p, values=v) for p, v in zip(self.each, parts, strict=True)]
        )

    def plain(self) -> dict[str, Any]:
        """Return the periods as plain data that a run can store."""
        each = [vars(period) for period in self.each]
        links = {"sequence": self.sequence, "peak_allowance_kw": self.peak_allowance_kw}
        return {"each": each, "notes": self.notes, "base_load_kw": self.base_load_kw} | links

    @classmethod
    def from_plain(cls, plain: dict[str, Any], site: Site) -> "Periods":
        """Rebuild the periods from what `plain` returned."""
        each = [Period(**own | {"sessions": _upgraded(own["sessions"])}) for own in plain["each"]]
        links = plain.get("sequence"), plain.get("peak_allowance_kw")
        return cls(site, each, tuple(plain["notes"]), plain["base_load_kw"], *links)


def _upgraded(stored: np.ndarray) -> np.ndarray:
    """Return stored charging sessions with zeros in the fields that their release lacked."""
    sessions = np.zeros(len(stored), EPISODE_SESSION)
    for field in stored.dtype.names or ():
        sessions[field] = stored[field]
    return sessions


def shifted(sessions: np.ndarray, steps: int | Ints) -> np.ndarray:
    """Return the same charging sessions, `steps` later."""
    moved = sessions.copy()
    moved["first"] += steps
    moved["end"] += steps
    return moved


def cut_periods(site: Site, edges: Ints) -> list[Period]:
    """Cut the span of a format-1 hub into periods at `edges`.

    A charging session that crosses an edge is split, and each part needs its share of the energy.
    """
    cut = replace(site, episodes=site.episodes.cut_at(edges))
    bounds, sessions = tabulate_sessions(cut, FlowLayout(site.hub))
    return [
        Period(
            label=f"{site.clock.time(first):%a %d %b %Y}",
            values=site.truth.values[:, first:end],
            sessions=shifted(sessions[first_session:end_session], -first),
            stands_for=np.arange(first, end)[None],
            weight=1.0,
            first_step=first,
        )
        for first, end, first_session, end_session in bounds[
            ["first", "end", "first_session", "end_session"]
        ].tolist()
    ]


def whole_span(site: Site, hold_out: bool = False) -> Periods:
    """Return the span as one period. With `hold_out`, the test days are cut out of it."""
    is_left_out = site.episodes.is_test_step & hold_out
    edges = np.concatenate([[0], np.flatnonzero(np.diff(is_left_out)) + 1, [site.clock.steps]])
    return Periods(site, [p for p in cut_periods(site, edges) if not is_left_out[p.first_step]])


def whole_days(site: Site, hold_out: bool) -> list[Period]:
    """Return each day of 24 hours, counted from the time of day at which the span starts.

    Days on which the clocks change are longer or shorter, and are left out.
    """
    days = cut_periods(site, episode_edges(site.clock, 24))
    is_left_out = site.episodes.is_test_step & hold_out
    return [
        day
        for day in days
        if day.values.shape[1] == site.clock.steps_per_day and not is_left_out[day.stands_for].any()
    ]
