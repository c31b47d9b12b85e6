"""The interval method's part of a plan's report."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from ehgym.planning.genetic import GeneticReport
from ehgym.planning.results import Plan
from ehgym.report.text_tables import Rows

STAGES = {
    "deterministic": "of the deterministic design",
    "genetic": "after the genetic search",
    "refined": "after refining",
}


class IntervalReport(GeneticReport):
    """Adds the interval of the annual cost."""

    explanations: ClassVar[Mapping[str, str]] = {
        "The cost interval": "The other tables and the dispatch show the middle of the intervals.",
    }

    def about_the_cost(self, plan: Plan) -> str:
        return interval_in_words(plan.results["interval"])

    def tables(self, plan: Plan) -> dict[str, Rows]:
        return {"The cost interval": interval_rows(plan.results["interval"], plan.hub.currency)}

    def notes(self, plan: Plan) -> Iterator[str]:
        if not plan.results["interval"]["uncertain"]:
            yield (
                "Nothing is uncertain. Give a renewable an uncertainty, or an elasticity two ends."
            )


def interval_in_words(interval: dict[str, Any]) -> str:
    """Say what the lowest and the highest cost are, and whether they are exact."""
    kind = "exact" if interval["is_exact"] else f"estimated, because {interval['why_estimated']}"
    ends = f"from {interval['low']:,.0f} to {interval['high']:,.0f}"
    return f"Over all realisations its cost runs {ends}. These ends are {kind}."


def interval_rows(interval: dict[str, Any], currency: str) -> Rows:
    """Return a table of the cost interval, the search's stages and the constraints."""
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
