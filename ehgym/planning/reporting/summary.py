"""A plan as text, for the terminal and the report alike."""

from typing import Any

from ehgym.planning.pareto.comparison import scheme_rows, season_rows
from ehgym.planning.pareto.report import (
    feeder_rows,
    front_in_words,
    front_rows,
    interval_in_words,
    interval_rows,
)
from ehgym.planning.results import Plan
from ehgym.planning.sizing.costs import sizes_of
from ehgym.report.text_tables import Rows
from ehgym.runs.reliability import reliability_rows

MOST_LISTED = 16
STATISTICS = ("mean", "deviation", "skewness", "kurtosis", "correlation")


def conclusion(plan: Plan) -> str:
    """The cost, the payback, and what a real controller made of it."""
    results, money = plan.results, f" {plan.hub.currency}".rstrip()
    text = f"The design costs {plan.annual_cost:,.2f}{money} a year, "
    text += f"and emits {results['co2_tonnes']:,.1f} t of CO2."
    if interval := results.get("interval"):
        text += f" {interval_in_words(interval)}"
    if pareto := results.get("pareto"):
        text += f" {front_in_words(pareto)}"
    longest_life = max(size.life_years for size in sizes_of(plan.hub).values())
    if (results["payback_years"] or 0) > longest_life:
        text += " Against the existing plant, its new equipment does not pay back within its life."
    elif results["payback_years"] is not None and results["added_investment"]:
        text += (
            f" It takes {results['added_investment']:,.0f}{money} of new equipment, which pays "
            f"back in {results['payback_years']:.1f} years against the existing plant."
        )
    elif results["existing"]["unserved_kwh"] > results["unserved_kwh"] + 1:
        text += " The existing plant cannot serve the loads, so there is no payback to compare."
    if worst := results.get("worst_day"):
        text += f" {worst_day_in_words(worst)}"
    if validation := results.get("validation"):
        realised = validation["realised"]["annual_cost"]
        text += f" Under {validation['controller']} on the test days, "
        text += f"it comes to {realised:,.0f}{money}."
    return text


def worst_day_in_words(worst: dict[str, Any]) -> str:
    """What fails, and what is then lost."""
    failures = " and ".join(worst["failures"]) or "nothing fails"
    lost = f"{worst['unserved_kwh']:,.0f} kWh are" if worst["unserved_kwh"] else "no load is"
    return f"On its worst day ({worst['day']}), {failures}, and {lost} shed."


def tables(plan: Plan) -> dict[str, Rows]:
    """By title. Each starts with its headings."""
    results, found = plan.results, {"Capacities": _capacities(plan)}
    if "scenarios" in results:
        found["Uncertainty"] = _uncertainty(results)
    if interval := results.get("interval"):
        found["The cost interval"] = interval_rows(interval, plan.hub.currency)
    if pareto := results.get("pareto"):
        found["The front"] = front_rows(pareto, plan.hub.currency)
    if schemes := results.get("schemes"):
        found["Schemes"] = scheme_rows(schemes, plan.hub.currency)
        found["Schemes by season"] = season_rows(schemes)
    if "feeder" in results:
        plants = {"Existing": results["existing"], "Planned": results}
        plants["Validation"] = results.get("validation", {"realised": {}})["realised"]
        found["The feeder"] = feeder_rows(
            {k: p["feeder"] for k, p in plants.items() if "feeder" in p}
        )
    if reliability := results.get("reliability"):
        found["Designs tried"] = _tried(reliability)
        found["Reliability on other years"] = reliability_rows(reliability["carriers"])
    if tuning := results.get("tuning"):
        found["Sizing in the loop"] = [
            [
                f"Under {tuning['controller']}, of {tuning['designs_tried']} designs tried",
                "Annual cost",
            ],
            ["The optimiser's design", f"{tuning['start_cost']:,.0f}"],
            ["The best design found", f"{tuning['cost']:,.0f}"],
        ]
    if validation := results.get("validation"):
        labels = {"planned": "Planned", "with_foresight": "Test days, with foresight"}
        labels["realised"] = f"Test days, under {validation['controller']}"
        found["Validation"] = [
            [f"Per year, from {validation['episodes']} episodes", *OUTCOMES],
            *([label, *_outcomes(validation[key])] for key, label in labels.items()),
        ]
    if sweep := results.get("sweep"):
        found["Sweep"] = [[sweep["key"], "Annual cost", *plan.capacities]] + [
            [
                f"{own['value']:g}",
                f"{own['annual_cost']:,.0f}",
                *(f"{v:,.1f}" for v in own["capacities"].values()),
            ]
            if "error" not in own
            else [f"{own['value']:g}", own["error"]]
            for own in sweep["plans"]
        ]
    return found


OUTCOMES = ("Annual cost", "Unserved kWh", "Cars left short", "CO2, t")


def _outcomes(own: dict[str, float]) -> list[str]:
    cells = [
        f"{own['annual_cost']:,.0f}",
        f"{own['unserved_kwh']:,.1f}",
        f"{own['short_share']:.1%}",
    ]
    return [*cells, f"{own['co2_tonnes']:,.1f}"]


def _capacities(plan: Plan) -> Rows:
    new, old = plan._design, plan._existing
    rows = [
        [
            f"{name}, {'kWh' if name.startswith('storage.') else 'kW'}",
            f"{old.capacities[name]:,.1f}",
            f"{value:,.1f}",
        ]
        for name, value in new.capacities.items()
        if value or old.capacities[name] or len(new.capacities) <= MOST_LISTED
    ]
    outcomes = zip(
        OUTCOMES, _outcomes(plan.results["existing"]), _outcomes(plan.results), strict=True
    )
    rows += map(list, outcomes)
    for key, title in (("so2_kg", "SO2, kg"), ("nox_kg", "NOx, kg")):
        amounts = plan.results["existing"][key], plan.results[key]
        rows += [[title, *(f"{kg:,.0f}" for kg in amounts)]] * any(amounts)
    if plan.results["gap"] is not None:
        rows.append(["Solver's gap", "", f"{plan.results['gap']:.3%}"])
    return [["", "Existing", "Planned"], *rows]


def _tried(reliability: dict[str, Any]) -> Rows:
    limits = {key: f"{key} (limit {limit:,g})" for key, limit in reliability["limits"].items()}
    rows = [
        [
            _sized_for(own),
            f"{own['annual_cost']:,.0f}",
            *(f"{own[key]:,.3f}" for key in limits),
        ]
        for own in reliability["tried"]
    ]
    return [["Sized for", "Annual cost", *limits.values()], *rows]


def _sized_for(own: dict[str, Any]) -> str:
    loads = "highest loads" if own["at_highest_loads"] else "usual loads"
    failures = f", {own['failures_at_once']} down for {own['failure_hours']:g} h"
    weight = f", weight {own['weight']:.2g}"
    return loads + failures * bool(own["failures_at_once"]) + weight * (own["weight"] != 1)


def _uncertainty(results: dict[str, Any]) -> Rows:
    errors = results["moment_errors"]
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
            f"{results['value_of_perfect_information']:,.0f}",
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
