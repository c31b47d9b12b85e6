"""The converters' efficiencies that change from step to step, and the gains that follow."""

from collections.abc import Sequence

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.clock import Clock
from ehgym.data.time_series import TimeSeries
from ehgym.errors import InputError
from ehgym.hub.efficiency import LEAST_RATED_EFFICIENCY, CarnotCop
from ehgym.hub.primitives import Conversion, Primitives

# A temperature outside this range is in another unit, or comes from the wrong column.
COLDEST_C, HOTTEST_C = -100.0, 250.0


class VaryingGains:
    """Works out the converters' gains from a hub's series, be they the truth or a forecast."""

    def __init__(self, own: Primitives, conversions: Sequence[Conversion], nominal: Floats) -> None:
        self._conversions, self._nominal, self._carriers = conversions, nominal, own.carriers
        self._rows = {
            entry.name: row
            for role in ("efficiency", "outdoor_c", "supply_c")
            for row, entry in enumerate(own.series(role))
        }
        self.converters = [j for j, spec in enumerate(conversions) if spec.efficiencies]
        """The converters whose gains vary."""

    def efficiencies(self, series: TimeSeries) -> dict[str, Floats]:
        """Return each efficiency that varies, by its key in the hub file."""
        return {
            f"{spec.name}.outputs.{carrier}": self._efficiency(spec, carrier, series)
            for spec in self._conversions
            for carrier, given in spec.efficiencies.items()
            if not isinstance(given, float)
        }

    def gains(self, series: TimeSeries) -> Floats:
        """Return the gains by converter, carrier and step, after any axis of scenarios."""
        gains = np.empty((*series.values.shape[:-2], *self._nominal.shape, series.steps))
        gains[:] = self._nominal[..., None]
        for j in self.converters:
            spec, nominal = self._conversions[j], self._nominal[j]
            rated = self._efficiency(spec, spec.rated_output, series)
            for carrier in spec.efficiencies.keys() - {spec.rated_output}:
                own = self._efficiency(spec, carrier, series)
                gains[..., j, self._carriers.index(carrier), :] = own / rated
            if not isinstance(spec.efficiencies[spec.rated_output], float):
                for c in np.flatnonzero(nominal < 0):
                    gains[..., j, c, :] = nominal[c] / -spec.gains[spec.input] / rated
        return gains

    def _efficiency(self, spec: Conversion, carrier: str, series: TimeSeries) -> Floats:
        def values(role: str) -> Floats:
            return series.of(role)[..., self._rows[spec.series[f"{role}.{carrier}"].name], :]

        given = spec.efficiencies[carrier]
        if isinstance(given, float):
            return np.array(given)
        if isinstance(given, CarnotCop):
            return given.cop(values("outdoor_c"), values("supply_c"))
        # Only a forecast or a generated day can be lower, since such data is refused.
        return values("efficiency").clip(
            min=LEAST_RATED_EFFICIENCY * (carrier == spec.rated_output)
        )


def refuse_impossible_efficiencies(own: Primitives, truth: TimeSeries, clock: Clock) -> None:
    """Raise an error that names the first efficiency or temperature that no converter can have."""
    rated = {f"{spec.name}.outputs.{spec.rated_output}" for spec in own.conversions}
    for role in ("efficiency", "outdoor_c", "supply_c"):
        for entry, values in zip(own.series(role), truth.of(role), strict=True):
            if role != "efficiency":
                is_wrong = (values < COLDEST_C) | (values > HOTTEST_C)
                advice = "Give it in °C, or set a file's 'unit'."
            elif entry.name in rated:
                is_wrong = values < LEAST_RATED_EFFICIENCY
                advice = f"Give at least {LEAST_RATED_EFFICIENCY}. To stop it, use 'outages'."
            else:
                is_wrong, advice = values < 0, "An output cannot be negative."
            for step in np.flatnonzero(is_wrong)[:1]:
                raise InputError(
                    f"{entry.name}: it is {values[step]:g} at {clock.time(step)}. {advice}"
                )
