"""Works out which period a hub covers, called its span."""

from datetime import datetime, time, timedelta

from ehgym.data.clock import Clock
from ehgym.data.sources import OTHER_YEAR_CURE, SeriesSource
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.io.records import Intervals, SessionLog
from ehgym.io.times.instants import instant_of, wall_time

MAX_STEPS = 5_000_000
MAX_VALUES = 100_000_000
"""The limit on the number of time steps times the number of series."""


def span_of(hub: Hub, sources: list[SeriesSource], logs: list[SessionLog]) -> Clock:
    """Return the hub's clock, which runs from `start` for `days`.

    Without `days`, it ends with the shortest series file. Without such a file it ends with the last
    charging session, and without sessions after a year.
    """
    step_seconds = hub.step_minutes * 60
    file_ends = {s.name: s.content.edges[-1] for s in sources if isinstance(s.content, Intervals)}
    last_arrivals = [log.arrival[-1] for log in logs if len(log.arrival)]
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
            f"after start = {hub.start}. {OTHER_YEAR_CURE}"
        )
    most_steps = min(MAX_STEPS, MAX_VALUES // len(sources)) if sources else MAX_STEPS
    if steps > most_steps:
        raise InputError(
            f"{hub.label}: the span has {steps:,} steps, and the limit is {most_steps:,}. "
            "Lower 'days' or raise 'step_minutes'."
        )
    return Clock(hub.start, hub.timezone, step_seconds, steps)
