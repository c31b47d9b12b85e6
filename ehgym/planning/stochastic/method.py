"""Sizes the hub over scenarios, with a chance constraint on EVs leaving charged."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ehgym.hub import Hub
from ehgym.planning.method import CommonSettings, Found, Method, Task
from ehgym.planning.periods.period import Periods
from ehgym.planning.sizing.design import Design
from ehgym.planning.sizing.solving import cheapest_design, operate
from ehgym.planning.stochastic import value
from ehgym.planning.stochastic.report import StochasticReport
from ehgym.planning.stochastic.scenario_days import ScenarioDays

OWN_DAYS_NOTE = "The hub has few different days, so they themselves are the scenarios."


@dataclass(frozen=True)
class StochasticSettings(CommonSettings):
    """`seed` fixes the scenarios. Their number and `alpha` are in the hub's `[planning]`."""


class Stochastic(Method[StochasticSettings]):
    """Finds the design of least expected cost that charges all EVs in a share `alpha` of days."""

    settings_type = StochasticSettings
    report = StochasticReport()

    def design(self, task: Task) -> Found:
        site, settings, planning = task.site, self.settings, task.site.hub.planning
        days = ScenarioDays(site, settings.hold_out)
        if days.are_few(planning.scenarios):
            periods = replace(task.periods(planning.scenarios), notes=(OWN_DAYS_NOTE,))
            periods, errors = task.as_days(periods), days.errors_of_real_days()
        else:
            periods, errors = days.draw(planning.scenarios, settings.seed)
        solver = settings.solver_for(1e-3 if planning.scenarios > 1 else 1e-6)
        design = cheapest_design(site.hub, periods, solver, planning.alpha)
        short_share = np.average(design.period_is_short, weights=periods.weights)
        ready = {"alpha": planning.alpha, "ready_share": float(1 - short_share)}
        return design, {"scenarios": len(periods.each), "moment_errors": errors} | ready

    def assess(self, task: Task, design: Design) -> dict[str, Any]:
        """Return what planning with scenarios saves, and test the design on fresh scenarios."""
        return task.work.once("uncertainty", lambda: self._uncertainty(task, design))

    def operate(
        self, hub: Hub, periods: Periods, capacities: dict[str, float], like: Design
    ) -> Design:
        return operate(hub, periods, capacities, self.settings.afterwards(), hub.planning.alpha)

    def _uncertainty(self, task: Task, design: Design) -> dict[str, float | None]:
        hub, settings = task.site.hub, self.settings
        solver, days = settings.afterwards(), ScenarioDays(task.site, settings.hold_out)
        saving, naive = value.value_of_stochastic_solution(hub, design, days, solver)
        count = hub.planning.scenarios
        fresh = design.periods if days.are_few(count) else days.draw(count, settings.seed + 1)[0]
        return {
            "value_of_stochastic_solution": saving,
            "mean_day_unserved_kwh": naive.unserved_kwh,
            "value_of_perfect_information": value.value_of_perfect_information(
                hub, design, solver, task.work.progress
            ),
            "fresh_ready_share": value.ready_share(hub, design, fresh, solver),
        }
