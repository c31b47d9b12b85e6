"""Plots one run over time: the prices, each carrier's flows, and the levels."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ehgym.arrays import Floats
from ehgym.colours import INK, flow_colours
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.data.time_series import TimeSeries
from ehgym.hub import Hub
from ehgym.hub.primitives import Level
from ehgym.report.figures import LAYOUT, axis, label, numbers
from ehgym.report.page import Figure
from ehgym.runs.run import Run

MOST_POINTS = 750
MOST_CHARGERS = 60
# Long plots show fewer chargers of a fleet, to keep the report small and readable.
MOST_CHARGER_POINTS = 9000
PANEL_HEIGHT = 180

Trace = dict[str, Any]


class Course(NamedTuple):
    """The series to plot. `price` is by supply and step. `kw` and `soc` have the step first."""

    start: datetime
    step_seconds: int
    price: np.ndarray
    kw: np.ndarray
    soc: np.ndarray
    soc_lag: int = 0
    """1 if the levels are those after each step, not before it."""
    bands: dict[str, tuple[np.ndarray, np.ndarray]] | None = None
    """For each level with a band, its lower and upper end after each step."""
    series: TimeSeries | None = None
    """The hub's series in these steps, which give the efficiencies that vary."""


def dispatch_figure(site: Site, layout: FlowLayout, run: Run, steps: range | None = None) -> Figure:
    """The `course_figure` of a run, or of some of its `steps`."""
    steps = steps or run.steps
    series, clock = site.actual(steps.start, steps.stop), site.clock
    rows = slice(steps.start - run.steps.start, steps.stop - run.steps.start)
    course = Course(
        clock.time(steps.start), clock.step_seconds, series.price, run.kw[rows], run.soc[rows]
    )
    ends = zip(series.of("band_low"), series.of("band_high"), strict=True)
    bands = dict(zip(layout.primitives.bands, ends, strict=True))
    return course_figure(site.hub, layout, course._replace(bands=bands, series=series))


def course_figure(hub: Hub, layout: FlowLayout, run: Course) -> Figure:
    """Return panels that share a time axis. Long series are averaged to a few hundred points."""
    stride = -(-len(run.kw) // MOST_POINTS)
    starts = np.arange(0, len(run.kw), stride)
    names, gains = layout.by_component(run.kw, run.series)
    colours = flow_colours(layout)
    step_ms = 1000 * stride * run.step_seconds

    def trace(name: str, values: np.ndarray, kind: str, lag: int = 0) -> Trace:
        means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        paint = colours[name]
        shown = {"name": label(name), "y": numbers(means), "dx": step_ms}
        shown["x0"] = (run.start + timedelta(seconds=run.step_seconds * lag)).isoformat()
        if kind == "bar":
            shown |= {"marker": {"color": paint}, "offset": 0, "width": step_ms}
        else:
            shown |= {"mode": "lines", "line": {"color": paint, "shape": kind, "width": 2}}
        return shown | {"type": "bar" if kind == "bar" else "scatter"}

    panels: dict[str, list[Trace]] = {}
    for c, carrier in enumerate(layout.carriers):
        used = np.flatnonzero(np.abs(gains[:, :, c]).max(axis=0) > 1e-6)
        panels[f"{carrier}, kW"] = [trace(names[i], gains[:, i, c], "bar") for i in used]
    prices = zip(layout.names[layout.supplies], run.price, strict=True)
    price_lines = [trace(name, price, "hv") for name, price in prices]
    panels = {f"price, {hub.currency or 'money'}/kWh": price_lines} | panels
    if layout.varying_gains and run.series:
        panels["efficiency or COP"] = [
            trace(name, values, "hv") | {"name": f"{label(name)}: {carrier}"}
            for key, values in layout.varying_gains.efficiencies(run.series).items()
            for name, _, carrier in [key.rpartition(".outputs.")]
        ]
    for level, soc in zip(layout.primitives.levels, run.soc.T, strict=False):
        title, values = "stores, % full", 100 * soc
        if level.band:
            title, values = level.band.label, level.band.read(soc * level.capacity_kwh)
        if run.bands and level.name in run.bands:
            ends = _closed(*run.bands[level.name], values, level)
            low, high = (trace(level.name, end, "linear", lag=1) for end in ends)
            panels[title] = [*_shaded_between(low, high), *panels.get(title, [])]
        panels.setdefault(title, []).append(trace(level.name, values, "linear", run.soc_lag))
    chargers = min(MOST_CHARGERS, MOST_CHARGER_POINTS // len(starts))
    panels["EVs, % full"] = [
        trace(name, 100 * soc, "linear", run.soc_lag) | {"opacity": 0.55}
        for name, flows in layout.charger_banks.items()
        for soc in run.soc[:, flows].T[:chargers]
        if np.isfinite(soc).any()
    ]
    return _stacked({title: traces for title, traces in panels.items() if traces})


def _closed(low: Floats, high: Floats, values: Floats, level: Level) -> tuple[Floats, Floats]:
    """Bring a band's open ends close to the plotted `values`, so that they do not set the scale."""
    assert level.band is not None
    least, most = level.band.read(np.array([0, level.capacity_kwh]))
    has_low, has_high = low > least + 1e-6, high < most - 1e-6
    shown = np.concatenate([values, low[has_low], high[has_high]])
    return np.where(has_low, low, shown.min() - 1), np.where(has_high, high, shown.max() + 1)


def _shaded_between(low: Trace, high: Trace) -> list[Trace]:
    red, green, blue = bytes.fromhex(low["line"]["color"].removeprefix("#"))
    edge = {"name": f"{low['name']} band", "line": low["line"] | {"width": 0}}
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.15)"}
    return [low | edge | {"showlegend": False}, high | edge | fill | {"showlegend": True}]


def _stacked(panels: dict[str, list[Trace]]) -> Figure:
    count, data = len(panels), []
    layout: dict[str, Any] = {"height": 70 + PANEL_HEIGHT * count, "barmode": "relative"}
    for row, (title, traces) in enumerate(panels.items()):
        number = str(row + 1) if row else ""
        domain = [1 - (row + 0.9) / count, 1 - row / count]
        layout[f"yaxis{number}"] = axis(title, domain=domain, zerolinecolor=INK)
        layout["xaxis"] = axis("local time", type="date", anchor=f"y{number}")
        layout[f"legend{number}"] = {"y": domain[1], "yanchor": "top", "font": {"size": 11}}
        names = [trace["name"] for trace in traces]
        for index, trace in enumerate(traces):
            place = {"yaxis": f"y{number}", "legend": f"legend{number}"}
            data.append({"showlegend": names.index(trace["name"]) == index} | trace | place)
    return {"data": data, "layout": LAYOUT | layout}
