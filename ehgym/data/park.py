"""The loads of the `industrial-park` preset: four assumed days, one for each season."""

import numpy as np
import pandas as pd

PEAK_KW = {"electricity_kw": 60_000, "heat_kw": 85_000, "cooling_kw": 75_000}
# Shares of the day's peak, at every third hour from midnight.
SHAPES = {
    "electricity_kw": (0.55, 0.52, 0.62, 0.95, 0.92, 1.0, 0.85, 0.68),
    "heat_kw": (0.6, 0.6, 0.78, 1.0, 0.86, 0.8, 0.84, 0.7),
    "cooling_kw": (0.35, 0.32, 0.4, 0.7, 0.93, 1.0, 0.75, 0.48),
}
# Shares of the year's peak in winter, spring, summer and autumn.
SEASONS = {
    "electricity_kw": (0.92, 0.85, 1.0, 0.88),
    "heat_kw": (1.0, 0.55, 0.3, 0.6),
    "cooling_kw": (0.12, 0.45, 1.0, 0.4),
}


def park_table() -> pd.DataFrame:
    """A year by the hour. Winter is December to February."""
    times = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
    season = times.month % 12 // 3
    columns = {
        name: peak_kw
        * np.take(SEASONS[name], season)
        * np.interp(times.hour, range(0, 24, 3), SHAPES[name], period=24)
        for name, peak_kw in PEAK_KW.items()
    }
    return pd.DataFrame(columns, times).round()
