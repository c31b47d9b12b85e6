"""Puts charging sessions in an order that does not depend on the order of a log's rows."""

from collections import Counter
from dataclasses import replace
from hashlib import blake2b

import numpy as np

from ehgym.arrays import Floats
from ehgym.io.records import SessionLog

KNOWN_ON_ARRIVAL = (
    "arrival",
    "stated_departure",
    "energy_kwh",
    "capacity_kwh",
    "arrival_soc",
    "target_soc",
)


def in_canonical_order(log: SessionLog) -> SessionLog:
    """Sort sessions by arrival, and draw lots among those that arrive at the same instant.

    The order decides which charger an EV gets, and who is turned away when all are taken. Sorting
    by energy would always turn away the largest needs, and sorting by departure would let a
    controller read the future from a charger's number. So each lot is a hash of what is known on
    arrival. The true departure only enters a second lot, among EVs that look exactly alike.
    """
    _, instant, arrivals = np.unique(log.arrival, return_inverse=True, return_counts=True)
    tied = np.flatnonzero(arrivals[instant] > 1)
    known = np.column_stack([getattr(log, name)[tied] for name in KNOWN_ON_ARRIVAL])
    if log.trips is not None:
        known = np.column_stack([known, log.trips[tied]])
    whole = np.column_stack([known, log.departure[tied]])
    lots = np.zeros((2, len(log.arrival)), dtype=np.uint64)
    lots[0, tied] = [_lot(row) for row in _as_bytes(known)]
    # Identical sessions are numbered, or they would all be served or turned away together.
    copies: Counter[bytes] = Counter()
    for session, row in zip(tied, _as_bytes(whole), strict=True):
        copies[row] += 1
        lots[1, session] = _lot(row + str(copies[row]).encode())
    order = np.lexsort((lots[1], lots[0], log.arrival))
    fields = (*KNOWN_ON_ARRIVAL, "departure")
    trips = None if log.trips is None else log.trips[order]
    return replace(log, trips=trips, **{name: getattr(log, name)[order] for name in fields})


def _as_bytes(rows: Floats) -> list[bytes]:
    """Encode rows in whole millionths, so that a unit's rounding error does not change a lot."""
    millionths = np.round(np.nan_to_num(rows, nan=-1.0) * 1e6) + 0.0  # turns -0.0 into 0.0
    return [row.tobytes() for row in millionths.astype("<f8")]


def _lot(content: bytes) -> int:
    return int.from_bytes(blake2b(content, digest_size=8).digest(), "big")
