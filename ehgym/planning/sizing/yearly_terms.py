"""The costs and limits that span several periods: monthly charges and yearly emissions."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.clock import HOURS_PER_YEAR
from ehgym.optim.model import HubModel
from ehgym.optim.program import Problem, Program, pick
from ehgym.planning.periods.period import Periods

Peak = tuple[int, tuple[int, ...], tuple[float, ...]]
"""A supply, the steps that count, and how many kW of each step's import do not."""


class YearlyTerms:
    """Demand charges, fixed charges and the cap on emissions."""

    def __init__(
        self, program: Program, model: HubModel, periods: Periods, cap_tonnes: float | None
    ) -> None:
        site, imports = periods.site, model.supplies.imports
        scale = HOURS_PER_YEAR / (periods.covered.sum() * site.clock.step_hours)
        self.fixed_charges = scale * float(site.charges.fixed_cost[periods.covered].sum())
        peaks = _monthly_peaks(periods)
        self._peak = program.variables("monthly_peak", len(peaks))
        self._allowances_kw = [np.array(allowance_kw) for _, _, allowance_kw in peaks]
        self._peak_cost = scale * np.array(list(peaks.values()))
        self._under_peak = [
            program.rows(
                pick(imports.symbol[supply, :], np.array(steps)) - self._peak.symbol[index]
            )
            for index, (supply, steps, _) in enumerate(peaks)
        ]
        hours = periods.step_times_a_year * site.clock.step_hours
        self.tonnes_per_kw = periods.series.co2_kg_per_kwh * hours / 1000
        self._imports, self._cap_tonnes = imports.at, cap_tonnes
        if cap_tonnes is not None:
            self._emissions = program.rows(
                casadi.dot(casadi.DM(self.tonnes_per_kw), imports.symbol)
            )

    def load(self, problem: Problem) -> None:
        """Write the costs and the bounds into `problem`."""
        problem.upper[self._peak.at], problem.cost[self._peak.at] = np.inf, self._peak_cost
        problem.offset += self.fixed_charges
        for rows, allowance_kw in zip(self._under_peak, self._allowances_kw, strict=True):
            problem.row_lower[rows], problem.row_upper[rows.ravel()] = -np.inf, allowance_kw
        if self._cap_tonnes is not None:
            problem.row_lower[self._emissions], problem.row_upper[self._emissions] = (
                -np.inf,
                self._cap_tonnes,
            )

    def demand_charges(self, x: Floats) -> float:
        """Return a year's demand charges in the solution `x`."""
        return float((self._peak_cost * x[self._peak.at]).sum())

    def co2_tonnes(self, x: Floats) -> float:
        """Return a year's emissions in the solution `x`."""
        return float((self.tonnes_per_kw * x[self._imports]).sum())


def _monthly_peaks(periods: Periods) -> dict[Peak, float]:
    """Return the price per kW of each peak, keyed by what it covers.

    A month's peak is taken over every period that stands for one of its days. Months with the same
    steps share one peak variable.
    """
    clock, charges = periods.site.clock, periods.site.charges
    if not len(charges.supply):
        return {}
    real = np.concatenate([period.stands_for.ravel() for period in periods.each])
    own: Ints = np.concatenate(
        [
            np.resize(np.arange(first, end), period.stands_for.size)
            for period, first, end in zip(
                periods.each, periods.edges, periods.edges[1:], strict=False
            )
        ]
    )
    month_first, month_end = clock.month_bounds
    peaks: dict[Peak, float] = {}
    months, allowances_kw = np.unique(month_first), periods.peak_allowance_kw
    if allowances_kw is None:
        allowances_kw = np.zeros((len(charges.supply), len(months), len(periods.each)))
    for month in np.unique(month_first[real]):
        is_in_month = month_first[real] == month
        step = real[is_in_month][0]
        share = (periods.covered & (month_first == month)).sum() / (month_end[step] - month)
        in_month_kw = allowances_kw[:, np.searchsorted(months, month)]
        for supply, rates, allowance_kw in zip(
            charges.supply.tolist(), charges.rate_per_kw, in_month_kw, strict=True
        ):
            if (counts := is_in_month & (rates[real] > 0)).any():
                steps = np.unique(own[counts])
                allowed_kw = allowance_kw[periods.period_of[steps]]
                key = supply, tuple(steps.tolist()), tuple(allowed_kw.tolist())
                peaks[key] = peaks.get(key, 0.0) + share * rates[real[counts]].max()
    return peaks
