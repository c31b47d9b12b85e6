"""What the two searches and the feeder add to a plan's text."""

from typing import Any

import numpy as np

from ehgym.planning.pareto.objectives import OBJECTIVES
from ehgym.report.text_tables import Rows

POINTS_LISTED = 9
STAGES = {
    "deterministic": "of the deterministic design",
    "genetic": "after the genetic search",
    "refined": "after refining",
}


def interval_in_words(interval: dict[str, Any]) -> str:
    """The cost's ends, and whether they are exact."""
    kind = "exact" if interval["is_exact"] else f"estimated, because {interval['why_estimated']}"
    ends = f"from {interval['low']:,.0f} to {interval['high']:,.0f}"
    return f"Over all realisations its cost runs {ends}. These ends are {kind}."


def interval_rows(interval: dict[str, Any], currency: str) -> Rows:
    """The cost interval, the search's stages, and the constraints."""
    titles = {
        "low": "Lowest cost",
        "midpoint": "Midpoint",
        "high": "Highest cost",
        "radius": "Radius",
    }
    rows = [
        ["Per year", currency],
        *([title, f"{interval[key]:,.0f}"] for key, title in titles.items()),
    ]
    for stage, objective in interval["objective_by_stage"].items():
        shown = "breaks a constraint" if objective is None else f"{objective:,.0f}"
        rows.append([f"Weighted midpoint and radius {STAGES[stage]}", shown])
    for name, rise in interval["bill_rise"].items():
        rows.append(
            [
                f"Change in the bill of response.{name}",
                f"{rise['low']:+,.0f} to {rise['high']:+,.0f}",
            ]
        )
        rows.append(["Possibility that it does not rise", f"{rise['possibility']:.2f}"])
    return [*rows, ["Unserved kWh", "{:,.0f} to {:,.0f}".format(*interval["unserved_kwh"])]]


def front_in_words(pareto: dict[str, Any]) -> str:
    """Which point it is, and how good the search was."""
    by = ", as TOPSIS chose" * (pareto["point"] == pareto["chosen"])
    text = f"It is point {pareto['point']} of {len(pareto['front'])} on the front{by}."
    if "hypervolume_share" in pareto:
        text += (
            f" NSGA-II reached {pareto['hypervolume_share']:.1%} of the exact front's hypervolume."
        )
    return text


def objective_title(name: str, currency: str) -> str:
    """With its unit."""
    return OBJECTIVES[name].title + f", {currency or 'money'}" * (name == "cost")


def front_rows(pareto: dict[str, Any], currency: str) -> Rows:
    """Some points from end to end, and the plan's own."""
    front = pareto["front"]
    names = [name for name in OBJECTIVES if name in front[0]]
    listed = {
        *np.linspace(1, len(front), POINTS_LISTED).round().astype(int).tolist(),
        pareto["point"],
    }
    return [["Point", *(objective_title(name, currency) for name in names), "Closeness"]] + [
        [
            f"{own['point']}" + " (this plan)" * (own["point"] == pareto["point"]),
            *(f"{own[name]:{OBJECTIVES[name].form}}" for name in names),
            f"{own['closeness']:.3f}",
        ]
        for own in front
        if own["point"] in listed
    ]


def feeder_rows(columns: dict[str, dict[str, Any]]) -> Rows:
    """The exact power flow of some plants."""
    forms = {
        "Lowest voltage, p.u.": "{min_voltage:.4f} at node {lowest_node}",
        "Highest voltage, p.u.": "{max_voltage:.4f}",
        "Voltage stability index": "{stability_index:.6f} on {weakest_branch}",
        "Highest share of a branch's limit": "{loading:.0%}",
        "Losses, kWh a year": "{losses_kwh:,.0f}",
    }
    rows = [
        [title, *(form.format(**own) for own in columns.values())] for title, form in forms.items()
    ]
    return [["", *columns], *rows]
