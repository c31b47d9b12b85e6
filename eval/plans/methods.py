"""The planning methods, each from a site to a design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ehgym.data.site import Site
from ehgym.errors import InfeasibleError, SolveError
from ehgym.optim.solver import Solver
from ehgym.planning import stochastic
from ehgym.planning.design import Design
from ehgym.planning.periods import whole_span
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

    def solver_for(self, default_gap: float) -> Solver:
        return Solver(self.solver, self.time_limit, default_gap if self.gap is None else self.gap)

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


METHODS = {"deterministic": _deterministic, "stochastic": _stochastic}
