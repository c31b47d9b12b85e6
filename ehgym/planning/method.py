"""The planning methods, each from a site to a design."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ehgym.data.site import Site
from ehgym.errors import InfeasibleError, InputError, SolveError
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.robust.generation import OnBounds
from ehgym.optim.solver import Solver
from ehgym.planning.genetic import Effort
from ehgym.planning.interval.search import interval_design
from ehgym.planning.pareto.comparison import compare_schemes
from ehgym.planning.pareto.search import pareto_front
from ehgym.planning.periods.demand import answered, unanswered
from ehgym.planning.periods.period import Periods, whole_days, whole_span
from ehgym.planning.periods.typical_days import seasonal_days, typical_days
from ehgym.planning.robust.design import Search, robust_design
from ehgym.planning.robust.target import Target, design_to_target
from ehgym.planning.sizing.design import Design
from ehgym.planning.sizing.solving import cheapest_design
from ehgym.planning.stochastic import value as stochastic
from ehgym.planning.stochastic.scenario_days import ScenarioDays
from ehgym.work.run import Work

FEW_DAYS = 4
# What follows the design is small, and should not fail because the design used up the time.
LEAST_SECONDS_AFTERWARDS = 120.0
SEARCHES = ("interval", "pareto")

Found = tuple[Design, dict[str, Any]]


@dataclass(frozen=True)
class Settings:
    """See `plan`."""

    method: str
    typical_days: int | str | None = "hub"
    seed: int = 0
    solver: str = DEFAULT_SOLVER
    time_limit: float = 600.0
    gap: float | None = None
    hold_out: bool = False
    worst_case: str = "auto"
    target: Target | None = None
    point: int | None = None

    def solver_for(self, default_gap: float) -> Solver:
        return Solver(self.solver, self.time_limit, default_gap if self.gap is None else self.gap)

    def effort(self) -> Effort:
        return Effort(
            self.seed, self.solver, self.time_limit, Effort.gap if self.gap is None else self.gap
        )

    def afterwards(self) -> Solver:
        return Solver(self.solver, max(self.time_limit, LEAST_SECONDS_AFTERWARDS), 1e-4)


@dataclass(frozen=True)
class Task:
    """One design to be found."""

    site: Site
    settings: Settings
    work: Work = field(default_factory=Work)
    on_bounds: OnBounds = Search.on_bounds

    def design(self) -> Found:
        """The method's design, and any figures of its own."""
        found = self.work.once("design", self.plain)
        return Design.from_plain(found["design"], self.site), found["figures"]

    def plain(self) -> dict[str, Any]:
        """The same, as a piece of a run."""
        design, figures = METHODS[self.settings.method](self)
        return {"design": design.plain(), "figures": figures}

    def periods(self, count: int | str | None = "asked") -> Periods:
        """The days to plan on, by default as the settings or the hub ask."""
        count = self.settings.typical_days if count == "asked" else count
        count = self.site.hub.planning.typical_days if count == "hub" else count
        site, hold_out = unanswered(self.site), self.settings.hold_out
        if isinstance(count, int):
            return answered(typical_days(site, count, hold_out))
        return answered((seasonal_days if count else whole_span)(site, hold_out))


def _deterministic(task: Task) -> Found:
    hub, settings, periods = task.site.hub, task.settings, task.periods()
    try:
        return cheapest_design(hub, periods, settings.solver_for(1e-6)), {}
    except InfeasibleError:
        raise
    except SolveError:
        # An LP has no design to show until it is solved, so a few days stand in for it.
        few = task.periods(FEW_DAYS)
        if few.edges[-1] >= periods.edges[-1]:
            raise
    note = "The time limit passed with no design, so fewer days were used."
    few = replace(few, notes=(note, *few.notes))
    return replace(cheapest_design(hub, few, settings.afterwards()), timed_out=True), {}


def _stochastic(task: Task) -> Found:
    site, settings, planning = task.site, task.settings, task.site.hub.planning
    periods, errors = ScenarioDays(site, settings.hold_out).draw(planning.scenarios, settings.seed)
    solver = settings.solver_for(1e-3 if planning.scenarios > 1 else 1e-6)
    design = cheapest_design(site.hub, periods, solver, planning.alpha)
    ready = {"alpha": planning.alpha, "ready_share": float(1 - design.period_is_short.mean())}
    return design, {"scenarios": planning.scenarios, "moment_errors": errors} | ready


def _robust(task: Task) -> Found:
    site, hub, settings = task.site, task.site.hub, task.settings
    can_fail = any(component.failure for component in hub.primitives.fallible.values())
    if not (can_fail or any(load.fluctuation for load in hub.load.values())):
        raise InputError(f"{hub.label} has no `failure` and no `fluctuation` to be robust against.")
    days = task.periods()
    if settings.typical_days and days.edges[1] > site.clock.steps_per_day:
        # A short span came back whole.
        days = answered(Periods(site, whole_days(unanswered(site), settings.hold_out)))
    gap = Search.gap if settings.gap is None else settings.gap
    search = Search(settings.worst_case, settings.solver, settings.time_limit, gap, task.on_bounds)
    if settings.target:
        return design_to_target(site, days, settings.target, search, settings.seed, task.work)
    return robust_design(hub, days, search)


def _interval(task: Task) -> Found:
    return interval_design(task.site.hub, task.periods(), task.settings.effort(), task.work)


def _pareto(task: Task) -> Found:
    front = pareto_front(task.site.hub, task.periods(), task.settings.effort(), task.work)
    point, count = task.settings.point or front.figures["chosen"], len(front.candidates)
    if point > count:
        raise InputError(f"There is no point {point}. The front has {count}.")
    figures = {"pareto": front.figures | {"point": point}}
    if rates := task.site.hub.planning.appraisal:
        figures["schemes"] = compare_schemes(
            task.site, front, point, rates, task.settings.seed, task.work
        )
    return front.design(point), figures


def uncertainty_figures(task: Task, design: Design) -> dict[str, float]:
    """What the stochastic plan is worth, and how its promise holds out of sample."""
    hub, settings = task.site.hub, task.settings
    solver, days = settings.afterwards(), ScenarioDays(task.site, settings.hold_out)
    value, naive = stochastic.value_of_stochastic_solution(hub, design, days, solver)
    fresh = days.draw(hub.planning.scenarios, settings.seed + 1)[0]
    return {
        "value_of_stochastic_solution": value,
        "mean_day_unserved_kwh": naive.unserved_kwh,
        "value_of_perfect_information": stochastic.value_of_perfect_information(
            hub, design, solver, task.work.progress
        ),
        "fresh_ready_share": stochastic.ready_share(hub, design, fresh, solver),
    }


METHODS: dict[str, Callable[[Task], Found]] = {
    "deterministic": _deterministic,
    "stochastic": _stochastic,
    "robust": _robust,
    "interval": _interval,
    "pareto": _pareto,
}
