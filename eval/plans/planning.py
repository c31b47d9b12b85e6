"""`plan`: from a hub to a design, its proof and its files."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ehgym.controllers import Controller, make_controller
from ehgym.data.preset_tables import PRESET_TABLES
from ehgym.data.site import HubSource, Site, load_site
from ehgym.data.writing import hub_files
from ehgym.errors import InputError, SolveError, blamed_on
from ehgym.eval.plans.methods import (
    METHODS,
    TYPICAL_DAYS,
    Settings,
    design_for,
    uncertainty_figures,
)
from ehgym.eval.plans.report import plan_report
from ehgym.eval.plans.results import Plan, by_own_name, design_figures
from ehgym.eval.plans.simulated import tune_design, validate_design
from ehgym.eval.plans.target import Target
from ehgym.folders import claim_folder, describe, write_record, write_whole
from ehgym.hub import Hub, load_hub
from ehgym.hub.editing import capacity_key, sized_components, with_capacities, with_number
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.robust.worst_case import METHODS as WORST_CASE_METHODS
from ehgym.planning.costs import investment, sizes_of, years_in_present_value
from ehgym.planning.design import Design
from ehgym.planning.robust import Search, robust_design
from ehgym.planning.sizing import operate
from ehgym.settings import require_choice

FILES = ("hub.toml", "report.html", "data-1.csv", *PRESET_TABLES)


def plan(
    hub: HubSource = "office",
    method: str = "deterministic",
    *,
    out: str | os.PathLike[str] | None = None,
    typical_days: int | None = TYPICAL_DAYS,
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
    solver: str = DEFAULT_SOLVER,
    time_limit: float = 600.0,
    gap: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    on_bounds: Callable[[int, float, float], None] = lambda number, lower, upper: None,
) -> Plan:
    """Size whatever has a `size`, and write `hub.toml`, `report.html` and `run.json` into `out`.

    `typical_days=None` plans over the whole span. `scenarios` and `step_minutes` replace the hub's
    `[planning]` keys. `tune` searches capacities under that controller, and `validate` runs the
    design under one on the test days, which planning then leaves out. `sweep` is a dotted key, and
    values to plan again with. The robust method finds its `worst_case` by "duality", "kkt" or
    "enumeration", and calls `on_bounds` after each round. With `max_eens_kwh` or `max_lole_hours`,
    it seeks the cheapest design that keeps each carrier within them in simulation.
    """
    require_choice("method", method, list(METHODS))
    require_choice("worst_case", worst_case, WORST_CASE_METHODS)
    limits = {"eens_kwh": max_eens_kwh, "lole_hours": max_lole_hours}
    is_alone = tune is None and validate is None
    target = _target(method, limits, reliability_controller, reliability_years, is_alone)
    counts = {
        "typical_days": typical_days,
        "validate_episodes": validate_episodes,
        "tune_designs": tune_designs,
    }
    for name, count in (counts | {"seed + 1": seed + 1}).items():
        if count is not None and count < 1:
            raise InputError(f"{name} is {count}, and must be at least 1.")
    site = load_site(hub)
    changes: dict[str, Any] = {} if scenarios is None else {"planning": {"scenarios": scenarios}}
    step_minutes = site.hub.planning.step_minutes if step_minutes is None else step_minutes
    changes |= {} if step_minutes is None else {"step_minutes": step_minutes}
    coarse = load_site(load_hub(site.hub, **changes)) if changes else site
    swept = {value: with_number(coarse.hub, sweep[0], value) for value in sweep[1]} if sweep else {}
    validator, tuner = (make_controller(c) if isinstance(c, str) else c for c in (validate, tune))
    settings = Settings(
        method,
        typical_days,
        seed,
        solver,
        time_limit,
        gap,
        validate is not None,
        worst_case,
        target,
    )
    settings.solver_for(0.0)
    recorded = {"command": "plan", **describe(site), **asdict(settings), **counts, **changes}
    del recorded["on_bounds"]
    settings = replace(settings, on_bounds=on_bounds)
    recorded |= {
        "validate": _label(validate),
        "tune": _label(tune),
        "sweep": sweep and [sweep[0], list(swept)],
    }
    folder = None if out is None else claim_folder(out, recorded, FILES)

    design, own = design_for(coarse, settings)
    results: dict[str, Any] = {"method": method, "bound": design.bound, "gap": design.gap} | own
    notes = _method_notes(site, design, settings)
    if not results.get("reliability", {"meets": True})["meets"]:
        notes.append("The design met the limit on the years it was chosen on, and not on others.")
    if method == "stochastic":
        results |= uncertainty_figures(coarse, design, settings, progress)
    if tuner is not None:
        found = tune_design(site, design.capacities, tuner, tune_designs, progress)
        results["tuning"] = asdict(found) | {"controller": _label(tune)}
        results["tuning"] |= {
            "start_capacities": by_own_name(design.capacities),
            "capacities": by_own_name(found.capacities),
        }
        design = _operated(coarse.hub, design, found.capacities, settings)
    if validator is not None:
        results["validation"] = validate_design(
            site, design, validator, validate_episodes, progress
        )
        results["validation"]["controller"] = _label(validate)
    present = {n: getattr(c, capacity_key(n)) for n, c in sized_components(site.hub).items()}
    existing = _operated(coarse.hub, design, present, settings)
    if design.costs.keys() != existing.costs.keys():
        notes.append("Time ran out for one plant's worst case, so its cost is left out.")
    results |= _against_existing(site.hub, design, existing)
    if sweep:
        results["sweep"] = {"key": sweep[0], "plans": _sweep(sweep[0], swept, settings, progress)}

    figures = {"hub": site.hub.name, "currency": site.hub.currency, **design_figures(design)}
    notes += _design_notes(site.hub, design)
    chosen = Plan(
        with_capacities(site.hub, design.capacities), design, existing, figures | results, notes
    )
    if folder is not None:
        _save(chosen, folder, recorded)
    return chosen


def _target(
    method: str, limits: dict[str, float | None], controller: str, years: int, is_alone: bool
) -> Target | None:
    given = {key: limit for key, limit in limits.items() if limit is not None}
    if not given:
        return None
    if method != "robust" or not is_alone:
        raise InputError(
            "A limit on EENS or LOLE needs --method robust, and no --tune or --validate."
        )
    if not all(0 <= limit < float("inf") for limit in given.values()) or years < 2:
        raise InputError("Give limits on EENS and LOLE from 0 up, and at least 2 years.")
    make_controller(controller)
    return Target(given, controller, years)


def _label(controller: Controller | str | None) -> str | None:
    return (
        controller
        if controller is None or isinstance(controller, str)
        else type(controller).__name__
    )


def _operated(hub: Hub, like: Design, capacities: dict[str, float], settings: Settings) -> Design:
    if "worst_case" in like.costs:
        search = Search(settings.worst_case, settings.solver, settings.time_limit)
        with suppress(SolveError):  # the plan is worth having without this plant's worst case
            return robust_design(hub, like.periods, search, capacities)[0]
    alpha = hub.planning.alpha if settings.method == "stochastic" else None
    return operate(hub, like.periods, capacities, settings.afterwards(), alpha)


def _method_notes(site: Site, design: Design, settings: Settings) -> list[str]:
    notes = [
        *design.periods.notes,
        *(n for n in site.notes if settings.hold_out or n not in site.episodes.notes),
    ]
    if settings.hold_out and site.episodes.is_test_step.any():
        notes.append("The test weeks were left out of planning, for the validation.")
    if design.timed_out:
        notes.append(f"The time limit passed. On these days the gap is {design.gap:.2%}.")
    return notes


def _design_notes(hub: Hub, design: Design) -> list[str]:
    notes, cap_tonnes = [], hub.planning.co2_cap_tonnes
    if cap_tonnes is not None and design.co2_tonnes > cap_tonnes * (1 + 1e-6) + 1e-6:
        notes.append(f"Run at least cost, this design emits more than the cap of {cap_tonnes:g} t.")
    if design.unserved_kwh:
        notes.append(
            f"The design leaves {design.unserved_kwh:,.1f} kWh a year unserved, at its price."
        )
    at_most = [
        n
        for n, size in sizes_of(hub).items()
        if not size.catalogue and 0 < size.greatest <= design.capacities[n] + 1e-6
    ]
    return notes + [f"At their size's limit: {', '.join(at_most)}."] * bool(at_most)


def _against_existing(hub: Hub, design: Design, existing: Design) -> dict[str, Any]:
    """Payback is the price of what must be added, over what running the plant then costs less."""
    added = 0.0
    for name, size in sizes_of(hub).items():
        new, old = design.capacities[name], existing.capacities[name]
        if new > old + 1e-6:
            added += investment(size, new if size.catalogue else new - old)
    running, running_before = (
        d.annual_cost - d.costs["investment"] - d.costs.get("worst_case", 0.0)
        for d in (design, existing)
    )
    saving = running_before - running
    is_comparable = saving > 1e-6 and existing.unserved_kwh <= design.unserved_kwh + 1
    figures = {
        "added_investment": added,
        "yearly_saving": saving,
        "existing": design_figures(existing),
    }
    if hub.planning.costing == "present-value":
        figures["present_value"] = design.annual_cost * years_in_present_value(hub)
    return figures | {"payback_years": added / saving if is_comparable else None}


def _sweep(
    key: str, hubs: dict[float, Hub], settings: Settings, progress: Callable[[int, int], None]
) -> list[dict[str, Any]]:
    plans = []
    for done, (value, hub) in enumerate(hubs.items(), 1):
        try:
            with blamed_on(f"With {key} = {value:g}"):
                design = design_for(load_site(hub), settings)[0]
            plans.append({"value": value, "gap": design.gap} | design_figures(design))
        except InputError as error:  # the other values' plans are still worth having
            plans.append({"value": value, "error": str(error)})
        progress(done, len(hubs))
    return plans


def _save(chosen: Plan, folder: Path, settings: dict[str, Any]) -> None:
    write_record(folder, settings, chosen.to_dict())
    for name, content in hub_files(chosen.hub, folder).items():
        write_whole(folder / name, content)
    write_whole(folder / "report.html", plan_report(chosen).encode())
