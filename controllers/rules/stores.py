"""How the rule allows for a store's reserve and its ageing."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.ratings import NO_RESERVE
from ehgym.data.time_series import TimeSeries
from ehgym.sim.situation import Situation


def as_planned_with(now: Situation, store: int, forecast: TimeSeries, price: Floats) -> np.void:
    """Return a store's ratings, with its reserve as a floor and its ageing as a flat wear cost.

    The floor is the highest reserve before the next cheaper step, and the wear cost is the mean
    over a cycle through its whole range.
    """
    spec, depths = now.layout.level_table[store], now.layout.depth_table
    if spec["reserve"] == NO_RESERVE and not len(depths):
        return spec
    spec, depths = spec.copy(), depths[depths["store"] == store]
    range_kwh = max(spec["high_kwh"] - spec["low_kwh"], 1e-9)
    deeper = (1 - depths["share"] * spec["capacity_kwh"] / range_kwh).clip(min=0)
    released_per_kwh = spec["kwh_per_discharge_kw"] / now.clock.step_hours
    spec["wear_cost"] += deeper @ depths["cost"] * released_per_kwh
    if spec["reserve"] != NO_RESERVE:
        until = (price < price[0]).argmax() or len(price)
        spec["low_kwh"] = _reserve_kwh(spec, forecast)[:until].max()
    return spec


def ready_for_reserve(spec: np.void, level: Floats, forecast: TimeSeries, kw: Floats) -> Floats:
    """Return `kw`, raised so that charging at full power can still meet each coming reserve."""
    if spec["reserve"] == NO_RESERVE:
        return kw
    step_kwh = spec["charge_kw"] * spec["kwh_per_charge_kw"]
    least_kwh = (_reserve_kwh(spec, forecast) - step_kwh * np.arange(forecast.steps)).max()
    rise_kwh = least_kwh - level * spec["keep"]
    per_kw = np.where(rise_kwh > 0, spec["kwh_per_charge_kw"], spec["kwh_per_discharge_kw"])
    return np.maximum(kw, np.minimum(rise_kwh / per_kw, spec["charge_kw"]))


def _reserve_kwh(spec: np.void, forecast: TimeSeries) -> Floats:
    shares = forecast.of("reserve")[spec["reserve"]]
    return (shares * spec["capacity_kwh"]).clip(0, spec["high_kwh"])
