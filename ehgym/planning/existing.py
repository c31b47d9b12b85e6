"""A design beside the plant that the hub has now."""

from contextlib import suppress
from typing import Any

from ehgym.errors import SolveError
from ehgym.hub import Hub
from ehgym.hub.editing import present_capacities
from ehgym.planning.method import Settings
from ehgym.planning.periods.demand import answered
from ehgym.planning.periods.period import Periods
from ehgym.planning.results import design_figures
from ehgym.planning.robust.design import Search, robust_design
from ehgym.planning.sizing.costs import investment, sizes_of, years_in_present_value
from ehgym.planning.sizing.design import Design
from ehgym.planning.sizing.solving import operate

CAPITAL = ("investment", "disposal", "worst_case")


def existing_plant(hub: Hub, design: Design, settings: Settings) -> Design:
    """On the design's periods, at the hub's own retail prices."""
    periods = answered(design.periods) if design.retail_prices else design.periods
    return operated(hub, periods, present_capacities(hub), settings, "worst_case" in design.costs)


def operated(
    hub: Hub,
    periods: Periods,
    capacities: dict[str, float],
    settings: Settings,
    with_failures: bool,
) -> Design:
    """Given capacities, judged as the method judges its own."""
    if with_failures:
        search = Search(settings.worst_case, settings.solver, settings.time_limit)
        with suppress(SolveError):  # the plan is worth having without this plant's worst case
            return robust_design(hub, periods, search, capacities)[0]
    alpha = hub.planning.alpha if settings.method == "stochastic" else None
    return operate(hub, periods, capacities, settings.afterwards(), alpha)


def against_existing(hub: Hub, design: Design, existing: Design) -> dict[str, Any]:
    """Payback is the price of what must be added, over what running the plant then costs less."""
    added = 0.0
    for name, size in sizes_of(hub).items():
        new, old = design.capacities[name], existing.capacities[name]
        if new > old + 1e-6:
            added += investment(size, new if size.catalogue else new - old)
    running, running_before = (
        sum(cost for part, cost in own.costs.items() if part not in CAPITAL)
        for own in (design, existing)
    )
    saving = running_before - running
    is_comparable = saving > 1e-6 and existing.unserved_kwh <= design.unserved_kwh + 1
    figures = {
        "added_investment": added,
        "yearly_saving": saving,
        "existing": design_figures(existing),
    }
    if hub.planning.costing == "present-value":
        figures["present_value"] = design.annual_cost * years_in_present_value(hub)
    return figures | {"payback_years": added / saving if is_comparable else None}
