"""The rule for zones: start heating or cooling just early enough for a band that narrows."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.time_series import TimeSeries
from ehgym.sim.situation import Situation

# The rest of the power is kept for errors in the forecast.
PLANNED_SHARE = 0.8


def preheating_kw(now: Situation, forecast: TimeSeries, firm_kw: Floats) -> Floats:
    """Return each zone's heating, or its cooling as a negative number, by copy of the hub.

    It is zero where the thermostat alone can keep the band.
    """
    layout, store_kwh = now.layout, now.batch.store_kwh
    limits, kw = layout.band_limits(forecast), np.zeros((len(firm_kw), len(layout.banded)))
    for band, flow in enumerate(layout.banded):
        spec, drift_kwh = layout.level_table[flow], limits.drift_kwh[band]
        low_kwh, high_kwh = limits.low_kwh[band], limits.high_kwh[band]
        free_kwh = store_kwh[:, flow] * spec["keep"] + drift_kwh[0]
        # Cooling is heating with every sign reversed.
        for sign, least_kwh, most_kwh in ((1, low_kwh, high_kwh), (-1, -high_kwh, -low_kwh)):
            if not (np.diff(least_kwh) > 0).any():
                continue
            power_kw = _power_kw(now, forecast, firm_kw, spec["carrier"], sign)
            gained_kwh = PLANNED_SHARE * power_kw * spec["kwh_per_charge_kw"] + sign * drift_kwh
            due_kwh = least_kwh[-1]
            for step in range(forecast.steps - 1, 0, -1):
                before_kwh = (due_kwh - gained_kwh[:, step]) / max(spec["keep"], 1e-9)
                due_kwh = before_kwh.clip(least_kwh[step - 1], most_kwh[step - 1])
            wanted_kw = (due_kwh - sign * free_kwh) / spec["kwh_per_charge_kw"]
            kw[:, band] += sign * wanted_kw.clip(0, power_kw[:, 0]) * (due_kwh > least_kwh[0])
    return kw


def _power_kw(
    now: Situation, forecast: TimeSeries, firm_kw: Floats, zone_carrier: int, sign: int
) -> Floats:
    """Return the heating (`sign` 1) or cooling (-1) that a zone can count on, by copy and step.

    Zones share what the loads leave of a carrier, in proportion to their ratings.
    """
    layout = now.layout
    specs, gains = layout.converter_table, layout.gain[layout.converters]
    serves_a_zone = (gains[:, layout.carrier_of[layout.banded]] != 0).any(axis=1)
    load_kw = -layout.gain[layout.loads].T @ forecast.load_kw
    kw = np.zeros((len(firm_kw), forecast.steps))
    for spec in specs[sign * gains[:, zone_carrier] > 0]:
        source = spec["input"]
        shared_kw = specs["capacity_kw"][serves_a_zone & (specs["input"] == source)].sum()
        left_kw = firm_kw[:, source, None] - load_kw[source]
        kw += spec["capacity_kw"] * (left_kw / shared_kw).clip(0, 1)
    return kw
