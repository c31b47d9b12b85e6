"""The report of a comparison."""

import numpy as np
import pandas as pd

from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.eval.scores import DIFFERENCES, ENDS_OF_THE_SCALE, OPERATION, best_first, summary_rows
from ehgym.report.dispatch_figure import MOST_POINTS, dispatch_figure
from ehgym.report.figures import bars, lines, score_bars
from ehgym.report.page import Report, Section
from ehgym.runs.episodes import Failure, by_controller
from ehgym.runs.tables import Runs
from ehgym.sim.ledger import COST_PARTS

STEPS_SHOWN = 600
SCALE = "A score of 0 is no control, and 1 is the optimum with perfect foresight."
OPERATION_TEXT = (
    "The worst tenth's cost is the CVaR at 90 %. The peak is the highest of all episodes. "
    "Self-consumption is the share of available renewable energy that was used on site. CO2 and "
    "cycles are per episode."
)


def comparison_report(
    site: Site,
    layout: FlowLayout,
    runs: Runs,
    summary: pd.DataFrame,
    notes: list[str],
    failures: list[Failure],
) -> Report:
    """Scores, the parts of the cost, each episode's saving, and dispatch over time."""
    title, ranked, currency = (
        f"Controllers on {site.hub.name}",
        best_first(summary),
        site.hub.currency,
    )
    failed = "".join(f" {name} failed, and has no score." for name in by_controller(failures))
    if not ranked:
        return Report(title, failed.strip(), failure_sections(failures), notes)
    names, money = [name for name in summary.index if name in ranked], currency or "money"
    costs = {name: np.array([run.total("cost") for run in runs[name]]) for name in runs}
    dates = [f"{site.clock.time(run.steps.start):%a %d %b %Y %H:%M}" for run in runs["oracle"]]
    dates = [date.removesuffix(" 00:00") for date in dates]
    parts = {
        part.replace("_", " "): [np.mean([run.total(part) for run in runs[n]]) for n in names]
        for part in COST_PARTS
    }
    parts = {part: means for part, means in parts.items() if np.abs(means).max() > 1e-6}
    savings = {
        name: costs["uncontrolled"] - costs[name] for name in names if name != "uncontrolled"
    }

    count = max(STEPS_SHOWN // min(len(runs["oracle"][0].steps), MOST_POINTS), 1)
    shown = np.argsort(costs["oracle"] - costs["uncontrolled"], kind="stable")
    shown = shown[np.linspace(0, len(shown) - 1, min(count, len(shown), 6)).astype(int)]
    against = Section(
        f"Against {ranked[0]}",
        "The intervals come from resampling the episodes, which all controllers share. One "
        "that excludes zero shows a difference beyond chance.",
        summary_rows(summary.loc[ranked[1:]], currency, DIFFERENCES),
    )
    sections = [
        *failure_sections(failures),
        Section("Scores", SCALE, summary_rows(summary, currency), [score_bars(summary.loc[names])]),
        *[against] * (len(names) > 1),
        Section("Risk and operation", OPERATION_TEXT, summary_rows(summary, currency, OPERATION)),
        Section(
            "What the cost is made of", figures=[bars(names, parts, f"cost, {money} per episode")]
        ),
        Section(
            "Saving in each episode",
            figures=[
                lines(dates, savings, "episode's start, date", f"saving on no control, {money}")
            ],
        ),
        Section(
            "Dispatch",
            "Sources are above zero and uses below. The episodes run from the greatest possible "
            "saving to the least; steps.csv has them all.",
            figures=[dispatch_figure(site, layout, runs[n][i]) for n in ranked for i in shown],
            menus={"Controller": ranked, "Episode": [dates[i] for i in shown]},
        ),
    ]
    conclusion = _conclusion(summary.loc[ranked[0]], costs["uncontrolled"], currency)
    return Report(title, conclusion + failed, sections, notes)


def failure_sections(failures: list[Failure]) -> list[Section]:
    """For each controller that raised, its first traceback."""
    return [
        Section(
            f"{name} failed",
            f"{own[0]} Episodes that failed: {len(own)}.",
            verbatim=own[0].traceback,
        )
        for name, own in by_controller(failures).items()
    ]


def _conclusion(best: pd.Series, uncontrolled: np.ndarray, currency: str) -> str:
    if np.isnan(best["score"]):
        return "Control can save nothing in these episodes, so there are no scores."
    besides = "" if best.name in ENDS_OF_THE_SCALE else " after the oracle"
    short = f", and left {best['short_share']:.1%} of the cars short" if best["cars"] else ""
    cost = f"{best['cost']:,.2f} {currency}".strip()
    return (
        f"{best.name} did best{besides}: {cost} per episode, against {uncontrolled.mean():,.2f} "
        f"with no control. It scored {best['score']:.2f} over {len(uncontrolled)} "
        f"episode{'s' * (len(uncontrolled) > 1)}{short}."
    )
