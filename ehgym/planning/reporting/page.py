"""The report of a plan."""

from typing import Any

import numpy as np

from ehgym.data.layout import FlowLayout
from ehgym.hub import Hub
from ehgym.hub.editing import with_capacities
from ehgym.planning.reporting.figures import front_figures, response_figures
from ehgym.planning.reporting.summary import conclusion, tables
from ehgym.planning.results import Plan
from ehgym.planning.sizing.design import Design
from ehgym.report.dispatch_figure import Course, course_figure
from ehgym.report.figures import bars, lines
from ehgym.report.page import Figure, Report, Section

TYPICAL_DAYS_SHOWN = 4
EXPLANATIONS = {
    "Capacities": "Both plants are operated with foresight, and both bear their investment.",
    "Uncertainty": "The value of the stochastic solution is what a design for the mean day would "
    "cost more. That of perfect information is what a design for each scenario would save.",
    "The cost interval": "The other tables and the dispatch show the middle of the intervals.",
    "The front": "No design on it beats another in every objective. Point at one to see its "
    "capacities and its hub file. Closeness is to the ideal, by TOPSIS.",
    "Schemes": "The renewables of three designs, valued as by Han et al. The comprehensive cost "
    "adds investments to one year's amounts, as the paper does.",
    "Schemes by season": "How often renewable output is none, low and high.",
    "The feeder": "The exact power flow of every planned step. Its losses are not in the costs.",
    "Sizing in the loop": "Every design ran through the same training days in the simulator.",
    "Validation": "The second row shows what other days and separate episodes change, and the "
    "third what a real controller adds to that.",
}


def plan_report(plan: Plan) -> Report:
    """The conclusion, the capacities, the costs, and dispatch on typical and extreme days."""
    money = f"{plan.hub.currency or 'cost'} per year"
    drawn = {"Sweep": _sweep_figures(plan, money)}
    if pareto := plan.results.get("pareto"):
        drawn["The front"] = front_figures(pareto, plan.hub.currency)
    sections = [
        Section(title, EXPLANATIONS.get(title, ""), rows, drawn.get(title, []))
        for title, rows in tables(plan).items()
    ]
    plants = {"planned": plan._design}
    if plan.results["payback_years"] is not None:
        plants["existing"] = plan._existing
    parts = {
        part.replace("_", " "): [design.costs.get(part, 0.0) for design in plants.values()]
        for part in plan._design.costs
        if any(abs(design.costs.get(part, 0.0)) > 0.005 for design in plants.values())
    }
    rows = [
        [money, *plants],
        *([part, *(f"{c:,.0f}" for c in costs)] for part, costs in parts.items()),
    ]
    sections.insert(
        1, Section("What the cost is made of", "", rows, [bars(list(plants), parts, money)])
    )
    if plan._design.periods.base_load_kw is not None:
        sections.append(
            Section("Demand response", figures=response_figures(plan.hub, plan._design))
        )
    days = telling_days(plan.hub, plan._design)
    figures = [day_figure(plan.hub, plan._design, first) for first in days.values()]
    text = "Sources are above zero and uses below."
    sections.append(Section("Dispatch", text, figures=figures, menus={"Day": list(days)}))
    if plan._design.worst_day is not None:
        figure = day_figure(plan.hub, plan._design.worst_day, 0)
        text = "This dispatch knows of the failure beforehand. A reliability run does not."
        sections.append(Section("The worst day", text, figures=[figure]))
    if bounds := plan.results.get("bounds"):
        sections.append(Section("Convergence", figures=[bounds_figure(bounds, money)]))
    return Report(f"A plan for {plan.hub.name}", conclusion(plan), sections, plan.notes)


def bounds_figure(bounds: list[list[float | None]], money: str) -> Figure:
    """The robust plan's bounds by round. Early upper ones are far out, hence the log axis."""
    lower, upper = np.array(bounds, dtype=float).T
    rounds = list(range(1, len(bounds) + 1))
    figure = lines(rounds, {"upper bound": upper, "lower bound": lower}, "round", money)
    if lower.min() > 0:
        figure["layout"]["yaxis"]["type"] = "log"
    return figure


def telling_days(hub: Hub, design: Design) -> dict[str, int]:
    """By label, the first step of the most typical days and of each load's peak day."""
    periods, clock = design.periods, design.periods.site.clock
    firsts = np.concatenate(
        [
            np.arange(a, b, clock.steps_per_day)
            for a, b in zip(periods.edges[:-1], periods.edges[1:], strict=True)
        ]
    )

    def label(first: int) -> str:
        number = periods.period_of[first]
        period, offset = periods.each[number], first - periods.edges[number]
        is_one_day = period.values.shape[1] <= clock.steps_per_day
        return (
            period.label if is_one_day else f"{clock.time(period.first_step + offset):%a %d %b %Y}"
        )

    loads = periods.series.load_kw
    energy = np.add.reduceat(loads.sum(axis=0), firsts)
    usual_first = np.lexsort(
        (np.abs(energy - np.median(energy)), -periods.step_times_a_year[firsts])
    )
    days = {
        f"typical: {label(first)}": first
        for first in firsts[usual_first[:TYPICAL_DAYS_SHOWN]].tolist()
    }
    for name, kw in zip(hub.load, loads, strict=True):
        first = int(firsts[np.searchsorted(firsts, kw.argmax(), side="right") - 1])
        days[f"highest load.{name}: {label(first)}"] = first
    return days


def day_figure(hub: Hub, design: Design, first: int) -> Figure:
    """The dispatch of the day that begins at one of the periods' steps."""
    periods, built = design.periods, with_capacities(hub, design.capacities)
    number, layout, clock = periods.period_of[first], FlowLayout(built), periods.site.clock
    steps = slice(first, min(first + clock.steps_per_day, periods.edges[number + 1]))
    capacity = np.tile(layout.level_table["capacity_kwh"], (len(design.kw), 1))
    for session in periods.sessions[
        (periods.sessions["first"] < steps.stop) & (periods.sessions["end"] > first)
    ]:
        capacity[session["first"] : session["end"], session["flow"]] = session["capacity_kwh"]
    soc = design.level_kwh[steps] / np.where(capacity[steps] > 0, capacity[steps], np.nan)
    start = clock.time(periods.each[number].first_step + first - periods.edges[number])
    course = Course(
        start, clock.step_seconds, periods.series.price[:, steps], design.kw[steps], soc, 1
    )
    return course_figure(built, layout, course)


def _sweep_figures(plan: Plan, money: str) -> list[Figure]:
    sweep: dict[str, Any] = plan.results.get("sweep", {"plans": []})
    plans = sorted(
        (own for own in sweep["plans"] if "error" not in own), key=lambda own: own["value"]
    )
    if not plans:
        return []
    values = [own["value"] for own in plans]
    capacities = {name: [own["capacities"][name] for own in plans] for name in plan.capacities}
    return [
        lines(values, {"annual cost": [own["annual_cost"] for own in plans]}, sweep["key"], money),
        lines(values, capacities, sweep["key"], "capacity, kW or kWh"),
    ]
