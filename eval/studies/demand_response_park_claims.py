"""Checks the claims of Wang et al. against the study's plans."""

import numpy as np
import pandas as pd

from ehgym.eval.studies.findings import Finding, listed
from ehgym.planning.sizing.design import Design

CORRELATION, TAX = "Correlation", "Carbon tax, CNY/t"
# Smaller changes than this could come from the search's randomness alone.
NOTICEABLE = 0.001
EVENING, NIGHT = slice(18, 21), slice(1, 6)


def response_findings(
    by_correlation: pd.DataFrame, by_tax: pd.DataFrame, base: float, shown: Design
) -> list[Finding]:
    """Check each claim. `shown` is the plan at the `base` correlation."""
    plain, tied = by_correlation.loc[0.0], by_correlation.loc[base]
    change = (tied / plain - 1)[["Midpoint", "Operation", "Carbon"]]
    green, taxed_green = (table["wind"] + table["pv"] for table in (by_correlation, by_tax))
    first_rise, later_rise = (
        taxed_green.iloc[1] - taxed_green.iloc[0],
        taxed_green.iloc[-1] - taxed_green.iloc[1],
    )
    return [
        Finding(
            "With correlation, more wind and PV are built, and more as it grows.",
            _moves(green, 1),
            f"kW of both: {listed(green, ',.1f', '; ')}.",
        ),
        Finding(
            "With correlation, the total cost is about 3.4 % lower.",
            change["Midpoint"] < -0.017,
            f"Its midpoint changes by {change['Midpoint']:+.2%}, and -1.7% would count.",
        ),
        Finding(
            "With correlation, the operating cost is about 11 % lower, and that of carbon 5 %.",
            change["Operation"] < -0.055 and change["Carbon"] < -0.025,
            f"They change by {change['Operation']:+.2%} and {change['Carbon']:+.2%}.",
        ),
        Finding(
            "The stronger the correlation, the lower the total cost.",
            _moves(by_correlation["Midpoint"], -1),
            f"Midpoints in 10,000 CNY: {listed(by_correlation['Midpoint'], ',.1f', '; ')}.",
        ),
        *_daily_findings(shown),
        Finding(
            "A higher carbon tax builds more wind and PV, with little more beyond twice the tax.",
            first_rise > 1 and later_rise < first_rise / 2,
            f"kW of both: {listed(taxed_green, ',.1f', '; ')}.",
        ),
        Finding(
            "A higher carbon tax lowers emissions.",
            _moves(by_tax["CO2, t"], -1),
            f"Tonnes: {listed(by_tax['CO2, t'], ',.1f', '; ')}.",
        ),
        Finding(
            "The total cost is lowest at twice the tax.",
            by_tax["Midpoint"].argmin() == 1,
            f"Midpoints in 10,000 CNY: {listed(by_tax['Midpoint'], ',.1f', '; ')}.",
        ),
    ]


def _daily_findings(design: Design) -> list[Finding]:
    prices, series = np.array(design.retail_prices["users"]), design.periods.series
    power_kw, heat_kw = series.load_kw - np.asarray(design.periods.base_load_kw)
    green_kw = [design.capacities[f"renewable.{name}"] for name in ("wind", "pv")] @ series.profile
    following = np.corrcoef(power_kw, green_kw)[0, 1]
    low, high = prices.min() + np.ptp(prices) * np.array([0.25, 0.75])
    return [
        Finding(
            "The retail price peaks from 18:00 to 21:00, and is lowest from 1:00 to 6:00.",
            prices[EVENING].mean() > high and prices[NIGHT].mean() < low,
            f"Its means are {prices[EVENING].mean():.2f} and {prices[NIGHT].mean():.2f}, in a "
            f"range from {prices.min():.2f} to {prices.max():.2f}.",
        ),
        Finding(
            "Users move their load towards the renewables' output.",
            following > 0.5,
            f"The change of load and that output have a correlation of {following:.2f}.",
        ),
        Finding(
            "At night, users change from heat to electricity.",
            heat_kw[NIGHT].mean() < 0 < power_kw[NIGHT].mean(),
            f"Heat changes by {heat_kw[NIGHT].mean():+.0f} kW, "
            f"and power by {power_kw[NIGHT].mean():+.0f}.",
        ),
    ]


def _moves(values: pd.Series, sign: int) -> bool:
    """Return whether the values move noticeably from first to last, and never noticeably back."""
    steps, least = sign * np.diff(values), NOTICEABLE * abs(values.iloc[0])
    return bool(steps.sum() > least and steps.min() > -least)
