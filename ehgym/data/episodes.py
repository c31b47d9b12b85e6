"""Cuts the span into episodes, and splits them into training and test."""

from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.clock import Clock
from ehgym.errors import InputError, suggest
from ehgym.hub import Hub
from ehgym.io.times.instants import SECONDS_PER_DAY, instant_of

TEST_EVERY = 4


@dataclass(frozen=True)
class Episodes:
    """Episode `i` runs from step `edges[i]` up to `edges[i + 1]`."""

    edges: Ints
    is_test_step: Bools
    train: Ints
    test: Ints
    notes: tuple[str, ...]
    short: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    """The first and end steps of shorter episodes for agents. Their numbers follow the others'."""

    @cached_property
    def all_bounds(self) -> Ints:
        """The first step and the end of every episode, the short ones included."""
        return np.concatenate([np.column_stack([self.edges[:-1], self.edges[1:]]), self.short])

    @property
    def for_agents(self) -> Ints:
        """The episodes that an agent trains on."""
        return len(self) + np.arange(len(self.short)) if len(self.short) else self.train

    def cut_at(self, edges: Ints) -> "Episodes":
        """Return other episodes over the same span, with the same test steps."""
        everything = np.arange(len(edges) - 1)
        return Episodes(edges, self.is_test_step, everything, everything, self.notes)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def bounds(self, episode: int) -> tuple[int, int]:
        """An episode's first step, and the step after its last."""
        count = len(self.all_bounds)
        if not (isinstance(episode, int | np.integer) and 0 <= episode < count):
            raise InputError(f"There is no episode {episode!r}. Choose 0 to {count - 1}.")
        first, end = self.all_bounds[episode].tolist()
        return first, end

    def billed_bounds(self, episode: int) -> tuple[int, int]:
        """Return the steps whose share of each month's demand charge an episode pays.

        A short episode is a glimpse of the whole span, so a higher peak costs it the full charge.
        """
        return self.bounds(episode) if episode < len(self) else (0, int(self.edges[-1]))

    def of(self, split: str) -> Ints:
        """The episodes of "train", "test" or "all"."""
        splits = {"train": self.train, "test": self.test, "all": np.arange(len(self))}
        if split not in splits:
            raise InputError(f"Unknown split '{split}'. {suggest(split, splits)}")
        return splits[split]


def cut_episodes(hub: Hub, clock: Clock) -> Episodes:
    """Cut a format-1 hub's span into episodes, and hold out its test period or every fourth week.

    If episodes are too long to fit in a week, every fourth episode is held out instead.
    """
    episode_hours = hub.episode_hours
    edges = episode_edges(clock, episode_hours)
    notes: tuple[str, ...] = ()
    if len(edges) == 1:
        edges = np.array([0, clock.steps])
        notes = (f"The span is shorter than an episode of {episode_hours:g} hours.",)

    if hub.test:
        return _around_test_period(hub, clock, edges)
    week = (clock.wall[:-1] - clock.wall[0]) // (7 * SECONDS_PER_DAY)
    periods = [week]
    if np.diff(edges).max() * clock.step_hours > 3 * 24:
        periods.append(np.searchsorted(edges, np.arange(clock.steps), side="right") - 1)
    for period in periods:
        is_test_step = period % TEST_EVERY == TEST_EVERY - 1
        test_steps = np.diff(np.concatenate([[0], np.cumsum(is_test_step)])[edges])
        train = np.flatnonzero(test_steps == 0)
        test = np.flatnonzero(test_steps == np.diff(edges))
        if len(train) and len(test):
            return Episodes(edges, is_test_step, train, test, notes)

    everything = np.arange(len(edges) - 1)
    notes += ("The span is too short to hold out test weeks, so all of it is used for both.",)
    return Episodes(edges, np.zeros(clock.steps, dtype=bool), everything, everything, notes)


def _around_test_period(hub: Hub, clock: Clock, edges: Ints) -> Episodes:
    first, end = named_test_steps(hub, clock)
    train = np.flatnonzero(edges[1:] <= first)
    test = np.flatnonzero((edges[:-1] >= first) & (edges[1:] <= end))
    if not (len(train) and len(test)):
        raise InputError(
            f"{hub.label}: no whole episode of {hub.episode_hours:g} hours fits "
            f"{'in' if len(train) else 'before'} the test period. Change 'test', or set format = 2."
        )
    return Episodes(edges, np.arange(clock.steps) >= first, train, test, ())


def named_test_steps(hub: Hub, clock: Clock) -> tuple[int, int]:
    """Return the first step of the hub's `test` period, and the step after its last."""
    if hub.test is None:
        return clock.steps, clock.steps
    span_days = (clock.edges[-1] - clock.edges[0]) / SECONDS_PER_DAY
    start, days = hub.test.start, hub.test.days
    first, end = -1, clock.steps
    if clock.start <= start < clock.time(clock.steps) and (days or 0) < span_days + 1:
        times = (start, start + timedelta(days or 0))
        first, last = clock.step_from(np.array([instant_of(t, clock.timezone) for t in times]))
        end = last if days else end
    if not 0 <= first < end <= clock.steps:
        length = f" for {days:g} days" if days else ""
        raise InputError(
            f"{hub.label}: the test period, from {start}{length}, does not lie within the span, "
            f"which runs from {clock.start} to {clock.time(clock.steps)}. Change 'test' or 'days'."
        )
    return int(first), int(end)


def episode_edges(clock: Clock, episode_hours: float) -> Ints:
    length = round(episode_hours / clock.step_hours)
    if clock.timezone is None or episode_hours % 24:
        return np.arange(0, clock.steps + 1, length)
    # Whole days follow the local clock, so that they keep starting at the same time of day.
    starts = [
        instant_of(clock.start + timedelta(hours=episode_hours * i), clock.timezone)
        for i in range(clock.steps // length + 2)
    ]
    edges = clock.step_from(np.array(starts))
    return edges[edges <= clock.steps]
