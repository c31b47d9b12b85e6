"""Fits the arrival model to a charging log."""

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.data.clock import Clock
from ehgym.errors import InputError
from ehgym.hub.arrivals import QUANTILE_LEVELS, ArrivalModel, DayOfArrivals
from ehgym.io.records import SessionLog
from ehgym.io.times.instants import SECONDS_PER_DAY, SECONDS_PER_HOUR, is_weekend, wall_seconds

FEWEST_SESSIONS = 20
# The model draws evenly between quantiles, so one outlier at either end would distort 5 % of its
# EVs.
FITTED_LEVELS = np.clip(QUANTILE_LEVELS, 0.005, 0.995)


def fit_arrivals(
    log: SessionLog, efficiency: float, clock: Clock, is_test_step: Bools
) -> ArrivalModel:
    """Fit the model to all the log's days that are not test days, even those without any EV."""
    wall = wall_seconds(log.arrival, clock.timezone)
    day = wall // SECONDS_PER_DAY
    test_days = clock.wall[:-1][is_test_step] // SECONDS_PER_DAY
    days = np.setdiff1d(np.arange(day.min(), day.max() + 1) if len(day) else day, test_days)
    if (used := np.isin(day, days)).sum() < FEWEST_SESSIONS:
        raise InputError(
            f"{used.sum()} sessions lie outside the test days, and a fit needs {FEWEST_SESSIONS}. "
            'Give a longer log, or remove use = "fit".'
        )
    from_battery = log.capacity_kwh * (log.target_soc - log.arrival_soc).clip(min=0) / efficiency
    sessions = np.array(
        [
            wall % SECONDS_PER_DAY / SECONDS_PER_HOUR,
            (log.departure - log.arrival) / SECONDS_PER_HOUR,
            np.where(np.isnan(from_battery), log.energy_kwh, from_battery),
            (log.departure - log.stated_departure) / SECONDS_PER_HOUR,
        ]
    )
    kinds = []
    for weekend in (False, True):
        own_days, own = days[is_weekend(days) == weekend], used & (is_weekend(day) == weekend)
        counts = np.bincount(np.searchsorted(own_days, day[own]), minlength=max(len(own_days), 1))
        # If weekdays or weekends have few sessions, their behaviour is fitted to all sessions. They
        # keep their own number of arrivals.
        kinds.append(_fit_day(counts, *sessions[:, own if own.sum() >= FEWEST_SESSIONS else used]))
    return ArrivalModel(weekday=kinds[0], weekend=kinds[1])


def _fit_day(
    counts: np.ndarray, hour: Floats, stay: Floats, energy_kwh: Floats, overstay: Floats
) -> DayOfArrivals:
    stated = ~np.isnan(overstay)
    return DayOfArrivals(
        cars_per_day=round(float(counts.mean()), 3),
        cars_per_day_sd=round(float(counts.std()), 3),
        hour_shares=(np.bincount(hour.astype(int), minlength=24) / len(hour)).round(4).tolist(),
        stay_hours=_quantiles(stay),
        energy_kwh=_quantiles(energy_kwh),
        overstay_hours=_quantiles(overstay[stated] if stated.any() else np.zeros(1)),
        stated_share=round(float(stated.mean()), 3),
        arrival_stay_correlation=_rank_correlation(hour, stay),
        stay_energy_correlation=_rank_correlation(stay, energy_kwh),
        stay_overstay_correlation=_rank_correlation(stay[stated], overstay[stated]),
    )


def _quantiles(values: Floats) -> list[float]:
    return np.quantile(values, FITTED_LEVELS).round(3).tolist()


def _rank_correlation(first: Floats, second: Floats) -> float:
    if len(first) < 3 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    from scipy.stats import rankdata  # slow to import

    correlation = np.corrcoef(rankdata(first), rankdata(second))[0, 1]
    return round(float(np.clip(correlation, -0.99, 0.99)), 3)
