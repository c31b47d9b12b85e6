"""Cuts the span into episodes, and splits them into training and test."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.clock import Clock
from ehgym.errors import InputError, suggest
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

    def __len__(self) -> int:
        return len(self.edges) - 1

    def bounds(self, episode: int) -> tuple[int, int]:
        """An episode's first step, and the step after its last."""
        if not (isinstance(episode, int | np.integer) and 0 <= episode < len(self)):
            raise InputError(f"There is no episode {episode!r}. Choose 0 to {len(self) - 1}.")
        return int(self.edges[episode]), int(self.edges[episode + 1])

    def of(self, split: str) -> Ints:
        """The episodes of "train", "test" or "all"."""
        splits = {"train": self.train, "test": self.test, "all": np.arange(len(self))}
        if split not in splits:
            raise InputError(f"Unknown split '{split}'. {suggest(split, splits)}")
        return splits[split]


def cut_episodes(clock: Clock, episode_hours: float) -> Episodes:
    """Cut the span into episodes, and hold out every fourth week for testing.

    If episodes are too long to fit in a week, every fourth episode is held out instead.
    """
    edges = episode_edges(clock, episode_hours)
    notes: tuple[str, ...] = ()
    if len(edges) == 1:
        edges = np.array([0, clock.steps])
        notes = (f"The span is shorter than an episode of {episode_hours:g} hours.",)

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
