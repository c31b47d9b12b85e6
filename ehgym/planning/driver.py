"""`plan`: from a hub to a design, its proof and its files."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ehgym.controllers import Controller, make_controller
from ehgym.controllers.specs import ControllerSpec, codes, controller_spec
from ehgym.data.presets.tables import PRESET_TABLES
from ehgym.data.site import HubSource, Site, load_site
from ehgym.data.writing import hub_files
from ehgym.errors import InputError
from ehgym.folders import Location, data_hashes, describe
from ehgym.hub import load_hub
from ehgym.hub.editing import with_number
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.robust.generation import OnBounds
from ehgym.optim.robust.worst_case import METHODS as WORST_CASE_METHODS
from ehgym.planning.existing import against_existing, existing_plant, operated
from ehgym.planning.method import METHODS, SEARCHES, Settings, Task, uncertainty_figures
from ehgym.planning.periods.demand import grown
from ehgym.planning.reporting.notes import design_notes, method_notes
from ehgym.planning.reporting.page import plan_report
from ehgym.planning.results import Plan, by_own_name, design_figures, gap_of
from ehgym.planning.robust.target import Target
from ehgym.planning.simulation.runs import tune_design, validate_design
from ehgym.planning.variants import sweep_plans
from ehgym.report import page as report
from ehgym.settings import require_choice
from ehgym.work.long_runs import Record, long_run
from ehgym.work.run import Progress, no_progress

FILES = ("hub.toml", "front", "feeder.json", "data-1.csv", *PRESET_TABLES, *report.FILES)


def plan(
    hub: HubSource = "office",
    method: str = "deterministic",
    *,
    out: Location | None = None,
    typical_days: int | str | None = "hub",
    scenarios: int | None = None,
    step_minutes: int | None = None,
    seed: int = 0,
    validate: Controller | str | None = None,
    validate_episodes: int | None = None,
    tune: Controller | str | None = None,
    tune_designs: int = 80,
    sweep: tuple[str, Sequence[float]] | None = None,
    worst_case: str = "auto",
    max_eens_kwh: float | None = None,
    max_lole_hours: float | None = None,
    reliability_controller: str = "rule",
    reliability_years: int = 200,
    population: int | None = None,
    generations: int | None = None,
    objectives: Sequence[str] | None = None,
    weights: Sequence[float] | None = None,
    point: int | None = None,
    solver: str = DEFAULT_SOLVER,
    time_limit: float = 600.0,
    gap: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    figures: str | None = None,
    progress: Progress = no_progress,
    on_bounds: OnBounds = lambda number, lower, upper: None,
) -> Plan:
    """Size whatever has a `size`, and write `hub.toml`, `report.html` and `run.json` into `out`.

    `typical_days` is a number, "seasons", or None for the whole span. It, `scenarios`,
    `step_minutes`, `population`, `generations`, `objectives` and `weights` replace the hub's
    `[planning]` keys. `tune` searches capacities under that controller, and `validate` runs the
    design under one on the test days, which planning then leaves out. `sweep` is a dotted key, and
    values to plan again with. The robust method finds its `worst_case` by "duality", "kkt" or
    "enumeration", and calls `on_bounds` after each round. With `max_eens_kwh` or `max_lole_hours`,
    it seeks the cheapest design that keeps each carrier within them in simulation. The Pareto
    method takes `point` of its front in place of TOPSIS's choice. It and the interval method use
    every core unless `jobs` says otherwise.
    """
    limits = {"eens_kwh": max_eens_kwh, "lole_hours": max_lole_hours}
    target = _target(limits, reliability_controller, reliability_years)
    hold_out = validate is not None
    settings = Settings(
        method, typical_days, seed, solver, time_limit, gap, hold_out, worst_case, target, point
    )
    counts = {"validate_episodes": validate_episodes, "tune_designs": tune_designs}
    _check(settings, counts, tune is not None, objectives is not None or weights is not None)
    report.require_figure_format(figures)
    site = load_site(hub)
    keys = {"scenarios": scenarios, "population": population, "generations": generations}
    changes = _changes(site, step_minutes, keys, objectives, weights)
    coarse = load_site(load_hub(site.hub, **changes)) if changes else site
    swept = {value: with_number(coarse.hub, sweep[0], value) for value in sweep[1]} if sweep else {}
    asked = {"validate": validate, "tune": tune}
    runners = {role: controller_spec(given) for role, given in asked.items() if given is not None}
    recorded = {"command": "plan", **describe(site), **asdict(settings), **counts, **changes}
    recorded |= {role: runners[role].label if role in runners else None for role in asked}
    recorded["sweep"] = sweep and [sweep[0], list(swept)]
    record = Record(recorded, FILES, data_hashes(site), codes(runners))

    jobs = 1 if jobs is None and method not in SEARCHES else jobs
    with long_run(out, record, jobs, scheduler, progress) as work:
        task = Task(grown(coarse), settings, work, on_bounds)
        chosen = _planned(task, grown(site), runners, validate_episodes, tune_designs)
        if sweep:
            chosen.results["sweep"] = sweep_plans(sweep[0], swept, settings, work)
    if out is not None and work.folder is not None:
        record.save(
            out, chosen.to_dict(), _hubs(chosen, work.folder) | plan_report(chosen).files(figures)
        )
    return chosen


def _planned(
    task: Task,
    site: Site,
    runners: dict[str, ControllerSpec],
    episodes: int | None,
    most_designs: int,
) -> Plan:
    """`site` has the hub's own step, at which designs are simulated."""
    (design, own), settings, work, hub = task.design(), task.settings, task.work, task.site.hub
    bound = None if gap_of(design) is None else design.bound
    results = {"method": settings.method, "bound": bound, "gap": gap_of(design)} | own
    notes = list(method_notes(site, design, settings, results))
    if settings.method == "stochastic":
        results |= work.once("uncertainty", lambda: uncertainty_figures(task, design))
    if tuner := runners.get("tune"):
        found = tune_design(site, design.capacities, tuner, most_designs, work)
        results["tuning"] = asdict(found) | {
            "controller": tuner.label,
            "start_capacities": by_own_name(design.capacities),
            "capacities": by_own_name(found.capacities),
        }
        with_failures = "worst_case" in design.costs
        design = operated(hub, design.periods, found.capacities, settings, with_failures)
    if validator := runners.get("validate"):
        results["validation"] = validate_design(site, design, validator, episodes, work)
    existing = existing_plant(hub, design, settings)
    if design.costs.keys() != existing.costs.keys():
        notes.append("Time ran out for one plant's worst case, so its cost is left out.")
    results |= against_existing(site.hub, design, existing)
    figures = {"hub": hub.name, "currency": hub.currency, **design_figures(design)}
    notes += design_notes(hub, design)
    return Plan(design.built(site.hub), design, existing, figures | results, notes, site.hub)


def _check(
    settings: Settings, counts: dict[str, int | None], tunes: bool, has_objectives: bool
) -> None:
    method, days = require_choice("method", settings.method, list(METHODS)), settings.typical_days
    require_choice("worst_case", settings.worst_case, WORST_CASE_METHODS)
    if isinstance(days, str):
        require_choice("typical_days", days, ("hub", "seasons"))
    more = {"typical_days": None if isinstance(days, str) else days, "point": settings.point}
    for name, count in (counts | more | {"seed + 1": settings.seed + 1}).items():
        if count is not None and count < 1:
            raise InputError(f"{name} is {count}, and must be at least 1.")
    if settings.target and (method != "robust" or tunes or settings.hold_out):
        raise InputError(
            "A limit on EENS or LOLE needs --method robust, and no --tune or --validate."
        )
    if method != "pareto" and (has_objectives or settings.point):
        raise InputError("--objectives, --weights and --point need --method pareto.")
    if method in SEARCHES and tunes:
        raise InputError(f"--tune looks at the cost alone, so it cannot follow --method {method}.")
    settings.solver_for(0.0)


def _target(limits: dict[str, float | None], controller: str, years: int) -> Target | None:
    given = {key: limit for key, limit in limits.items() if limit is not None}
    if not given:
        return None
    if not all(0 <= limit < float("inf") for limit in given.values()) or years < 2:
        raise InputError("Give limits on EENS and LOLE from 0 up, and at least 2 years.")
    make_controller(controller)
    return Target(given, controller, years)


def _changes(
    site: Site,
    step_minutes: int | None,
    keys: dict[str, Any],
    objectives: Sequence[str] | None,
    weights: Sequence[float] | None,
) -> dict[str, Any]:
    """To the hub file, for planning alone."""
    pareto: dict[str, Any] = {}
    if objectives is not None:  # the hub's weights were for its own objectives
        pareto = {"objectives": list(objectives), "weights": None}
    if weights is not None:
        pareto["weights"] = list(weights)
    planning = {key: value for key, value in keys.items() if value is not None}
    planning |= {"pareto": pareto} if pareto else {}
    step_minutes = site.hub.planning.step_minutes if step_minutes is None else step_minutes
    changes: dict[str, Any] = {"planning": planning} if planning else {}
    return changes | ({} if step_minutes is None else {"step_minutes": step_minutes})


def _hubs(chosen: Plan, folder: Path) -> dict[str, bytes]:
    """The design's hub file, and one for each point of a front."""
    files = hub_files(chosen.hub, folder)
    for own in chosen.results.get("pareto", {"front": []})["front"]:
        more = hub_files(chosen.hub_at(own["point"]), folder / "front")
        more[f"point-{own['point']}.toml"] = more.pop("hub.toml")
        files |= {f"front/{name}": content for name, content in more.items()}
    return files
