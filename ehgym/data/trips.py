"""Links the charging sessions of vehicles that come back from trips."""

import numpy as np

from ehgym.arrays import Bools, Ints
from ehgym.data.taper import room_after, taper_pieces
from ehgym.hub.devices.fleet import Fleet


def link_trips(sessions: np.ndarray, is_placed: Bools, fleet: Fleet, step_hours: float) -> None:
    """Mark the sessions that return from a trip, and set the level that they are expected with.

    That level is the one of no control. The simulator and the oracle use it only where the session
    before lies outside their episode. A session that gets no charger adds its trip to the next.
    """
    step_kwh = fleet.charge_kw * fleet.charge_efficiency * step_hours
    latest: dict[int, np.void] = {}
    driven_kwh: dict[int, float] = {}
    for row in np.flatnonzero(sessions["vehicle"]).tolist():
        own, vehicle = sessions[row], int(sessions["vehicle"][row])
        driven_kwh[vehicle] = driven_kwh.get(vehicle, 0.0) + own["trip_kwh"]
        before = latest.get(vehicle)
        if not is_placed[row]:
            continue
        if before is not None and own["arrival"] < before["departure"]:
            own["vehicle"] = 0  # One vehicle cannot be at two chargers, so this is another.
            driven_kwh[vehicle] = 0.0
            continue
        latest[vehicle], trip_kwh = own, driven_kwh.pop(vehicle)
        if before is None or np.isnan(trip_kwh) or own["capacity_kwh"] < before["capacity_kwh"]:
            continue
        capacity_kwh = before["capacity_kwh"]
        room = room_after(
            capacity_kwh - before["arrival_kwh"],
            int(before["departure"] - before["arrival"]),
            (1 - fleet.taper_from_soc) * capacity_kwh,
            step_kwh,
            taper_pieces(step_hours),
        )
        left_kwh = max(min(before["target_kwh"], capacity_kwh - room), before["arrival_kwh"])
        own["returns"], own["trip_kwh"] = 1, trip_kwh
        own["arrival_kwh"] = max(left_kwh - trip_kwh, 0.0)
        own["floor_kwh"] = min(fleet.soc_min * own["capacity_kwh"], own["arrival_kwh"])
    sessions["trip_kwh"][sessions["returns"] == 0] = 0.0


def copy_trips(rows: np.ndarray, whole: np.ndarray, first_flow: int | Ints) -> None:
    """Give `rows` the trips of a fleet's sessions `whole`. Other fleets' vehicles stay apart."""
    rows["vehicle"] = np.where(whole["vehicle"] > 0, whole["vehicle"] + first_flow, 0)
    rows["trip_kwh"], rows["returns"] = whole["trip_kwh"], whole["returns"]


def trips_between(sessions: np.ndarray, period: Ints, lengths: Ints | None = None) -> Ints:
    """Return the rows of the sessions before and after each trip that lies within one period.

    With the `lengths` of periods that repeat, a vehicle's last session leads to its first.
    """
    rows = np.flatnonzero(sessions["vehicle"])
    rows = rows[np.lexsort((sessions["first"][rows], sessions["vehicle"][rows], period[rows]))]
    is_first = (np.diff(sessions["vehicle"][rows], prepend=0) != 0) | (
        np.diff(period[rows], prepend=-1) != 0
    )
    before, back = np.roll(rows, 1), sessions["first"][rows]
    before[is_first] = rows[np.roll(is_first, -1)]
    if lengths is not None:
        back = back + is_first * lengths[period[rows]]
    is_trip = (sessions["returns"][rows] > 0) & (sessions["end"][before] <= back)
    return np.array([before[is_trip], rows[is_trip]])
