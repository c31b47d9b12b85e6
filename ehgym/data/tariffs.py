"""Lays a tariff's rates on a hub's time steps."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.clock import Clock
from ehgym.io.tariffs.rates import Rates
from ehgym.io.times.instants import SECONDS_PER_DAY


def rates_on_steps(rates: Rates, table: Floats, clock: Clock, highest: bool = False) -> Floats:
    """Return the mean of one of the tables of `rates` in each step, or else its highest value."""
    offset_minutes = clock.wall[0] % clock.step_seconds // 60
    steps_of_day = np.roll(table, -offset_minutes, axis=2).reshape(12, 7, clock.steps_per_day, -1)
    by_step_of_day = steps_of_day.max(axis=3) if highest else steps_of_day.mean(axis=3).round(12)
    days = (clock.wall[:-1] // SECONDS_PER_DAY).astype("datetime64[D]")
    is_holiday = np.isin(days, np.array(rates.holidays, dtype="datetime64[D]"))
    weekday = np.where(is_holiday, 6, (days.astype(np.int64) + 3) % 7)
    return by_step_of_day[
        days.astype("datetime64[M]").astype(np.int64) % 12, weekday, clock.step_of_day
    ]
