"""Plotly figures as plain data."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ehgym.colours import FAINT, INK, colour
from ehgym.report.page import Figure

# Beyond four colours, hatching helps to tell the parts of a bar apart.
PATTERNS = ("", "/", "x", ".")
LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "color": INK},
    "margin": {"t": 30, "r": 10, "b": 50, "l": 70},
}


def label(text: str) -> str:
    """Escape a user's text, because Plotly interprets HTML tags and templates in labels."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def numbers(values: ArrayLike) -> list[float | None]:
    """Round to five significant digits to keep the report small. NaN becomes None."""
    rounded = np.asarray(values, dtype=float).round(6).tolist()
    return [None if np.isnan(value) else float(f"{value:.5g}") for value in rounded]


def axis(title: str, **settings: Any) -> dict[str, Any]:
    """An axis whose title names its unit."""
    return {"title": {"text": label(title)}, "gridcolor": FAINT, "automargin": True} | settings


def bars(names: Sequence[str], series: Mapping[str, ArrayLike], unit: str) -> Figure:
    """A bar per name, with the series stacked."""
    traces = [
        {"type": "bar", "orientation": "h", "name": label(part)}
        | {"marker": {"color": colour(i), "pattern": _pattern(i)}}
        | {"y": [label(name) for name in names], "x": numbers(values)}
        for i, (part, values) in enumerate(series.items())
    ]
    layout = {
        "height": max(110 + 30 * len(names), 100 + 22 * len(series)),
        "barmode": "relative",
        "xaxis": axis(unit),
        "yaxis": axis("", autorange="reversed", type="category", ticksuffix=" "),
    }
    return {"data": traces, "layout": LAYOUT | layout}


def _pattern(index: int) -> dict[str, Any]:
    return {
        "shape": PATTERNS[index // 4 % len(PATTERNS)],
        "fillmode": "overlay",
        "fgcolor": "white",
    }


def score_bars(summary: pd.DataFrame) -> Figure:
    """Return a bar for each controller's score, with its confidence interval."""
    score = summary["score"]
    figure = bars(list(summary.index), {"score": score}, "score, share of the possible saving")
    if summary["score_low"].isna().all():
        return figure
    above, under = (summary["score_high"] - score), (score - summary["score_low"])
    reach = {
        key: numbers(own.fillna(0).clip(lower=0))
        for key, own in (("array", above), ("arrayminus", under))
    }
    figure["data"][0]["error_x"] = reach | {"color": INK, "thickness": 1.5}
    return figure


def lines(x: Sequence[Any], series: Mapping[str, ArrayLike], x_title: str, y_title: str) -> Figure:
    """A line per series. Markers differ too, so that colour is not the only cue."""
    places = [label(value) if isinstance(value, str) else value for value in x]
    size = 8 if len(places) <= 60 else 4
    traces = [
        {"type": "scatter", "mode": "lines+markers", "name": label(name), "x": places}
        | {"y": numbers(values), "marker": {"color": colour(i), "symbol": i, "size": size}}
        for i, (name, values) in enumerate(series.items())
    ]
    is_text = any(isinstance(value, str) for value in x)
    x_axis = axis(x_title, type="category" if is_text else "linear", nticks=14)
    layout = {"height": 360, "showlegend": True, "xaxis": x_axis, "yaxis": axis(y_title)}
    return {"data": traces, "layout": LAYOUT | layout}
