"""The series of the `office` preset, modelled from the Greensboro typical year that pvlib ships.

The weather is NREL's TMY3 for station 723170. The building is made up.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

from ehgym.arrays import Floats

YEAR = 2023
STEPS_PER_HOUR = 4
STEPS_PER_DAY = 24 * STEPS_PER_HOUR
HOLIDAYS = ("01-02", "05-29", "07-04", "09-04", "11-23", "11-24", "12-25")


@cache
def office_table() -> pd.DataFrame:
    """A year of loads and PV at 15 minutes, in local standard time."""
    times = pd.date_range(f"{YEAR}-01-01", periods=365 * STEPS_PER_DAY, freq="15min", name="time")
    hour = np.arange(len(times)) % STEPS_PER_DAY / STEPS_PER_HOUR
    weekday = np.asarray(times.day_of_week < 5)
    holiday = times.normalize().isin(pd.to_datetime([f"{YEAR}-{day}" for day in HOLIDAYS]))
    rng = np.random.default_rng(YEAR)

    air_c, sun_w_per_m2, pv_per_kw = _weather()
    occupancy = _occupancy(hour, weekday & ~holiday, rng)
    conditioned = np.where(weekday & ~holiday, _plateau(hour, 5.5, 19.5), 0.0)
    # The building's mass makes it feel the air about three hours late.
    felt_c = air_c[0] + _lagged(air_c - air_c[0], hours=3)

    electricity = 85 + 25 * conditioned + 150 * occupancy
    heat = (7 + 7 * conditioned) * np.maximum(15 - felt_c, 0) + 6 + 25 * occupancy
    gains = 14 * (felt_c - 17) + 110 * occupancy + 0.09 * sun_w_per_m2
    cooling = 18 + (0.3 + 0.7 * conditioned) * np.maximum(gains, 0)
    columns = {
        "electricity_kw": (electricity * _noise(rng, 0.04)).round(1),
        "heat_kw": (heat * _noise(rng, 0.07)).round(1),
        "cooling_kw": (cooling * _noise(rng, 0.07)).round(1),
        "pv_per_kw": pv_per_kw.round(4),
    }
    return pd.DataFrame(columns, index=times)


def _weather() -> tuple[Floats, ...]:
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


def _occupancy(hour: Floats, working: np.ndarray, rng: np.random.Generator) -> Floats:
    """Return the share of desks in use. Attendance and working hours differ from day to day."""
    draws = rng.standard_normal((3, len(hour) // STEPS_PER_DAY))
    attendance, opening, closing = np.repeat(draws, STEPS_PER_DAY, axis=1)
    present = _plateau(hour, 7.5 + 0.3 * opening, 17.5 + 0.5 * closing)
    lunch = 1 - 0.15 * _plateau(hour, 11.75, 13.25)
    return np.where(working, 0.85, 0.06) * (1 + 0.1 * attendance) * present * lunch


def _plateau(hour: Floats, begin: Floats | float, end: Floats | float) -> Floats:
    return (np.tanh((hour - begin) * 1.2) - np.tanh((hour - end) * 1.2)) / 2


def _lagged(values: Floats, hours: float) -> Floats:
    keep = np.exp(-1 / (hours * STEPS_PER_HOUR))
    return lfilter([1 - keep], [1, -keep], values)


def _noise(rng: np.random.Generator, spread: float) -> Floats:
    """A factor around 1 that drifts over a few hours."""
    drift = _lagged(rng.standard_normal(365 * STEPS_PER_DAY), hours=3)
    return np.exp(spread * drift / drift.std())
