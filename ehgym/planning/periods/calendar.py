"""The calendar of a site that runs on: all of its days in order, each with its whole sessions."""

from dataclasses import replace

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.episode_sessions import EPISODE_SESSION, SHORT_TOLERANCE_KWH, most_after
from ehgym.data.episodes import episode_edges
from ehgym.data.layout import FlowLayout
from ehgym.data.sessions import assign_places
from ehgym.data.site import Site
from ehgym.data.trips import copy_trips
from ehgym.planning.periods.period import Period, Periods, shifted

DAYS_PER_WEEK = 7
DAYS_IN_52_WEEKS = 364


class Calendar:
    """The span as a plan may know it.

    With `hold_out`, each test day is replaced by a training day. The calendar therefore has no
    gaps, and nothing in it comes from the test days.
    """

    def __init__(self, site: Site, hold_out: bool) -> None:
        self.site, clock = site, site.clock
        self._layout = FlowLayout(site.hub)
        self._edges = edges = np.union1d(episode_edges(clock, 24), [0, clock.steps])
        is_test = np.logical_or.reduceat(site.episodes.is_test_step & hold_out, edges[:-1])
        self._is_usable = (np.diff(edges) == clock.steps_per_day) & ~is_test
        self._source = np.arange(clock.steps)
        for day in np.flatnonzero(is_test & self._is_usable.any()).tolist():
            steps = np.arange(edges[day + 1] - edges[day]).clip(max=clock.steps_per_day - 1)
            self._source[edges[day] : edges[day + 1]] = (
                edges[_stand_in(day, self._is_usable)] + steps
            )
        self._sessions = _sessions_by_arrival(site, self._layout)

    def whole_span(self) -> Periods:
        """Return the span as one period, whose end leads into its start."""
        span = self._period(0, self.site.clock.steps)
        if (self._source == np.arange(len(self._source))).all():
            return Periods(self.site, [span])
        # Where a stand-in meets a real day, two EVs may claim one charger.
        sessions = span.sessions
        for chargers in self._layout.charger_banks.values():
            own = (sessions["flow"] >= chargers.start) & (sessions["flow"] < chargers.stop)
            count = chargers.stop - chargers.start
            places = np.array(assign_places(sessions["first"][own], sessions["end"][own], count))
            sessions["flow"][own] = np.where(places >= 0, chargers.start + places, -1)
        return Periods(self.site, [replace(span, sessions=sessions[sessions["flow"] >= 0])])

    def days(self) -> list[Period]:
        """Return a period of 24 hours for each day. A part of a day at the end is left out.

        A day on which the clocks change has another length, so a stand-in takes its place.
        """
        edges, length = self._edges, self.site.clock.steps_per_day
        if not self._is_usable.any():
            return []
        count = len(edges) - 1 - int(edges[-1] - edges[-2] < length)
        days = []
        for day in range(count):
            source = day if self._is_usable[day] else _stand_in(day, self._is_usable)
            steps = (edges[day] + np.arange(length)).clip(max=edges[day + 1] - 1)
            period = self._period(int(edges[source]), int(edges[source + 1]))
            days.append(replace(period, stands_for=steps[None]))
        return days

    def _period(self, first: int, end: int) -> Period:
        source, arrivals = self._source[first:end], self._sessions["first"]
        low, high = np.searchsorted(arrivals, source), np.searchsorted(arrivals, source, "right")
        high = np.where(np.diff(source, prepend=-1) == 0, low, high)  # An EV arrives only once.
        counts = high - low
        rows = np.arange(counts.sum()) + np.repeat(low - (np.cumsum(counts) - counts), counts)
        moves = np.repeat(np.arange(end - first) - source, counts)
        return Period(
            label=f"{self.site.clock.time(first):%a %d %b %Y}",
            values=self.site.truth.values[:, source],
            sessions=shifted(self._sessions[rows], moves),
            stands_for=np.arange(first, end)[None],
            weight=1.0,
            first_step=first,
        )


def _stand_in(day: int, is_usable: Bools) -> int:
    """Return the usable day on the same weekday that is nearest in the year.

    A gap is filled from both of its ends, so that a change of season within it stays in its middle.
    """
    usable: Ints = np.flatnonzero(is_usable)
    apart = np.abs(usable - day)
    in_year = np.minimum(apart % DAYS_IN_52_WEEKS, -apart % DAYS_IN_52_WEEKS)
    is_beyond_gap = np.sign(usable - day) != np.sign(usable[apart.argmin()] - day)
    return int(usable[np.lexsort((is_beyond_gap, apart, in_year, apart % DAYS_PER_WEEK > 0))[0]])


def _sessions_by_arrival(site: Site, layout: FlowLayout) -> np.ndarray:
    """Return every session whole, from its real arrival to its real departure."""
    parts = [np.zeros(0, EPISODE_SESSION)]
    for name, whole in site.sessions.items():
        own = np.zeros(len(whole), EPISODE_SESSION)
        for field in ("arrival", "stated", "capacity_kwh", "floor_kwh", "arrival_kwh"):
            own[field] = whole[field]
        own["flow"] = layout.components[f"fleet.{name}"].start + whole["charger"]
        own["first"], own["end"] = whole["arrival"], whole["departure"]
        own["owed_kwh"], own["source"] = whole["target_kwh"], np.arange(len(whole))
        copy_trips(own, whole, layout.components[f"fleet.{name}"].start)
        parts.append(with_reachable_targets(own, layout))
    sessions = np.concatenate(parts)
    return sessions[np.argsort(sessions["first"], kind="stable")]


def with_reachable_targets(sessions: np.ndarray, layout: FlowLayout) -> np.ndarray:
    """Set the level under which each EV counts as short: its target, or all that it can reach."""
    most_kwh = most_after(layout, sessions, sessions["end"] - sessions["first"])
    reachable_kwh = np.minimum(sessions["owed_kwh"], most_kwh)
    sessions["short_under_kwh"] = reachable_kwh - SHORT_TOLERANCE_KWH
    return sessions
