"""Refuses the keys of stores that make no sense beside the rest of the site."""

import numpy as np

from ehgym.data.clock import Clock
from ehgym.data.time_series import TimeSeries
from ehgym.errors import InputError
from ehgym.hub import Hub


def check_stores(hub: Hub, truth: TimeSeries, clock: Clock) -> None:
    """Raise an error for a reserve that does not fit its store, or a store that cannot charge."""
    own = hub.primitives
    reserved = [level for level in own.levels if "reserve" in level.series]
    for level, shares in zip(reserved, truth.of("reserve"), strict=True):
        for step in np.flatnonzero((shares < 0) | (shares > level.soc_max + 1e-9))[:1].tolist():
            raise InputError(
                f"{hub.label}: {level.name}.soc_min is {shares[step]:g} at {clock.time(step)}, "
                f"and must lie between 0 and soc_max ({level.soc_max:g})."
            )
    for level in own.levels:
        if level.renewables_only and all(s.carrier != level.carrier for s in own.sources):
            raise InputError(
                f"{hub.label}: {level.name}.grid_charging is false, and no renewable delivers "
                f"{level.carrier}, so it could never charge. Add one, or remove the key."
            )
