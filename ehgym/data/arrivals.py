"""Draws charging sessions from an arrival model or from driving patterns."""

import zlib
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from scipy.special import ndtr

from ehgym.arrays import Floats, Ints
from ehgym.data.clock import Clock
from ehgym.errors import InputError
from ehgym.hub.arrivals import QUANTILE_LEVELS, ArrivalModel, DayOfArrivals, Driving
from ehgym.io.records import SessionLog
from ehgym.io.times.instants import SECONDS_PER_HOUR

SHORTEST_STATED_STAY_HOURS = 0.25
MAX_SESSIONS = 5_000_000
EARLIER_DAYS = 7


def draw_from_model(
    model: ArrivalModel | Driving, clock: Clock, fleet: str, with_earlier_days: bool
) -> SessionLog:
    """Draw the span's sessions. `with_earlier_days` adds the EVs that are parked when it begins."""

    def draw(days: Clock, stream: str) -> SessionLog:
        if isinstance(model, Driving):
            return draw_patterns(model, days, stream)
        return draw_sessions(model, days, stream)

    log = draw(clock, fleet)
    if not with_earlier_days:
        return log
    start = datetime.combine(clock.start.date() - timedelta(EARLIER_DAYS), time())
    # These days end two hours early, so that a clock change cannot make them touch the span.
    earlier = draw(Clock(start, clock.timezone, 3600, EARLIER_DAYS * 24 - 2), f"{fleet} before")
    is_parked = earlier.departure > clock.edges[0]
    arrays = [name for name, values in vars(log).items() if isinstance(values, np.ndarray)]
    both = {n: np.append(getattr(earlier, n)[is_parked], getattr(log, n)) for n in arrays}
    order = np.argsort(both["arrival"], kind="stable")
    fields: dict[str, Any] = {name: values[order] for name, values in both.items()}
    return replace(log, **fields)


def draw_sessions(model: ArrivalModel, clock: Clock, fleet: str) -> SessionLog:
    """Draw sessions for every day. Making the span longer does not change the earlier days."""
    first_steps = clock.day_starts[:-1]
    parts = []
    for weekend, kind in enumerate((model.weekday, model.weekend or model.weekday)):
        seeds = np.random.SeedSequence([model.seed, zlib.crc32(fleet.encode()), weekend])
        count_rng, ev_rng = map(np.random.default_rng, seeds.spawn(2))
        days = clock.midnights[clock.weekend[first_steps] == weekend]
        counts = count_rng.normal(kind.cars_per_day, kind.cars_per_day_sd, len(days))
        _refuse_too_many(np.maximum(counts, 0).sum())
        midnight = np.repeat(days, np.maximum(counts.round(), 0).astype(int))
        evs = _draw_evs(kind, ev_rng.standard_normal((len(midnight), 5)))
        evs[:3] = midnight + (evs[:3] * SECONDS_PER_HOUR).round()
        parts.append(evs)
    evs = np.concatenate(parts, axis=1)
    arrival, departure, stated, energy_kwh = evs[:, np.argsort(evs[0], kind="stable")]
    absent = np.full(len(arrival), np.nan)
    plug_in, plug_out = arrival.astype(np.int64), departure.astype(np.int64)
    return SessionLog(plug_in, plug_out, stated, energy_kwh, absent, absent, absent)


def draw_patterns(driving: Driving, clock: Clock, fleet: str) -> SessionLog:
    """Draw a driving pattern for each EV on each day, and return the resulting sessions."""
    weights = np.array([pattern.probability for pattern in driving.patterns])
    _refuse_too_many(len(clock.midnights) * driving.cars)
    midnight = np.repeat(clock.midnights, driving.cars)
    rng = np.random.default_rng([driving.seed, zlib.crc32(fleet.encode())])
    chosen = rng.choice(len(weights), len(midnight), p=weights / weights.sum())
    arrival_hour = np.array([pattern.arrival_hour for pattern in driving.patterns])[chosen]
    order = np.argsort(midnight + arrival_hour * SECONDS_PER_HOUR, kind="stable")
    return sessions_of(driving, chosen[order], midnight[order])


def sessions_of(driving: Driving, patterns: Ints, midnights: Ints) -> SessionLog:
    """Return a session for each of `patterns`, on the day that starts at the matching midnight."""
    arrival, departure, arrival_soc, target_soc = np.array(
        [(p.arrival_hour, p.departure_hour, p.arrival_soc, p.target_soc) for p in driving.patterns]
    )[patterns].T
    hours = np.array([arrival, departure])
    plug_in, plug_out = midnights + np.round(hours * SECONDS_PER_HOUR).astype(np.int64)
    absent, capacity = np.full(len(patterns), np.nan), np.full(len(patterns), driving.capacity_kwh)
    return SessionLog(plug_in, plug_out, absent, absent, capacity, arrival_soc, target_soc)


def _refuse_too_many(sessions: float) -> None:
    if sessions > MAX_SESSIONS:
        raise InputError(
            f"it would draw {sessions:,.0f} sessions, and the limit is {MAX_SESSIONS:,}. "
            "Lower 'days'."
        )


def _draw_evs(day: DayOfArrivals, normals: Floats) -> Floats:
    """Draw EVs from a Gaussian copula.

    The rows are the arrival, the departure and the stated departure in hours, and the energy in
    kWh.
    """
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
