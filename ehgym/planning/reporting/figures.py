"""Figures of a design's operation: one day's dispatch, stored energy, and demand response."""

from datetime import timedelta

import numpy as np

from ehgym.data.layout import FlowLayout
from ehgym.hub import Hub
from ehgym.hub.editing import with_capacities
from ehgym.planning.periods.demand import load_row, users_in
from ehgym.planning.sizing.design import Design
from ehgym.planning.sizing.links import linked_stores
from ehgym.report.dispatch_figure import Course, course_figure
from ehgym.report.figures import lines
from ehgym.report.page import Figure


def day_figure(hub: Hub, design: Design, first: int) -> Figure:
    """Plot the dispatch of the day that begins at step `first` of the design's periods."""
    periods, built = design.periods, with_capacities(hub, design.capacities)
    number, layout, clock = periods.period_of[first], FlowLayout(built), periods.site.clock
    steps = slice(first, min(first + clock.steps_per_day, periods.edges[number + 1]))
    capacity = np.tile(layout.level_table["capacity_kwh"], (len(design.kw), 1))
    for session in periods.sessions[periods.period_of[periods.sessions["first"]] == number]:
        start_step, end_step = periods.edges[number : number + 2]
        parked = np.arange(session["first"], session["end"]) - start_step
        capacity[start_step + parked % (end_step - start_step), session["flow"]] = session[
            "capacity_kwh"
        ]
    soc = design.level_kwh[steps] / np.where(capacity[steps] > 0, capacity[steps], np.nan)
    start = clock.time(periods.each[number].first_step + first - periods.edges[number])
    series = periods.series.with_values(periods.series.values[:, steps])
    course = Course(
        start, clock.step_seconds, series.price, design.kw[steps], soc, 1, series=series
    )
    return course_figure(built, layout, course)


def level_figures(hub: Hub, design: Design) -> list[Figure]:
    """Plot each built store's level at the start of every day of the span."""
    if design.day_start_kwh is None:
        return []
    layout, clock = FlowLayout(hub), design.periods.site.clock
    day_start_kwh = design.day_start_kwh[: -(-clock.steps // clock.steps_per_day)]
    dates = [f"{clock.start + timedelta(days=day):%d %b %Y}" for day in range(len(day_start_kwh))]
    return [
        lines(dates, {layout.names[store]: kwh}, "day", "level at the day's start, kWh")
        for store, kwh in zip(linked_stores(layout), day_start_kwh.T, strict=True)
        if np.ptp(kwh) > 1e-3
    ]


def response_figures(hub: Hub, design: Design) -> list[Figure]:
    """Plot the retail prices, and the mean day's loads before and after users respond to them."""
    periods, clock, users = design.periods, design.periods.site.clock, users_in(design.periods)
    step_of_day = np.concatenate(
        [clock.step_of_day[p.first_step :][: p.values.shape[1]] for p in periods.each]
    )
    shown, times = np.unique(step_of_day), periods.step_times_a_year
    prices, loads = {}, {}
    for name, own in design.built(hub).response.items():
        for kind, day in (("base", own.base_price), ("programme", own.price or own.base_price)):
            prices[f"{name}, {kind}"] = users.by_step_of_day(day)[shown]
        for load in filter(None, (own.load, own.substitute)):
            for kind, kw in (("base", periods.base_load_kw), ("programme", periods.series.load_kw)):
                if kw is not None:
                    sums = np.bincount(step_of_day, times * kw[load_row(hub, load)])
                    loads[f"{load}, {kind}"] = sums[shown] / np.bincount(step_of_day, times)[shown]
    hours, x_title = (shown * clock.step_hours).tolist(), "time of day, hours"
    return [
        lines(hours, prices, x_title, f"retail price, {hub.currency or 'money'}/kWh"),
        lines(hours, loads, x_title, "mean load, kW"),
    ]
