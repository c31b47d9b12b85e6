"""The planning methods, each from a site to a design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ehgym.data.site import Site
from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.eval.plans.target import Target, design_to_target
from ehgym.optim.robust.generation import OnBounds
from ehgym.optim.solver import Solver
from ehgym.planning import stochastic
from ehgym.planning.design import Design
from ehgym.planning.periods import Periods, whole_days, whole_span
from ehgym.planning.robust import Search, robust_design
from ehgym.planning.scenario_days import ScenarioDays
from ehgym.planning.sizing import cheapest_design
from ehgym.planning.typical_days import typical_days

TYPICAL_DAYS = 20
# What follows the design is small, and should not fail because the design used up the time.
LEAST_SECONDS_AFTERWARDS = 120.0


@dataclass(frozen=True)
class Settings:
    """See `plan`."""

    method: str
    typical_days: int | None
    seed: int
    solver: str
    time_limit: float
    gap: float | None
    hold_out: bool
    worst_case: str = "auto"
    target: Target | None = None
    on_bounds: OnBounds = lambda number, lower, upper: None

    def solver_for(self, default_gap: float) -> Solver:
        return Solver(self.solver, self.time_limit, default_gap if self.gap is None else self.gap)

    def search(self) -> Search:
        gap = Search.gap if self.gap is None else self.gap
        return Search(self.worst_case, self.solver, self.time_limit, gap, self.on_bounds)

    def afterwards(self) -> Solver:
        return Solver(self.solver, max(self.time_limit, LEAST_SECONDS_AFTERWARDS), 1e-4)


def design_for(site: Site, settings: Settings) -> tuple[Design, dict[str, Any]]:
    """The method's design, and any figures of its own."""
    return METHODS[settings.method](site, settings)


def _deterministic(site: Site, settings: Settings) -> tuple[Design, dict[str, Any]]:
    count, hold_out = settings.typical_days, settings.hold_out
    periods = typical_days(site, count, hold_out) if count else whole_span(site, hold_out)
    try:
        return cheapest_design(site.hub, periods, settings.solver_for(1e-6)), {}
    except InfeasibleError:
        raise
    except SolveError:
        # An LP has no design to show until it is solved, so a few days stand in for it.
        few = typical_days(site, min(count or TYPICAL_DAYS, 4), hold_out)
        if few.edges[-1] >= periods.edges[-1]:
            raise
    few = replace(
        few, notes=("The time limit passed with no design, so fewer days were used.", *few.notes)
    )
    return replace(cheapest_design(site.hub, few, settings.afterwards()), timed_out=True), {}


def _stochastic(site: Site, settings: Settings) -> tuple[Design, dict[str, Any]]:
    planning = site.hub.planning
    periods, errors = ScenarioDays(site, settings.hold_out).draw(planning.scenarios, settings.seed)
    solver = settings.solver_for(1e-3 if planning.scenarios > 1 else 1e-6)
    design = cheapest_design(site.hub, periods, solver, planning.alpha)
    ready = {"alpha": planning.alpha, "ready_share": float(1 - design.period_is_short.mean())}
    return design, {"scenarios": planning.scenarios, "moment_errors": errors} | ready


def _robust(site: Site, settings: Settings) -> tuple[Design, dict[str, Any]]:
    hub, count, hold_out = site.hub, settings.typical_days, settings.hold_out
    can_fail = any(component.failure for component in hub.fallible.values())
    if not (can_fail or any(load.fluctuation for load in hub.load.values())):
        raise InputError(f"{hub.label} has no `failure` and no `fluctuation` to be robust against.")
    days = typical_days(site, count, hold_out) if count else whole_span(site, hold_out)
    if count and days.edges[1] > site.clock.steps_per_day:  # a short span, which came back whole
        days = Periods(site, whole_days(site, hold_out))
    if settings.target:
        return design_to_target(site, days, settings.target, settings.search(), settings.seed)
    return robust_design(hub, days, settings.search())


def uncertainty_figures(
    site: Site, design: Design, settings: Settings, progress: Callable[[int, int], None]
) -> dict[str, float]:
    """What the stochastic plan is worth, and how its promise holds out of sample."""
    hub, solver, days = site.hub, settings.afterwards(), ScenarioDays(site, settings.hold_out)
    value, naive = stochastic.value_of_stochastic_solution(hub, design, days, solver)
    fresh = days.draw(hub.planning.scenarios, settings.seed + 1)[0]
    return {
        "value_of_stochastic_solution": value,
        "mean_day_unserved_kwh": naive.unserved_kwh,
        "value_of_perfect_information": stochastic.value_of_perfect_information(
            hub, design, solver, progress
        ),
        "fresh_ready_share": stochastic.ready_share(hub, design, fresh, solver),
    }


METHODS = {"deterministic": _deterministic, "stochastic": _stochastic, "robust": _robust}
