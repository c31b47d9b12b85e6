"""The series of the `office` preset, modelled from the Greensboro typical year that pvlib ships.

The weather is NREL's TMY3 for station 723170. The building is made up.
"""

from functools import cache

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.data.presets.typical_year import (
    STEPS_PER_DAY,
    YEAR,
    lagged,
    noise,
    plateau,
    quarter_hours,
    weather,
)

HOLIDAYS = ("01-02", "05-29", "07-04", "09-04", "11-23", "11-24", "12-25")


@cache
def office_table() -> pd.DataFrame:
    """A year of loads and PV at 15 minutes, in local standard time."""
    times, hour = quarter_hours()
    weekday = np.asarray(times.day_of_week < 5)
    holiday = times.normalize().isin(pd.to_datetime([f"{YEAR}-{day}" for day in HOLIDAYS]))
    rng = np.random.default_rng(YEAR)

    air_c, sun_w_per_m2, pv_per_kw = weather()
    occupancy = _occupancy(hour, weekday & ~holiday, rng)
    conditioned = np.where(weekday & ~holiday, plateau(hour, 5.5, 19.5), 0.0)
    # The building's mass makes it feel the air about three hours late.
    felt_c = air_c[0] + lagged(air_c - air_c[0], hours=3)

    electricity = 85 + 25 * conditioned + 150 * occupancy
    heat = (7 + 7 * conditioned) * np.maximum(15 - felt_c, 0) + 6 + 25 * occupancy
    gains = 14 * (felt_c - 17) + 110 * occupancy + 0.09 * sun_w_per_m2
    cooling = 18 + (0.3 + 0.7 * conditioned) * np.maximum(gains, 0)
    columns = {
        "electricity_kw": (electricity * noise(rng, 0.04)).round(1),
        "heat_kw": (heat * noise(rng, 0.07)).round(1),
        "cooling_kw": (cooling * noise(rng, 0.07)).round(1),
        "pv_per_kw": pv_per_kw.round(4),
    }
    return pd.DataFrame(columns, index=times)


def _occupancy(hour: Floats, working: np.ndarray, rng: np.random.Generator) -> Floats:
    """Return the share of desks in use. Attendance and working hours differ from day to day."""
    draws = rng.standard_normal((3, len(hour) // STEPS_PER_DAY))
    attendance, opening, closing = np.repeat(draws, STEPS_PER_DAY, axis=1)
    present = plateau(hour, 7.5 + 0.3 * opening, 17.5 + 0.5 * closing)
    lunch = 1 - 0.15 * plateau(hour, 11.75, 13.25)
    return np.where(working, 0.85, 0.06) * (1 + 0.1 * attendance) * present * lunch
