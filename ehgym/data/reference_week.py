"""The week of training days that tells an episode how to start, and what its end state is worth.

It always lies before the episode, so it shows neither the future nor a test day.
"""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Ints
from ehgym.data.arrivals import draw_from_model
from ehgym.data.sessions import SESSION, place_sessions
from ehgym.data.site import Site
from ehgym.data.time_series import TimeSeries

NO_PAST = 0
"""Stands for the end of the reference week where no whole week of training days has passed."""
# Training episodes share a reference week for this long, since each one takes an optimisation.
WEEKS_BETWEEN_REFERENCES = 4


@dataclass(frozen=True)
class ReferenceWeek:
    """A week that is taken to repeat for ever."""

    steps: Ints
    """The steps of the span that it consists of."""
    series: TimeSeries
    sessions: dict[str, np.ndarray]
    """By fleet, the sessions that end in it. Their times count from its first step."""

    def position(self, site: Site, step: int) -> int:
        """Return the step of this week that has the same weekday and time as `step` of the span."""
        seconds = site.clock.wall[step] - site.clock.wall[self.steps[0]]
        return int(seconds // site.clock.step_seconds % len(self.steps))


def reference_ends(site: Site) -> Ints:
    """Return, for each episode, the step at which its reference week ends, or `NO_PAST`."""
    episodes, week = site.episodes, 7 * site.clock.steps_per_day
    starts = episodes.all_bounds[:, 0]
    period, third_week = WEEKS_BETWEEN_REFERENCES * week, 3 * week
    shared = np.where(starts < third_week, week, starts - (starts - third_week) % period)
    latest = np.minimum(shared, starts)
    latest[episodes.test] = starts[episodes.test]

    test_steps_before = np.append(0, np.cumsum(episodes.is_test_step))
    ends = np.arange(week, site.clock.steps + 1)
    usable = np.append(NO_PAST, ends[test_steps_before[ends] == test_steps_before[ends - week]])
    return usable[np.searchsorted(usable, latest, side="right") - 1]


def reference_week(site: Site, end: int) -> ReferenceWeek:
    """Return the week before step `end`."""
    if end == NO_PAST:
        return _week_without_past(site)
    first = end - 7 * site.clock.steps_per_day
    sessions = {name: _ending_in(own, first, end) for name, own in site.sessions.items()}
    return ReferenceWeek(np.arange(first, end), site.actual(first, end), sessions)


def _week_without_past(site: Site) -> ReferenceWeek:
    """Build the first week from what is known at its start.

    Series that repeat are known. Published prices repeat their first day, and the other series
    keep their first value. A fleet with a model draws a week of its own.
    """
    clock = site.clock
    days = min(clock.steps // clock.steps_per_day, 7)
    steps = np.arange(days * clock.steps_per_day or clock.steps)
    known_steps = np.maximum(site.known_hours / clock.step_hours, 1)[:, None]
    repeated = np.where(known_steps >= clock.steps_per_day, steps % clock.steps_per_day, 0)
    taken = np.where(np.isinf(known_steps), steps, repeated)
    series = site.truth.with_values(np.take_along_axis(site.truth.values, taken, axis=1))

    week, sessions = replace(clock, steps=len(steps)), {}
    for name, fleet in site.hub.fleet.items():
        sessions[name] = np.zeros(0, SESSION)
        if model := fleet.arrivals or fleet.driving:
            log = draw_from_model(model, week, f"{name} reference", with_earlier_days=True)
            drawn = place_sessions(log, fleet, week, np.zeros(len(steps), dtype=bool))[0]
            sessions[name] = _ending_in(drawn, 0, len(steps))
    return ReferenceWeek(steps, series, sessions)


def _ending_in(sessions: np.ndarray, first: int, end: int) -> np.ndarray:
    own = sessions[(sessions["departure"] > first) & (sessions["departure"] <= end)]
    for field in ("arrival", "departure", "stated"):
        own[field] -= first
    # A session is cut to one week, or it would meet itself when the week repeats.
    own["arrival"] = np.maximum(own["arrival"], own["departure"] - (end - first))
    return own
