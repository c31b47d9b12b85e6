"""The forecast that learns from the hub's own past."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.site import Site
from ehgym.forecast.base import SiteForecaster
from ehgym.forecast.drawn_days import DrawnDays

NEWEST_DAY_WEIGHT = 0.2
FITTED_LEAD_HOURS = (0.0, 0.25, 1.0, 2.0, 4.0, 8.0, 16.0, 24.0, 48.0)
DEFAULT_MEMORY_HOURS = 4.0
RECENT_DAYS = 60


class HistoryForecaster(SiteForecaster):
    """A daily profile, corrected by a share of the present error.

    Each midnight, both are refitted on the training days before it. So a forecast rests on
    nothing later than its origin, and no fit rests on a test day.
    """

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._is_training = ~site.episodes.is_test_step
        self._test_steps_before = np.concatenate([[0], np.cumsum(site.episodes.is_test_step)])
        self._weather = site.truth.rows["profile"]
        self._cell = site.clock.weekend * site.clock.steps_per_day + site.clock.step_of_day
        self._profiles = self._fit_profiles()
        self._profile_peaks = np.nan_to_num(self._profiles[self._weather]).max(axis=(2, 3))
        self._leads = np.unique(np.round(np.array(FITTED_LEAD_HOURS) / self._clock.step_hours))
        self._shares = self._fit_shares()
        self._drawn = {
            row: DrawnDays(given, site.clock, site.truth.values[row])
            for row, given in site.day_scenarios.items()
        }

    def _fit_profiles(self) -> Floats:
        """Return the daily profiles, with NaN where nothing is known yet.

        The axes are the series, the day of the forecast, weekday or weekend, and the time of day.
        """
        clock, values = self._clock, self._truth.values
        mean = np.zeros((len(values), 2, clock.steps_per_day))
        seen = np.zeros_like(mean)
        profiles = np.empty((len(values), len(clock.day_starts) - 1, *mean.shape[1:]))
        for day in range(profiles.shape[1]):
            known = np.where(seen > 0, mean, np.nan)
            profiles[:, day] = np.where(seen > 0, known, known[:, ::-1])
            steps = np.arange(*clock.day_starts[day : day + 2])
            steps = steps[self._is_training[steps]]
            cells = (slice(None), clock.weekend[steps].astype(int), clock.step_of_day[steps])
            seen[cells] += 1
            weight = np.maximum(1 / seen[cells], NEWEST_DAY_WEIGHT)
            mean[cells] += weight * (values[:, steps] - mean[cells])
            if len(steps):  # Renewables have one profile for weekdays and weekends.
                kind = cells[1][0]
                for table in (mean, seen):
                    table[self._weather, 1 - kind] = table[self._weather, kind]
        return profiles

    def _fit_shares(self) -> Floats:
        """Fit the share of the present error that persists, by series, day and lead time."""
        clock = self._clock
        series, days = self._profiles.shape[:2]
        shares = np.empty((series, days, len(self._leads)))
        for column, lead in enumerate(self._leads.astype(int)):
            origins = np.arange(max(clock.steps - lead, 0))
            origins = origins[self._is_training[origins] & self._is_training[origins + lead]]
            targets = origins + lead
            profile, carried = self._profile_and_error(origins, targets)
            missed = self._truth.values[:, targets] - profile
            pairs_before = np.searchsorted(targets, clock.day_starts[:-1])
            covariance, variance = (
                np.pad(np.nancumsum(carried * other, axis=1), ((0, 0), (1, 0)))[:, pairs_before]
                for other in (missed, carried)
            )
            default = np.exp(-lead * clock.step_hours / DEFAULT_MEMORY_HOURS)
            fitted = np.clip(covariance / np.maximum(variance, 1e-12), 0, 1)
            shares[..., column] = np.where(variance > 1e-12, fitted, default)
        return shares

    def _profile_and_error(self, origins: Ints, targets: Ints) -> tuple[Floats, Floats]:
        clock = self._clock
        day = clock.day[origins]
        flat, days_start = (
            self._profiles.reshape(len(self._profiles), -1),
            2 * clock.steps_per_day * day,
        )
        then, now = (
            flat.take(days_start + self._cell[steps], axis=1) for steps in (targets, origins)
        )
        error = self._truth.values.take(origins, axis=1) - now
        # A renewable's error scales with its profile, or a bright afternoon would light the night.
        dawn = 0.1 * self._profile_peaks[:, day] + 1e-9
        error[self._weather] *= then[self._weather] / (now[self._weather] + dawn)
        return then, error

    def _estimate(self, origins: Ints, targets: Ints) -> Floats:
        profile, carried = self._profile_and_error(origins, targets)
        place = np.interp(targets - origins, self._leads, np.arange(len(self._leads)))
        below = np.minimum(place.astype(int), len(self._leads) - 2)
        cell = self._clock.day[origins] * len(self._leads) + below
        shares = self._shares.reshape(len(self._shares), -1)
        near, far = shares.take(cell, axis=1), shares.take(cell + 1, axis=1)
        estimate = profile + (near + (place - below) * (far - near)) * carried
        estimate = np.where(np.isnan(estimate), self._truth.values.take(origins, axis=1), estimate)
        for row, days in self._drawn.items():
            estimate[row] = days.expected(origins, targets)
        return estimate

    def _draw_errors(
        self, origin: int, targets: Ints, count: int, rng: np.random.Generator
    ) -> Floats:
        errors = self._past_errors(origin, targets, count, rng)
        for row, days in self._drawn.items():
            expected = days.expected(np.full(len(targets), origin), targets)
            errors[:, row] = days.draw(origin, targets, count, rng) - expected
        return errors

    def _past_errors(
        self, origin: int, targets: Ints, count: int, rng: np.random.Generator
    ) -> Floats:
        """Replay the errors of recent training days whole, which keeps their correlations."""
        clock = self._clock
        today = clock.day_starts[clock.day[origin]]
        shifts = clock.steps_per_day * np.arange(1, RECENT_DAYS + 1)
        # The first day had no profile, so its errors say nothing about later ones.
        shifts = shifts[(origin - shifts >= clock.day_starts[1]) & (targets[-1] - shifts < today)]
        tests = self._test_steps_before
        shifts = shifts[tests[targets[-1] - shifts + 1] == tests[origin - shifts]]
        middle = targets[len(targets) // 2]
        alike = shifts[clock.weekend[middle - shifts] == clock.weekend[middle]]
        shifts = alike if len(alike) >= 4 else shifts
        if not len(shifts):
            return np.zeros((count, len(self._known_steps), len(targets)))
        shifts = np.resize(rng.permutation(shifts), count)
        past_targets = (targets - shifts[:, None]).ravel()
        past_origins = np.repeat(origin - shifts, len(targets))
        expected = np.maximum(self._estimate(past_origins, past_targets), self._least)
        errors = self._truth.values[:, past_targets] - expected
        return errors.reshape(-1, count, len(targets)).transpose(1, 0, 2)
