"""Puts a plan's report together."""

from typing import Any

import numpy as np

from ehgym.hub import Hub
from ehgym.planning.registry import report_part
from ehgym.planning.reporting.figures import day_figure, level_figures, response_figures
from ehgym.planning.reporting.part import yearly_money
from ehgym.planning.reporting.summary import conclusion, tables
from ehgym.planning.results import Plan
from ehgym.planning.sizing.design import Design
from ehgym.report.figures import bars, lines
from ehgym.report.page import Figure, Report, Section

TYPICAL_DAYS_SHOWN = 4
EXPLANATIONS = {
    "Capacities": "Both plants are operated with foresight, and both bear their investment.",
    "The feeder": "The exact power flow of every planned step. Its losses are not in the costs.",
    "Sizing in the loop": "Every design ran through the same training days in the simulator.",
    "Validation": "The second row shows what other days and separate episodes change, and the "
    "third what a real controller adds to that.",
}


def plan_report(plan: Plan) -> Report:
    """Return the report: conclusion, tables, costs, and dispatch on typical and peak days."""
    money, method_part = yearly_money(plan), report_part(plan)
    drawn = {"Sweep": _sweep_figures(plan, money)} | method_part.figures(plan)
    explanations = {**EXPLANATIONS, **method_part.explanations}
    sections = [
        Section(title, explanations.get(title, ""), rows, drawn.get(title, []))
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
    if levels := level_figures(plan.hub, plan._design):
        sections.append(Section("Storage from day to day", figures=levels))
    days = telling_days(plan.hub, plan._design)
    figures = [day_figure(plan.hub, plan._design, first) for first in days.values()]
    text = "Sources are above zero and uses below."
    if plan._design.periods.sequence is not None and levels:
        text += " A store's level is that of the emptiest day that the typical day stands for."
    sections.append(Section("Dispatch", text, figures=figures, menus={"Day": list(days)}))
    sections += method_part.last_sections(plan)
    return Report(f"A plan for {plan.hub.name}", conclusion(plan), sections, plan.notes)


def telling_days(hub: Hub, design: Design) -> dict[str, int]:
    """Return the first steps of the most typical days and of each load's peak day, by label."""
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
    for demand, kw in zip(hub.primitives.demands, loads, strict=True):
        first = int(firsts[np.searchsorted(firsts, kw.argmax(), side="right") - 1])
        days[f"highest {demand.name}: {label(first)}"] = first
    return days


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
