"""Turns a weather file into a series on a hub's time steps: PV, wind or air temperature."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.data.clock import Clock
from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile
from ehgym.hub.weather import WeatherProfile
from ehgym.io.plain_text import read_text
from ehgym.io.records import Intervals, Quantity
from ehgym.io.times.instants import SECONDS_PER_HOUR
from ehgym.io.weather.output import hourly_output
from ehgym.io.weather.reading import Weather, read_weather


def weather_series(
    hub: Hub, spec: WeatherProfile | SeriesFile, quantity: Quantity
) -> tuple[Callable[[Clock], Floats], tuple[str, ...]]:
    """Read a weather file. Return a function that lays its series on a clock, and the notes."""
    if quantity not in ("profile", "temperature"):
        raise InputError("a weather file can only give a renewable's profile or a temperature.")
    text, notes = read_text(hub.folder, spec.file), list[str]()
    with blamed_on(spec.file):
        weather = read_weather(text)
        if quantity == "profile" and isinstance(spec, WeatherProfile):
            hourly = hourly_output(weather, spec, notes)
        elif unused := spec.model_dump(exclude_defaults=True, exclude={"file", "scale"}):
            raise InputError(
                f"'{min(unused)}' has no bearing on a weather file's air temperature. Remove it."
            )
        else:
            hourly = spec.scale * weather.column("temp_air", notes)
    if hub.timezone is None:
        notes.append(f"the hub's clock is taken as UTC{weather.utc_offset_hours:+g} all year.")
    named_notes = tuple(f"{spec.file}: {note}" for note in notes)
    return lambda clock: _on_steps(weather, hourly, clock), named_notes


def _on_steps(weather: Weather, hourly: Floats, clock: Clock) -> Floats:
    """Return the mean of `hourly`, which has a value per row of the weather, in each step.

    An hour that the file lacks takes the same date and hour from the file's last year.
    """
    offset = round(weather.utc_offset_hours * SECONDS_PER_HOUR) if clock.timezone else 0
    first, last = (clock.edges[[0, -1]] + offset + [0, SECONDS_PER_HOUR - 1]) // SECONDS_PER_HOUR
    edges = np.arange(first, last + 1) * SECONDS_PER_HOUR
    wanted = pd.DatetimeIndex(edges[:-1].astype("datetime64[s]"))
    own = pd.Series(hourly, weather.hours.index).groupby(level=0, sort=False).mean()

    def date_and_hour(times: pd.DatetimeIndex) -> pd.Index:
        return times.month * 10_000 + times.day * 100 + times.hour

    by_date, keys = own.groupby(date_and_hour(own.index)).last(), date_and_hour(wanted)
    values = own.reindex(wanted).to_numpy()
    for candidates in (keys, keys - 100 * (keys // 100 == 229)):  # 29 February repeats the 28th
        values = np.where(np.isnan(values), by_date.reindex(candidates).to_numpy(), values)
    # Moving a year from UTC to local time can leave a few hours empty around the leap day.
    is_leap_seam = np.isin(keys // 100, (228, 229, 301))
    values = np.where(is_leap_seam, pd.Series(values).ffill(limit=14).to_numpy(), values)
    if np.isnan(values).any():
        raise InputError(
            f"the weather has no row for {wanted[np.isnan(values)][0]:%d %B %H:%M}. Use a whole "
            "year's file, or change 'start' and 'days'."
        )
    return Intervals(edges - offset, values).averaged(clock.edges)
