"""The assumed loads of two presets: one day for each season."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

# Shares of the day's peak, at every third hour from midnight.
SHAPES = {
    "electricity_kw": (0.55, 0.52, 0.62, 0.95, 0.92, 1.0, 0.85, 0.68),
    "heat_kw": (0.6, 0.6, 0.78, 1.0, 0.86, 0.8, 0.84, 0.7),
    "cooling_kw": (0.35, 0.32, 0.4, 0.7, 0.93, 1.0, 0.75, 0.48),
}


def park_table() -> pd.DataFrame:
    """Return the loads of the preset `industrial-park`."""
    return _year(
        (60_000, 85_000, 75_000),
        {
            "electricity_kw": (0.92, 0.85, 1.0, 0.88),
            "heat_kw": (1.0, 0.55, 0.3, 0.6),
            "cooling_kw": (0.12, 0.45, 1.0, 0.4),
        },
    )


def zone_table() -> pd.DataFrame:
    """Return the loads of `micro-energy`.

    Its seasonal power is the mean of Han et al.'s Table 4.
    """
    return _year(
        (10_000, 9000, 7000),
        {
            "electricity_kw": (0.78, 0.87, 1.0, 0.87),
            "heat_kw": (1.0, 0.35, 0.2, 0.35),
            "cooling_kw": (0.05, 0.25, 1.0, 0.25),
        },
    )


def _year(peaks_kw: Sequence[float], seasons: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """Return an hourly year. `seasons` are shares of the peak, from winter to autumn."""
    times = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
    columns = {
        name: peak_kw
        * np.take(seasons[name], times.month % 12 // 3)
        * np.interp(times.hour, range(0, 24, 3), SHAPES[name], period=24)
        for name, peak_kw in zip(SHAPES, peaks_kw, strict=True)
    }
    return pd.DataFrame(columns, times).round()
