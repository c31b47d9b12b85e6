"""The weather of the presets' year, and the shapes that their loads are made from.

The weather is NREL's TMY3 for Greensboro, station 723170, as pvlib ships it. The frozen table
office.csv is computed from these functions, so their results must not change.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

from ehgym.arrays import Floats

YEAR = 2023
STEPS_PER_HOUR = 4
STEPS_PER_DAY = 24 * STEPS_PER_HOUR


def quarter_hours() -> tuple[pd.DatetimeIndex, Floats]:
    """Return the year's time steps in local standard time, and the hour of day of each."""
    times = pd.date_range(f"{YEAR}-01-01", periods=365 * STEPS_PER_DAY, freq="15min", name="time")
    return times, np.arange(len(times)) % STEPS_PER_DAY / STEPS_PER_HOUR


def weather() -> tuple[Floats, ...]:
    """Air temperature, horizontal irradiance, and the output of a south-facing array at 25°."""
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    tmy, station = pvlib.iotools.read_tmy3(path, coerce_year=YEAR, map_variables=True)
    middles = tmy.index - pd.Timedelta(minutes=30)  # TMY3 stamps end their hour
    sun = pvlib.solarposition.get_solarposition(middles, station["latitude"], station["longitude"])
    ghi, dni, dhi, air_c, wind = (
        tmy[name].to_numpy(dtype=float) for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")
    )
    in_plane = pvlib.irradiance.get_total_irradiance(
        25, 180, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy(), dni, ghi, dhi
    )["poa_global"]
    cell_c = pvlib.temperature.faiman(in_plane, air_c, wind)
    system_efficiency = 0.86
    pv = system_efficiency * pvlib.pvsystem.pvwatts_dc(in_plane, cell_c, 1.0, -0.004)
    steps = (np.arange(len(tmy) * STEPS_PER_HOUR) + 0.5) / STEPS_PER_HOUR
    hours = np.arange(len(tmy)) + 0.5
    return tuple(np.interp(steps, hours, hourly) for hourly in (air_c, ghi, np.maximum(pv, 0)))


def plateau(hour: Floats, begin: Floats | float, end: Floats | float) -> Floats:
    """A value that rises smoothly to 1 at `begin`, and falls back to 0 at `end`."""
    return (np.tanh((hour - begin) * 1.2) - np.tanh((hour - end) * 1.2)) / 2


def lagged(values: Floats, hours: float) -> Floats:
    """Smooth `values` with a time constant of `hours`."""
    keep = np.exp(-1 / (hours * STEPS_PER_HOUR))
    return lfilter([1 - keep], [1, -keep], values)


def noise(rng: np.random.Generator, spread: float) -> Floats:
    """A factor around 1 that drifts over a few hours."""
    drift = lagged(rng.standard_normal(365 * STEPS_PER_DAY), hours=3)
    return np.exp(spread * drift / drift.std())
