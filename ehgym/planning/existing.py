"""Compares a design with the plant that the hub file describes."""

from typing import Any

from ehgym.hub import Hub
from ehgym.hub.editing import present_capacities
from ehgym.planning.method import Method
from ehgym.planning.periods.demand import answered
from ehgym.planning.results import design_figures
from ehgym.planning.sizing.costs import investment, sizes_of, years_in_present_value
from ehgym.planning.sizing.design import Design

CAPITAL = ("investment", "disposal")


def existing_plant(hub: Hub, design: Design, method: Method[Any]) -> Design:
    """Operate the existing plant on the design's periods, at the hub's own retail prices."""
    periods = answered(design.periods) if design.retail_prices else design.periods
    return method.operate(hub, periods, present_capacities(hub), design)


def against_existing(
    hub: Hub, design: Design, existing: Design, method: Method[Any]
) -> dict[str, Any]:
    """Return the added investment, the yearly saving and the payback time.

    The payback time is the price of the added equipment, divided by the saving in running costs. It
    is None if nothing is saved, or if the existing plant leaves more load unserved.
    """
    added = 0.0
    for name, size in sizes_of(hub).items():
        new, old = design.capacities[name], existing.capacities[name]
        if new > old + 1e-6:
            added += investment(size, new if size.catalogue else new - old)
    running, running_before = (
        sum(cost for part, cost in own.costs.items() if part not in CAPITAL + method.penalties)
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
