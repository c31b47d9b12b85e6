"""The series of the `house` preset: the household of `home`, with its weather and hot water."""

from functools import cache

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.data.presets.home import home_table
from ehgym.data.presets.typical_year import STEPS_PER_DAY, lagged, quarter_hours, weather

SEED = 2
SOLAR_APERTURE_M2 = 2.0
PEOPLE_KW = 0.15
# The share of the appliances' electricity that warms the rooms.
INDOOR_SHARE = 0.7


@cache
def house_table() -> pd.DataFrame:
    """A year at 15 minutes, in local standard time."""
    air_c, sun_w_per_m2, _ = weather()
    table = home_table(with_air_conditioning=False)
    sun_kw = SOLAR_APERTURE_M2 * lagged(sun_w_per_m2, hours=1) / 1000
    gains_kw = sun_kw + PEOPLE_KW + INDOOR_SHARE * table["electricity_kw"]
    return table.assign(
        hot_water_kw=_hot_water_kw().round(3), outdoor_c=air_c.round(2), gains_kw=gains_kw.round(3)
    )


def _hot_water_kw() -> Floats:
    """Draws in the morning and the evening, whose times and sizes differ from day to day."""
    times, hour = quarter_hours()
    rng, kw = np.random.default_rng(SEED), np.zeros(len(times))
    morning = np.where(times.day_of_week >= 5, 8.5, 7.0)
    for usual_hour, kwh, spread_hours in ((morning, 4.0, 0.4), (19.0, 1.2, 0.5), (21.0, 2.5, 0.5)):
        shift, size = np.repeat(rng.standard_normal((2, 365)), STEPS_PER_DAY, axis=1)
        away = (hour - usual_hour - 0.5 * shift) / spread_hours
        kw += kwh * np.exp(0.25 * size - away**2 / 2) / (spread_hours * np.sqrt(2 * np.pi))
    return kw
