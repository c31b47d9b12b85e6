"""Converts between local clock times and instants, which are whole seconds since 1970."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ehgym.arrays import Bools, Ints

SECONDS_PER_HOUR = 3600
SECONDS_PER_DAY = 86_400
EPOCH = datetime(1970, 1, 1)


def instant_of(local: datetime, timezone: str | None) -> int:
    """Return the seconds since 1970: in UTC if there is a timezone, else on the local clock."""
    if timezone is None:
        return int((local - EPOCH).total_seconds())
    return int(local.replace(tzinfo=ZoneInfo(timezone)).timestamp())


def wall_seconds(instants: Ints, timezone: str | None) -> Ints:
    """What the local clock shows at each instant, as seconds since 1970."""
    if timezone is None:
        return instants
    stamps = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC")
    local = stamps.tz_convert(timezone).tz_localize(None)
    return local.to_numpy().astype("datetime64[s]").astype(np.int64)


def wall_time(instant: int, timezone: str | None) -> datetime:
    """What the local clock shows at one instant."""
    return EPOCH + timedelta(seconds=int(wall_seconds(np.array([instant]), timezone)[0]))


def is_weekend(days_since_1970: Ints) -> Bools:
    """Return whether each day is a Saturday or a Sunday. Day 0, 1 January 1970, was a Thursday."""
    return (days_since_1970 + 3) % 7 >= 5
