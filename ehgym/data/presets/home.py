"""The series of the `home` preset. The household is made up."""

from functools import cache

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.data.presets.typical_year import (
    STEPS_PER_DAY,
    lagged,
    noise,
    plateau,
    quarter_hours,
    weather,
)

SEED = 1
STANDBY_KW = 0.2


@cache
def home_table(with_air_conditioning: bool = True) -> pd.DataFrame:
    """A year of a household's electricity and PV at 15 minutes, in local standard time."""
    times, hour = quarter_hours()
    weekend = np.asarray(times.day_of_week >= 5)
    rng = np.random.default_rng(SEED)
    air_c, sun_w_per_m2, pv_per_kw = weather()

    # Each day has its own times of getting up and coming home, and its own level of activity.
    rising, returning, activity = np.repeat(rng.standard_normal((3, 365)), STEPS_PER_DAY, axis=1)
    up = np.where(weekend, 8.0, 6.5) + 0.4 * rising
    back = 17.5 + 0.7 * returning
    at_home = np.where(weekend, plateau(hour, up, 22.5), plateau(hour, back, 22.5))
    meals_kw = 0.6 * plateau(hour, up, up + 1.5) + 1.0 * plateau(hour, back + 0.5, back + 2)
    lights_kw = 0.15 * at_home * (sun_w_per_m2 < 50)
    felt_c = air_c[0] + lagged(air_c - air_c[0], hours=3)
    cooling_kw = 0.1 * np.maximum(felt_c - 23, 0) * (0.4 + 0.6 * at_home) * with_air_conditioning

    used_kw = (0.3 * at_home + meals_kw) * np.exp(0.25 * activity) + lights_kw + cooling_kw
    load_kw = (STANDBY_KW + used_kw) * noise(rng, 0.15) + _laundry_kw(hour, weekend, rng)
    columns = {"electricity_kw": load_kw.round(3), "pv_per_kw": pv_per_kw.round(4)}
    return pd.DataFrame(columns, index=times)


def _laundry_kw(hour: Floats, weekend: np.ndarray, rng: np.random.Generator) -> Floats:
    """An appliance of 1.5 kW that runs for an hour on some days, and more often at weekends."""
    chance, timing = np.repeat(rng.random((2, 365)), STEPS_PER_DAY, axis=1)
    begin = np.where(weekend, 9 + 8 * timing, 18 + 3 * timing)
    return 1.5 * ((chance < np.where(weekend, 0.8, 0.35)) & (hour >= begin) & (hour < begin + 1))
