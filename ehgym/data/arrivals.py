"""Draws charging sessions from an arrival model."""

import zlib

import numpy as np
from scipy.special import ndtr

from ehgym.arrays import Floats
from ehgym.data.clock import SECONDS_PER_DAY, SECONDS_PER_HOUR, Clock
from ehgym.data.records import SessionLog
from ehgym.hub.arrivals import QUANTILE_LEVELS, ArrivalModel, DayOfArrivals

SHORTEST_STATED_STAY_HOURS = 0.25


def draw_sessions(model: ArrivalModel, clock: Clock, fleet: str) -> SessionLog:
    """Sessions for every day of the span. A longer span keeps the days of a shorter one."""
    first_steps = clock.day_starts[:-1]
    # Counted back from noon, so that daytime arrivals keep their clock time when clocks change.
    noons = np.minimum(first_steps + clock.steps_per_day // 2, clock.day_starts[1:] - 1)
    midnights = clock.edges[noons] - clock.wall[noons] % SECONDS_PER_DAY
    parts = []
    for weekend, kind in enumerate((model.weekday, model.weekend or model.weekday)):
        seeds = np.random.SeedSequence([model.seed, zlib.crc32(fleet.encode()), weekend])
        count_rng, car_rng = map(np.random.default_rng, seeds.spawn(2))
        days = midnights[clock.weekend[first_steps] == weekend]
        counts = count_rng.normal(kind.cars_per_day, kind.cars_per_day_sd, len(days))
        midnight = np.repeat(days, np.maximum(counts.round(), 0).astype(int))
        cars = _draw_cars(kind, car_rng.standard_normal((len(midnight), 5)))
        cars[:3] = midnight + (cars[:3] * SECONDS_PER_HOUR).round()
        parts.append(cars)
    cars = np.concatenate(parts, axis=1)
    arrival, departure, stated, energy_kwh = cars[:, np.argsort(cars[0], kind="stable")]
    absent = np.full(len(arrival), np.nan)
    plug_in, plug_out = arrival.astype(np.int64), departure.astype(np.int64)
    return SessionLog(plug_in, plug_out, stated, energy_kwh, absent, absent, absent)


def _draw_cars(day: DayOfArrivals, normals: Floats) -> Floats:
    """Arrival, departure and stated departure in hours, and energy, from a Gaussian copula."""
    z_arrival = normals[:, 0]
    z_stay = _correlated(z_arrival, normals[:, 1], day.arrival_stay_correlation)
    z_energy = _correlated(z_stay, normals[:, 2], day.stay_energy_correlation)
    z_overstay = _correlated(z_stay, normals[:, 3], day.stay_overstay_correlation)

    cumulative_share = np.cumsum([0.0, *day.hour_shares]) / sum(day.hour_shares)
    arrival = np.interp(ndtr(z_arrival), cumulative_share, np.arange(25))
    stay = np.interp(ndtr(z_stay), QUANTILE_LEVELS, day.stay_hours)
    energy_kwh = np.interp(ndtr(z_energy), QUANTILE_LEVELS, day.energy_kwh)
    overstay = np.interp(ndtr(z_overstay), QUANTILE_LEVELS, day.overstay_hours)
    stated_stay = np.maximum(stay - overstay, SHORTEST_STATED_STAY_HOURS)
    stated_stay[ndtr(normals[:, 4]) > day.stated_share] = np.nan
    return np.array([arrival, arrival + stay, arrival + stated_stay, energy_kwh])


def _correlated(leader: Floats, own: Floats, rank_correlation: float) -> Floats:
    pearson = 2 * np.sin(np.pi * rank_correlation / 6)
    return pearson * leader + np.sqrt(1 - pearson**2) * own
