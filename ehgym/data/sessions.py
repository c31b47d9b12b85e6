"""Lays charging sessions on whole time steps, and gives each a charger."""

import heapq

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.clock import Clock
from ehgym.data.trips import link_trips
from ehgym.hub.devices.fleet import Fleet
from ehgym.io.records import SessionLog
from ehgym.io.sessions.trips import DEFAULT_CAPACITY_KWH, DEFAULT_TARGET_SOC
from ehgym.io.times.instants import SECONDS_PER_DAY, is_weekend, wall_seconds

DEFAULT_STAY_HOURS = 8.0
RECENT_SESSIONS = 200
FEWEST_SESSIONS = 5

SESSION = np.dtype(
    [
        ("charger", "i8"),
        ("arrival", "i8"),  # the first step plugged in
        ("departure", "i8"),  # the step after the last
        ("stated", "i8"),  # the departure that controllers are told
        ("is_stated", "?"),
        ("weekend", "?"),
        ("is_training", "?"),
        ("arrival_hour", "f8"),
        ("capacity_kwh", "f8"),
        ("floor_kwh", "f8"),
        ("arrival_kwh", "f8"),
        ("target_kwh", "f8"),
        ("vehicle", "i8"),  # 0 unless the log follows vehicles from trip to trip
        ("trip_kwh", "f8"),
        ("returns", "i8"),  # whether it comes back from the vehicle's session before
    ],
    align=True,
)


def sessions_on_steps(log: SessionLog, fleet: Fleet, clock: Clock) -> np.ndarray:
    """Return the sessions on the hub's time steps, with no chargers assigned yet."""
    sessions = np.zeros(len(log.arrival), SESSION)
    sessions["arrival"] = clock.step_from(log.arrival)
    sessions["departure"] = clock.step_at(log.departure)
    sessions["is_stated"] = ~np.isnan(log.stated_departure)
    stated = np.where(sessions["is_stated"], log.stated_departure, log.arrival).astype(np.int64)
    sessions["stated"] = np.maximum(clock.step_at(stated), sessions["arrival"])
    wall = wall_seconds(log.arrival, clock.timezone)
    sessions["weekend"] = is_weekend(wall // SECONDS_PER_DAY)
    sessions["arrival_hour"] = wall % SECONDS_PER_DAY / 3600
    _fill_batteries(sessions, log, fleet)
    if log.trips is not None:
        sessions["vehicle"], sessions["trip_kwh"] = np.nan_to_num(log.trips[:, 0]), log.trips[:, 1]
    return sessions


def place_sessions(
    log: SessionLog, fleet: Fleet, clock: Clock, is_test_step: Bools
) -> tuple[np.ndarray, dict[str, int]]:
    """Assign chargers to the sessions.

    Return the sessions in order of arrival, and how many were left out for each reason.
    """
    sessions = sessions_on_steps(log, fleet, clock)
    inside = (log.departure > clock.edges[0]) & (log.arrival < clock.edges[-1])
    first = np.clip(sessions["arrival"], 0, clock.steps)
    end = np.clip(sessions["departure"], 0, clock.steps)
    test_steps = np.concatenate([[0], np.cumsum(is_test_step)])
    sessions["is_training"] = test_steps[end] == test_steps[first]
    whole = sessions[end > first]
    whole["charger"] = assign_places(whole["arrival"], whole["departure"], fleet.chargers)
    if log.trips is not None:
        sessions["charger"] = -1
        sessions[end > first] = whole
        link_trips(sessions, sessions["charger"] >= 0, fleet, clock.step_hours)
        whole = sessions[end > first]
    placed = whole[whole["charger"] >= 0]
    _fill_typical_stays(placed, fleet, clock)
    left_out = log.skipped | {
        "outside the span": int((~inside).sum()),
        "no whole step": int(inside.sum()) - len(whole),
        "no free charger": len(whole) - len(placed),
    }
    return placed, {reason: count for reason, count in left_out.items() if count}


def finished_training_sessions(sessions: np.ndarray, step: int) -> np.ndarray:
    """Return the sessions that a model may learn from: those of training days, ended by `step`."""
    arrived = sessions[: np.searchsorted(sessions["arrival"], step)]
    return arrived[arrived["is_training"] & (arrived["departure"] <= step)]


def assign_places(arrivals: Ints, departures: Ints, places: int) -> list[int]:
    """Return the lowest free place for each arrival, or -1 where all places are taken."""
    free = list(range(places))
    busy: list[tuple[int, int]] = []
    chosen = []
    for arrival, departure in zip(arrivals.tolist(), departures.tolist(), strict=True):
        while busy and busy[0][0] <= arrival:
            heapq.heappush(free, heapq.heappop(busy)[1])
        chosen.append(heapq.heappop(free) if free else -1)
        if chosen[-1] >= 0:
            heapq.heappush(busy, (departure, chosen[-1]))
    return chosen


def _fill_batteries(sessions: np.ndarray, log: SessionLog, fleet: Fleet) -> None:
    """Set each EV's battery. Where the log gives only the energy, assume a typical battery."""
    has_battery = ~np.isnan(log.capacity_kwh)
    need_kwh = log.energy_kwh * fleet.charge_efficiency
    assumed_kwh = np.maximum(DEFAULT_CAPACITY_KWH, need_kwh / DEFAULT_TARGET_SOC)
    capacity = np.where(has_battery, log.capacity_kwh, assumed_kwh)
    target = capacity * np.where(has_battery, log.target_soc, DEFAULT_TARGET_SOC)
    arrival = np.where(has_battery, capacity * log.arrival_soc, np.maximum(target - need_kwh, 0))
    sessions["capacity_kwh"], sessions["target_kwh"], sessions["arrival_kwh"] = (
        capacity,
        target,
        arrival,
    )
    sessions["floor_kwh"] = np.minimum(fleet.soc_min * capacity, arrival)


def _fill_typical_stays(sessions: np.ndarray, fleet: Fleet, clock: Clock) -> None:
    """Give drivers who state no departure the typical stay, learnt from earlier days only."""
    unstated = np.flatnonzero(~sessions["is_stated"])
    arrival = sessions["arrival"][unstated]
    days, day_of = np.unique(clock.day[np.maximum(arrival, 0)], return_inverse=True)
    hours = fleet.typical_stay_hours or DEFAULT_STAY_HOURS
    steps = np.full(len(days), max(round(hours / clock.step_hours), 1))
    if fleet.typical_stay_hours is None:
        past = sessions[sessions["is_training"]]
        past = past[np.argsort(past["departure"], kind="stable")]
        lengths = past["departure"] - past["arrival"]
        counts = np.searchsorted(past["departure"], clock.day_starts[days], side="right")
        for i in np.flatnonzero(counts >= FEWEST_SESSIONS):
            steps[i] = np.median(lengths[max(counts[i] - RECENT_SESSIONS, 0) : counts[i]])
    sessions["stated"][unstated] = arrival + steps[day_of]
