"""The hub's demand when no controller acts, so that only its balancing converters run."""

from functools import lru_cache

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.ratings import NO_CARRIER
from ehgym.data.time_series import TimeSeries


def passive_demand_kw(
    layout: FlowLayout, series: TimeSeries, extra_kw: Floats | float = 0.0
) -> Floats:
    """Return the net demand by carrier and step, with what balancing converters draw for it."""
    available_kw = series.profile * layout.renewable_capacity_kw[:, None]
    demand = extra_kw - layout.gain[layout.loads].T @ series.load_kw
    demand -= layout.gain[layout.renewables].T @ available_kw
    if len(layout.banded):
        demand -= layout.gain[layout.banded].T @ layout.band_limits(series).steady_kw
        for spec, gain in zip(layout.converter_table, layout.gain[layout.converters], strict=True):
            if spec["absorbs"] != NO_CARRIER:
                surplus_kw = np.maximum(-demand[..., spec["absorbs"], :], 0)
                demand[..., spec["input"], :] += (
                    gain[spec["input"]] / gain[spec["absorbs"]] * surplus_kw
                )
    for carrier, source, input_per_kwh, _ in reversed(balancing_links(layout)):
        demand[..., source, :] += input_per_kwh * np.maximum(demand[..., carrier, :], 0)
    return demand


@lru_cache(maxsize=4)
def balancing_links(layout: FlowLayout) -> list[tuple[int, int, float, float]]:
    """List how balancing converters make the carriers that cannot be bought.

    Each entry is the carrier, the carrier that it is made from, the input per kWh, and the O&M cost
    per kWh. A carrier is listed before those that are made from it.
    """
    priced, links = set(layout.carrier_of[layout.supplies].tolist()), []
    balancing = [
        (int(spec["input"]), float(spec["om_cost"]), gain)
        for spec, gain in zip(layout.converter_table, layout.gain[layout.converters], strict=True)
        if spec["balancing"]
    ]
    for source, om_cost, gain in balancing * len(layout.carriers):
        for carrier in np.flatnonzero(gain > 0).tolist():
            if source in priced and carrier not in priced:
                priced.add(carrier)
                links.append(
                    (carrier, source, -gain[source] / gain[carrier], om_cost / gain[carrier])
                )
    return links
