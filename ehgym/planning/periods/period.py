"""The stretches of time that a plan is operated over."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.clock import HOURS_PER_YEAR
from ehgym.data.episode_sessions import EPISODE_SESSION, tabulate_sessions
from ehgym.data.episodes import episode_edges
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.data.time_series import TimeSeries


@dataclass(frozen=True)
class Period:
    """Some steps with their series and cars, and the steps of the span that they stand for."""

    label: str
    values: Floats
    sessions: np.ndarray
    """`first` and `end` count from the period's start."""
    stands_for: Ints
    """A row of the span's steps for each stretch like it."""
    weight: float
    """In proportion to how often it comes."""
    first_step: int
    """Of the stretch that it is, or that it is most like."""


@dataclass(frozen=True)
class Periods:
    """Periods laid end to end, and scaled to a year."""

    site: Site
    each: list[Period]
    notes: tuple[str, ...] = ()
    base_load_kw: Floats | None = None
    """The loads before users answer the retail prices, if they have."""

    @cached_property
    def edges(self) -> Ints:
        return np.cumsum([0, *(period.values.shape[1] for period in self.each)])

    @cached_property
    def series(self) -> TimeSeries:
        return self.site.truth.with_values(np.concatenate([p.values for p in self.each], axis=1))

    @cached_property
    def times_a_year(self) -> Floats:
        """By period."""
        weights = np.array([period.weight for period in self.each])
        return (
            weights * HOURS_PER_YEAR / (weights @ np.diff(self.edges) * self.site.clock.step_hours)
        )

    @cached_property
    def period_of(self) -> Ints:
        """By step."""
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
    def covered(self) -> Bools:
        """Which steps of the span the periods stand for."""
        covered = np.zeros(self.site.clock.steps, dtype=bool)
        for period in self.each:
            covered[period.stands_for] = True
        return covered

    def only(self, period: int) -> "Periods":
        """A year of nothing but one of the periods."""
        return Periods(self.site, [self.each[period]])

    def with_series(self, series: TimeSeries) -> "Periods":
        """The same periods with other series."""
        parts = np.split(series.values, self.edges[1:-1], axis=1)
        return replace(
            self, each=[replace(p, values=v) for p, v in zip(self.each, parts, strict=True)]
        )

    def plain(self) -> dict[str, Any]:
        """As a piece of a run holds them."""
        each = [vars(period) for period in self.each]
        return {"each": each, "notes": self.notes, "base_load_kw": self.base_load_kw}

    @classmethod
    def from_plain(cls, plain: dict[str, Any], site: Site) -> "Periods":
        """The reverse of `plain`."""
        each = [Period(**period) for period in plain["each"]]
        return cls(site, each, tuple(plain["notes"]), plain["base_load_kw"])


def shifted(sessions: np.ndarray, steps: int) -> np.ndarray:
    """The same visits, `steps` later."""
    moved = sessions.copy()
    moved["first"] += steps
    moved["end"] += steps
    return moved


def cut_periods(site: Site, edges: Ints) -> list[Period]:
    """The span cut at `edges`. A stay across an edge owes each side its share, as in episodes."""
    cut = replace(site, episodes=replace(site.episodes, edges=edges))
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
        for first, end, first_session, end_session in bounds.tolist()
    ]


def whole_span(site: Site, hold_out: bool = False) -> Periods:
    """The span as one period, or with `hold_out`, each stretch between its test days as one."""
    is_left_out = site.episodes.is_test_step & hold_out
    edges = np.concatenate([[0], np.flatnonzero(np.diff(is_left_out)) + 1, [site.clock.steps]])
    return Periods(site, [p for p in cut_periods(site, edges) if not is_left_out[p.first_step]])


def whole_days(site: Site, hold_out: bool) -> list[Period]:
    """Each day of 24 hours, from the hub's starting time of day. Days of clock changes have not."""
    days = cut_periods(site, episode_edges(site.clock, 24))
    is_left_out = site.episodes.is_test_step & hold_out
    return [
        day
        for day in days
        if day.values.shape[1] == site.clock.steps_per_day and not is_left_out[day.stands_for].any()
    ]
