"""When a car will really leave, learnt from earlier stays that looked the same on arrival."""

import numpy as np
from scipy.spatial.distance import cdist

from ehgym.arrays import Floats, Ints

MOST_NEIGHBOURS = 200
NEIGHBOUR_SHARE = 0.15
FEWEST_NEIGHBOURS = 20
RECENT_STAYS = 4000
HELD_OUT_STAYS = 600


class DepartureModel:
    """Nearest neighbours by arrival time, stated stay and kind of day. Stays are in steps."""

    def __init__(self, stays: np.ndarray, step_hours: float) -> None:
        stays = stays[-RECENT_STAYS:]
        self._step_hours = step_hours
        self._features = self._features_of(stays)
        self._lengths = stays["departure"] - stays["arrival"]
        count = int(np.clip(NEIGHBOUR_SHARE * len(stays), FEWEST_NEIGHBOURS, MOST_NEIGHBOURS))
        self._neighbours = count if len(stays) >= 2 * count else 0
        day = np.round((stays["arrival"] * step_hours - stays["arrival_hour"]) / 24 + 1e-3)
        self.cars_per_day = float(np.unique(day, return_counts=True)[1].max(initial=1))
        """On the busiest day."""
        self._held_out_ranks = self._rank_held_out(day)

    def likely_stays(self, car: np.void) -> Ints:
        """Equally likely stays of a car that has just arrived, shortest first. May be empty."""
        if not self._neighbours:
            return self._lengths[:0]
        distances = self._distances(self._features_of(np.array([car])))
        return np.sort(self._nearest_lengths(distances)[0])

    def safe_rank(self, risk: float) -> int:
        """The highest rank, from 1, whose likely stay a car falls short of with at most `risk`.

        The neighbours' own quantile can be too bold. So this is the rank that would have kept the
        promise for past stays, each judged from the other days' stays alone. 0 means none would.
        """
        allowed = int(risk * (len(self._held_out_ranks) + 1) + 1e-9) - 1
        return int(self._held_out_ranks[allowed]) if allowed >= 0 else 0

    def _features_of(self, stays: np.ndarray) -> Floats:
        stated_hours = (stays["stated"] - stays["arrival"]) * self._step_hours
        features = [
            stays["arrival_hour"],
            0.5 * np.minimum(stated_hours, 24) * stays["is_stated"],
            3.0 * stays["is_stated"],
            3.0 * stays["weekend"],
        ]
        return np.column_stack(features)

    def _distances(self, features: Floats) -> Floats:
        return cdist(features, self._features, "sqeuclidean")

    def _nearest_lengths(self, distances: Floats) -> Ints:
        return self._lengths[np.argpartition(distances, self._neighbours)[:, : self._neighbours]]

    def _rank_held_out(self, day: Floats) -> Ints:
        """For recent stays, in rising order: how many of its neighbours stayed no longer."""
        _, day_index, same_day = np.unique(day, return_inverse=True, return_counts=True)
        has_enough_others = len(day) - same_day[day_index] >= self._neighbours
        held_out = np.flatnonzero(has_enough_others)[-HELD_OUT_STAYS:]
        if not (self._neighbours and len(held_out)):
            return self._lengths[:0]
        distances = self._distances(self._features[held_out])
        distances[day[held_out, None] == day] = np.inf
        return np.sort((self._nearest_lengths(distances) <= self._lengths[held_out, None]).sum(1))
