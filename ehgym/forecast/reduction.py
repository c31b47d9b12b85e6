"""Scenario reduction by fast forward selection (Heitsch and Römisch)."""

import numpy as np
from scipy.spatial.distance import cdist

from ehgym.arrays import Floats, Ints


def reduce_scenarios(points: Floats, count: int) -> tuple[Ints, Floats]:
    """Picks up to `count` of some equally likely rows, and gives each those nearest to it.

    Each pick is the one that lowers the mean distance to the nearest pick the most.
    """
    distances = cdist(points, points)
    nearest = np.full(len(points), np.inf)
    picks: list[int] = []
    while len(picks) < count and nearest.max() > 1e-9:
        picks.append(int(np.minimum(distances, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, distances[picks[-1]])
    weights = np.bincount(distances[picks].argmin(axis=0), minlength=len(picks)) / len(points)
    return np.array(picks), weights
