"""What the energy in a store or a parked EV is worth when an episode of a continuous site ends."""

import numpy as np

from ehgym.arrays import Floats

KNOTS = 5
# The value of a level is piecewise linear and concave: each kWh between two knots is worth that
# piece's slope. An episode pays `owed`, which is the value of the level that it should hand on,
# less the value of the level that it does hand on.
EDGE_VALUE = np.dtype([("owed", "f8"), ("knots_kwh", "f8", KNOTS), ("slopes", "f8", KNOTS - 1)])


def edge_values(knots_kwh: Floats, slopes: Floats, free_at_kwh: Floats) -> np.ndarray:
    """Return a value for each row of knots, such that ending at `free_at_kwh` costs nothing."""
    table = np.zeros(len(knots_kwh), EDGE_VALUE)
    table["knots_kwh"], table["slopes"] = knots_kwh, slopes
    filled_kwh = np.clip(free_at_kwh[:, None] - knots_kwh[:, :-1], 0, np.diff(knots_kwh))
    table["owed"] = (filled_kwh * slopes).sum(axis=1)
    return table
