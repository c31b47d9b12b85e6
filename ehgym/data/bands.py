"""The drift and the limits of levels that have a band, such as a building's, in kWh."""

from typing import NamedTuple

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.time_series import TimeSeries


class BandLimits(NamedTuple):
    """Arrays are by band and time step. The limits apply to the level at the end of the step."""

    specs: np.ndarray
    """The levels' ratings, as a column."""
    drift_kwh: Floats
    """What a level gains in a step from its surroundings and its free inflow."""
    low_kwh: Floats
    high_kwh: Floats

    @classmethod
    def of(cls, specs: np.ndarray, series: TimeSeries) -> "BandLimits":
        """Convert `series` for the levels with the ratings `specs`."""
        specs = specs[:, None]
        ambient_kwh, low_kwh, high_kwh = (
            (series.of(role) - specs["zero_reading"]) * specs["kwh_per_reading"]
            for role in ("ambient", "band_low", "band_high")
        )
        inflow_kwh = specs["kwh_per_charge_kw"] * series.of("inflow_kw")
        return cls(specs, (1 - specs["keep"]) * ambient_kwh + inflow_kwh, low_kwh, high_kwh)

    @property
    def steady_kwh(self) -> Floats:
        """The level at which the thermostat would settle if each step's conditions lasted."""
        free = self.drift_kwh / np.maximum(1 - self.specs["keep"], 1e-12)
        least = np.where(self.specs["charge_kw"] > 0, self.low_kwh, 0.0)
        most = np.where(self.specs["discharge_kw"] > 0, self.high_kwh, self.specs["high_kwh"])
        return np.clip(free, least, most)

    @property
    def steady_kw(self) -> Floats:
        """The net charging power that holds `steady_kwh`."""
        missing_kwh = (1 - self.specs["keep"]) * self.steady_kwh - self.drift_kwh
        kw = missing_kwh / self.specs["kwh_per_charge_kw"]
        return np.clip(kw, -self.specs["discharge_kw"], self.specs["charge_kw"])

    def outside_kwh(self, level_kwh: Floats) -> Floats:
        """Return how far the levels at the ends of the steps are outside their bands."""
        return np.maximum(self.low_kwh - level_kwh, 0) + np.maximum(level_kwh - self.high_kwh, 0)
