"""The series of the `depot` preset. The building is made up."""

from functools import cache

import numpy as np
import pandas as pd

from ehgym.data.presets.typical_year import noise, plateau, quarter_hours, weather

SEED = 2


@cache
def depot_table() -> pd.DataFrame:
    """A year of a depot's base load and PV at 15 minutes, in local standard time."""
    times, hour = quarter_hours()
    _, sun_w_per_m2, pv_per_kw = weather()
    staffed = np.where(times.day_of_week < 5, 1.0, 0.3) * plateau(hour, 5.5, 19.0)
    yard_lights_kw = 2.0 * (sun_w_per_m2 < 20)
    load_kw = (4 + 11 * staffed) * noise(np.random.default_rng(SEED), 0.08) + yard_lights_kw
    columns = {"electricity_kw": load_kw.round(2), "pv_per_kw": pv_per_kw.round(4)}
    return pd.DataFrame(columns, index=times)
