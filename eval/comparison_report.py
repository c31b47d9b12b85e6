"""The report of a comparison."""

import numpy as np
import pandas as pd

from ehgym.data.site import Site
from ehgym.eval.dispatch_figure import MOST_POINTS, dispatch_figure
from ehgym.eval.figures import bars, lines
from ehgym.eval.report import Section, render_report
from ehgym.eval.scores import ENDS_OF_THE_SCALE, summary_rows
from ehgym.eval.statistics import difference_cells
from ehgym.eval.tables import Runs
from ehgym.sim.layout import FlowLayout
from ehgym.sim.ledger import COST_PARTS

STEPS_SHOWN = 600


def comparison_report(
    site: Site, layout: FlowLayout, runs: Runs, summary: pd.DataFrame, notes: list[str]
) -> str:
    """Scores, the parts of the cost, each episode's saving, and dispatch over time."""
    names, money = list(summary.index), site.hub.currency or "cost"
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
    best_first = sorted(names, key=lambda name: (name in ENDS_OF_THE_SCALE, costs[name].sum()))
    sections = [
        Section(
            "Scores",
            "A score of 0 is no control, and 1 is the optimum with perfect foresight.",
            summary_rows(summary, site.hub.currency),
            [bars(names, {"score": summary["score"]}, "score, share of the possible saving")],
        ),
        Section(
            f"Against {best_first[0]}",
            "The intervals come from resampling the episodes, which all controllers share. One "
            "that excludes zero shows a difference beyond chance.",
            [
                ["Controller", f"Extra cost per episode, {money}", "95 % interval"],
                *([n, *difference_cells(costs[n], costs[best_first[0]])] for n in best_first[1:]),
            ],
        ),
        Section("What the cost is made of", figures=[bars(names, parts, f"{money} per episode")]),
        Section(
            "Saving in each episode",
            figures=[lines(dates, savings, "episode", f"saving on no control, {money}")],
        ),
        Section(
            "Dispatch",
            "Sources are above zero and uses below. The episodes run from the greatest possible "
            "saving to the least; steps.csv has them all.",
            figures=[dispatch_figure(site, layout, runs[n][i]) for n in best_first for i in shown],
            menus={"Controller": best_first, "Episode": [dates[i] for i in shown]},
        ),
    ]
    if len(names) == 1:
        del sections[1]
    conclusion = _conclusion(summary.loc[best_first[0]], costs["uncontrolled"], site.hub.currency)
    return render_report(f"Controllers on {site.hub.name}", conclusion, sections, notes)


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
