"""Exact forecasts for a series that draws each day from weighted scenarios."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.clock import Clock
from ehgym.data.sources import day_courses
from ehgym.hub.series import DayScenarios


class DrawnDays:
    """Today is one of the scenarios that fit it so far, and a later day is any of them."""

    def __init__(self, given: DayScenarios, clock: Clock, values: Floats) -> None:
        self._clock = clock
        self._courses, self._prior = day_courses(given, clock)
        misses = np.pad(
            np.cumsum(self._courses[:, clock.step_of_day] != values, axis=1), ((0, 0), (1, 0))
        )
        fits = (misses[:, 1:] == misses[:, clock.day_starts[clock.day]]) * self._prior[:, None]
        self._posterior = fits / np.maximum(fits.sum(axis=0), np.finfo(float).tiny)

    def expected(self, origins: Ints, targets: Ints) -> Floats:
        """The weighted mean for each pair of steps."""
        is_today = self._clock.day[origins] == self._clock.day[targets]
        weights = np.where(is_today, self._posterior[:, origins], self._prior[:, None])
        return (weights * self._courses[:, self._clock.step_of_day[targets]]).sum(axis=0)

    def draw(self, origin: int, targets: Ints, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` scenarios, each as nearly in proportion to its weight as is possible."""
        drawn, days = np.empty((count, len(targets))), self._clock.day[targets]
        for day in np.unique(days):
            weights = self._posterior[:, origin] if day == self._clock.day[origin] else self._prior
            chosen = np.searchsorted(np.cumsum(weights), (rng.permutation(count) + 0.5) / count)
            drawn[:, days == day] = self._courses[chosen][
                :, self._clock.step_of_day[targets[days == day]]
            ]
        return drawn
