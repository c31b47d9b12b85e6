"""The figures of the two searches: the front, and retail prices with the loads that answer."""

from itertools import combinations
from typing import Any

import numpy as np

from ehgym.colours import INK, colour
from ehgym.hub import Hub
from ehgym.planning.pareto.report import objective_title
from ehgym.planning.periods.demand import users_in
from ehgym.planning.sizing.design import Design
from ehgym.report.figures import LAYOUT, axis, label, lines, numbers
from ehgym.report.page import Figure

MOST_CAPACITIES_SHOWN = 16


def front_figures(pareto: dict[str, Any], currency: str) -> list[Figure]:
    """One for each two objectives. A point shows its capacities and its hub file."""
    return [_front_figure(pareto, pair, currency) for pair in combinations(pareto["objectives"], 2)]


def _front_figure(pareto: dict[str, Any], pair: tuple[str, str], currency: str) -> Figure:
    front, traces = pareto["front"], list[dict[str, Any]]()
    if exact := pareto.get("exact_front"):
        x, y = (numbers(np.array(exact)[:, pareto["objectives"].index(name)]) for name in pair)
        mode = "lines" if len(pareto["objectives"]) == 2 else "markers"
        look = {"line": {"color": INK, "width": 1}, "marker": {"color": INK, "size": 4}}
        traces.append(
            {"name": "exact front", "mode": mode, "x": x, "y": y, "hoverinfo": "skip"} | look
        )
    groups = {
        "found by NSGA-II": [own for own in front if own["source"] == "NSGA-II"],
        "found exactly": [own for own in front if own["source"] == "exact"],
        "this plan": [front[pareto["point"] - 1]],
    }
    for index, (name, points) in enumerate(groups.items()):
        marker = {
            "color": colour(index + (index == 2)),
            "symbol": index,
            "size": 16 if index == 2 else 8,
        }
        x, y = (numbers([own[key] for own in points]) for key in pair)
        trace = {"name": name, "mode": "markers", "marker": marker, "x": x, "y": y}
        traces += [
            trace | {"text": list(map(_hover_text, points)), "hoverinfo": "x+y+text"}
        ] * bool(points)
    x_axis, y_axis = (axis(objective_title(name, currency)) for name in pair)
    layout = {"height": 480, "xaxis": x_axis, "yaxis": y_axis, "hovermode": "closest"}
    return {"data": [trace | {"type": "scatter"} for trace in traces], "layout": LAYOUT | layout}


def _hover_text(point: dict[str, Any]) -> str:
    built = [f"{label(name)}: {kw:,.0f}" for name, kw in point["capacities"].items() if kw >= 0.5]
    return "<br>".join([f"front/point-{point['point']}.toml", *built[:MOST_CAPACITIES_SHOWN]])


def response_figures(hub: Hub, design: Design) -> list[Figure]:
    """The retail prices, and the mean day's loads before and after users answer them."""
    periods, clock, users = design.periods, design.periods.site.clock, users_in(design.periods)
    positions = np.concatenate(
        [clock.step_of_day[p.first_step :][: p.values.shape[1]] for p in periods.each]
    )
    hours, times = np.unique(positions) * clock.step_hours, periods.step_times_a_year
    prices, loads = {}, {}
    for name, own in design.built(hub).response.items():
        for kind, day in (("base", own.base_price), ("programme", own.price or own.base_price)):
            prices[f"{name}, {kind}"] = users.by_step_of_day(day)[np.unique(positions)]
        for load in filter(None, (own.load, own.substitute)):
            for kind, kw in (
                ("base", periods.base_load_kw),
                ("programme", periods.series.load_kw),
            ):
                if kw is not None:
                    sums = np.bincount(positions, times * kw[list(hub.load).index(load)])
                    loads[f"{load}, {kind}"] = (
                        sums[np.unique(positions)]
                        / np.bincount(positions, times)[np.unique(positions)]
                    )
    return [
        lines(
            hours.tolist(),
            prices,
            "time of day, hours",
            f"retail price, {hub.currency or 'money'}/kWh",
        ),
        lines(hours.tolist(), loads, "time of day, hours", "mean load, kW"),
    ]
