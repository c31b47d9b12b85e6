"""The made-up prices of the benchmark's volatile market."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

# Per kWh, at every third hour from midnight.
USUAL = (0.09, 0.07, 0.12, 0.13, 0.1, 0.12, 0.24, 0.15)


def market_table() -> pd.DataFrame:
    """Return hourly prices for a year, with a drifting mean, midday dips and evening spikes."""
    times = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
    rng, hour = np.random.default_rng(2023), times.hour.to_numpy()
    drift = lfilter([0.012], [1, -0.95], rng.standard_normal(len(times)))
    glut, spike = (np.repeat(rng.exponential(mean, 365), 24) for mean in (0.12, 0.1))
    price = np.interp(hour, range(0, 24, 3), USUAL, period=24) + drift
    price += spike * np.exp(-((hour - 18.5) ** 2) / 2) - glut * np.exp(-((hour - 12.5) ** 2) / 8)
    return pd.DataFrame({"price": price.round(4)}, times)
