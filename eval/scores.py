"""Sums up a comparison's episodes."""

import numpy as np
import pandas as pd

from ehgym.eval.statistics import central_interval, resampled_means

ENDS_OF_THE_SCALE = ("uncontrolled", "oracle")
HEADINGS = {
    "cost": ("Cost per episode", "{:,.2f}"),
    "score": ("Score", "{:.3f}"),
    "short_share": ("Cars left short", "{:.1%}"),
    "unserved_kwh": ("Unserved kWh", "{:,.1f}"),
    "ms_per_step": ("ms per step", "{:,.2f}"),
    "fallbacks": ("Fallbacks", "{:,.0f}"),
}


def summarise(episodes: pd.DataFrame) -> pd.DataFrame:
    """score = (uncontrolled - cost) / (uncontrolled - oracle), from total costs."""
    groups = episodes.drop(columns="start").groupby("controller", sort=False)
    totals, counts = groups.sum(), groups.size()
    worst, best = totals["cost"][list(ENDS_OF_THE_SCALE)]
    has_scale = worst - best > 1e-9 * max(abs(worst), 1)
    costs = episodes.pivot(index="episode", columns="controller", values="cost")[totals.index]
    resampled = resampled_means(costs.to_numpy())
    saved = resampled[:, [costs.columns.get_loc("uncontrolled")]] - resampled
    possible = saved[:, [costs.columns.get_loc("oracle")]]
    low, high = central_interval(saved / np.where(possible > 1e-9, possible, np.nan))
    return pd.DataFrame(
        {
            "cost": totals["cost"] / counts,
            "score": (worst - totals["cost"]) / (worst - best) if has_scale else np.nan,
            "score_low": low,
            "score_high": high,
            "short_share": totals["cars_short"] / totals["cars"].clip(lower=1),
            "unserved_kwh": totals["unserved_kwh"] / counts,
            "ms_per_step": 1000 * totals["seconds"] / totals["steps"],
            "fallbacks": totals["fallbacks"],
            "cars": totals["cars"],
            "planned_cost": groups["planned_cost"]
            .mean()
            .where(groups["planned_cost"].count() == counts),
        }
    )


def summary_rows(summary: pd.DataFrame, currency: str) -> list[list[str]]:
    """The summary as text, headings first."""
    rows = [["Controller", *(heading for heading, _ in HEADINGS.values())]]
    rows[0][1] += f", {currency}" * bool(currency)
    for name, row in summary.iterrows():
        cells = [
            "-" if np.isnan(row[k]) else form.format(row[k]) for k, (_, form) in HEADINGS.items()
        ]
        rows.append([str(name), *cells])
    return rows
