"""The hub's demand when no controller acts, so that only its balancing converters run."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.ratings import NO_CARRIER
from ehgym.data.time_series import TimeSeries


def passive_demand_kw(
    layout: FlowLayout,
    series: TimeSeries,
    extra_kw: Floats | float = 0.0,
    links: "list[Link] | None" = None,
) -> Floats:
    """Return the net demand by carrier and step, with what balancing converters draw for it.

    A caller that has the `balancing_links` of these series may pass them.
    """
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
    if links is None:
        links = balancing_links(layout, series)
    for carrier, inputs, _ in reversed(links):
        for source, input_per_kwh in inputs.items():
            demand[..., source, :] += input_per_kwh * np.maximum(demand[..., carrier, :], 0)
    for j, outlet in layout.inverters:
        source, efficiency, most_kw = inverter_rating(layout, series, j, outlet)
        demand[..., outlet, :] -= efficiency * np.clip(-demand[..., source, :], 0, most_kw)
    return demand


def inverter_rating(
    layout: FlowLayout, series: TimeSeries, j: int, outlet: int
) -> tuple[int, Floats, Floats]:
    """Return an inverter's input carrier, its efficiency towards `outlet`, and its most input."""
    spec, gains = layout.converter_table[j], layout.converter_gains(series)[..., j, :, :]
    input_per_kw = -gains[..., spec["input"], :]
    efficiency = np.maximum(gains[..., outlet, :] / input_per_kw, 1e-9)
    return int(spec["input"]), efficiency, spec["capacity_kw"] * input_per_kw


class Link(NamedTuple):
    """How a balancing converter makes a kWh of a carrier. The numbers may have an axis of steps."""

    carrier: int
    inputs: dict[int, Floats]
    """The kWh that it takes of each carrier. Its main input comes first."""
    om_cost: Floats

    def price(self, prices: Floats) -> Floats:
        """Return the kWh's cost, given the prices by carrier. An unpriced co-input is free."""
        (source, kwh), *others = self.inputs.items()
        return (
            prices[source] * kwh
            + self.om_cost
            + sum(np.nan_to_num(prices[c]) * k for c, k in others)
        )


def balancing_links(
    layout: FlowLayout, series: TimeSeries, gains: Floats | None = None
) -> list[Link]:
    """List how balancing converters make the carriers that cannot be bought.

    A carrier is listed before those that are made from it. A caller that has the `converter_gains`
    of these series may pass them.
    """
    if not layout.varying_gains:
        return _constant_links(layout)
    return _links(layout, layout.converter_gains(series) if gains is None else gains)


@lru_cache(maxsize=4)
def _constant_links(layout: FlowLayout) -> list[Link]:
    return _links(layout, layout.gain[layout.converters, :, None])


def _links(layout: FlowLayout, gains: Floats) -> list[Link]:
    links = []
    for carrier, j, sources in _makers(layout):
        # In a step in which the converter delivers none of the carrier, it does not run for it.
        made = np.where(gains[..., j, carrier, :] > 0, gains[..., j, carrier, :], np.inf)
        inputs = {source: -gains[..., j, source, :] / made for source in sources}
        links.append(Link(carrier, inputs, layout.converter_table["om_cost"][j] / made))
    return links


@lru_cache(maxsize=4)
def _makers(layout: FlowLayout) -> list[tuple[int, int, list[int]]]:
    """List each carrier with its first balancing converter, and that converter's inputs."""
    priced, found = set(layout.carrier_of[layout.supplies].tolist()), []
    balancing = [(j, spec) for j, spec in enumerate(layout.conversions) if spec.balancing]
    for j, spec in balancing * len(layout.carriers):
        sources = [layout.carriers.index(name) for name in spec.inputs]
        for carrier in np.flatnonzero(layout.gain[layout.converters][j] > 0).tolist():
            if sources[0] in priced and carrier not in priced:
                priced.add(carrier)
                found.append((carrier, j, sources))
    # A co-input may be made by a converter that was found later.
    ordered = []
    while found:
        waiting = {carrier for carrier, _, _ in found}
        ordered.append(next((own for own in found if waiting.isdisjoint(own[2])), found[0]))
        found.remove(ordered[-1])
    return ordered
