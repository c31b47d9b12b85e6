"""The stochastic method's part of a plan's report."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ehgym.planning.reporting.part import ReportPart
from ehgym.planning.results import Plan
from ehgym.report.text_tables import Rows

STATISTICS = ("mean", "deviation", "skewness", "kurtosis", "correlation")


class StochasticReport(ReportPart):
    """Adds the table on what the uncertainty costs."""

    explanations: ClassVar[Mapping[str, str]] = {
        "Uncertainty": "The value of the stochastic solution is what a design for the mean day "
        "would cost more. That of perfect information is what a design for each scenario would "
        "save.",
    }

    def tables(self, plan: Plan) -> dict[str, Rows]:
        return {"Uncertainty": _uncertainty(plan.results)}


def _uncertainty(results: dict[str, Any]) -> Rows:
    errors, information = results["moment_errors"], results["value_of_perfect_information"]
    return [
        [f"Over {results['scenarios']} scenarios", ""],
        [
            "Value of the stochastic solution, per year",
            f"{results['value_of_stochastic_solution']:,.0f}",
        ],
        [
            "Unserved by the design for the mean day, kWh a year",
            f"{results['mean_day_unserved_kwh']:,.0f}",
        ],
        [
            "Value of perfect information, per year",
            "none: the days depend on each other" if information is None else f"{information:,.0f}",
        ],
        ["Days with all cars ready: promised", f"{results['alpha']:.0%}"],
        ["Days with all cars ready: in the plan", f"{results['ready_share']:.0%}"],
        ["Days with all cars ready: on fresh scenarios", f"{results['fresh_ready_share']:.0%}"],
        *(
            [
                f"Error of the {name}: typical, and greatest",
                f"{errors[f'{name}_rms']:.3f}, {errors[name]:.3f}",
            ]
            for name in STATISTICS
        ),
    ]
