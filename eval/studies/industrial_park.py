"""Xiong et al.'s robust plan: designs and their reliability as failures grow longer."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ehgym.data.site import Site, load_site
from ehgym.errors import SolveError
from ehgym.eval.studies.findings import Study, assumed_note
from ehgym.eval.studies.industrial_park_claims import KINDS, as_sum, built_mw, park_findings
from ehgym.hub import Hub, load_hub
from ehgym.planning.reporting.figures import day_figure
from ehgym.planning.robust.design import Search, robust_design
from ehgym.planning.robust.method import Robust, RobustSettings
from ehgym.planning.robust.report import bounds_figure, worst_day_in_words
from ehgym.planning.sizing.design import Design
from ehgym.planning.variants import plan_each
from ehgym.report.figures import lines
from ehgym.report.page import Section
from ehgym.runs.reliability import reliability, reliability_rows
from ehgym.work.run import Work

HOURS, YEARS, GAP, RACE_SECONDS = (0, 2, 4, 6), 500, 2e-4, 30.0
QUICK_HOURS, QUICK_YEARS, QUICK_GAP, QUICK_RACE_SECONDS = (0, 6), 20, 0.01, 1.0
QUICK_STEP_MINUTES = 360
SHORTER_INTERVAL_HOURS = 12
DURATION = "Failure, hours"


def study_industrial_park(site: Site, quick: bool, work: Work) -> Study:
    """Repeat the cases of the paper's Tables I to VI, and its Figures 2 to 4."""
    site = load_site(load_hub(site.hub, step_minutes=QUICK_STEP_MINUTES)) if quick else site
    durations, years = (QUICK_HOURS, QUICK_YEARS) if quick else (HOURS, YEARS)
    sites = {
        str(h): replace(site, hub=load_hub(site.hub, planning={"failure_hours": h}))
        for h in durations
    }
    plans = plan_each(sites, Robust(RobustSettings(4, gap=QUICK_GAP if quick else GAP)), work)
    designs = {hours: design for hours, (design, _) in zip(durations, plans, strict=True)}
    built = {
        f"years {h}": (replace(site, hub=d.built(site.hub)), years) for h, d in designs.items()
    }
    indices = dict(zip(durations, work.each(_simulated, built), strict=True))

    hub, (last, figures) = sites[str(durations[-1])].hub, plans[-1]
    seconds = QUICK_RACE_SECONDS if quick else RACE_SECONDS
    # These run one at a time, because they are timed.
    race = {
        by: work.once(by, partial(_judged, hub, last, Search(by, time_limit=seconds, gap=GAP)))
        for by in ("enumeration", "duality", "kkt")
    }
    sooner = load_hub(hub, planning={"failure_interval_hours": SHORTER_INTERVAL_HOURS})
    repeated = _judged(sooner, last, Search("enumeration", gap=GAP))["annual_cost"]

    runs = pd.DataFrame([_row(h, designs[h], indices[h]) for h in durations])
    rise = last.annual_cost / designs[0].annual_cost - 1
    eens = {c: [indices[h][c]["eens_kwh"] for h in durations] for c in ("heat", "cooling")}
    conclusion = (
        f"Bearing {durations[-1]}-hour failures costs {rise:.2%} more. Unserved heat goes from "
        f"{eens['heat'][0]:,.0f} to {eens['heat'][-1]:,.0f} kWh a year, and cooling from "
        f"{eens['cooling'][0]:,.0f} to {eens['cooling'][-1]:,.0f}."
    )
    by_case = {f"{c}, sized for {h} h": indices[h][c] for c in indices[0] for h in durations}
    sections = [
        Section("The designs and their costs (Tables I to V)", table=_design_rows(designs)),
        Section(
            "Reliability (Table VI)",
            f"{years} years under the rule controller, which knows of no failure beforehand.",
            reliability_rows(by_case),
            [lines(durations, eens, "failure that was sized for, hours", "EENS, kWh a year")],
        ),
        Section(
            "The worst day (Figure 2)",
            worst_day_in_words(figures["worst_day"]),
            figures=[day_figure(hub, last.worst_day or last, 0)],
        ),
        Section("Convergence (Figure 3)", figures=[bounds_figure(figures["bounds"], "USD a year")]),
        Section(
            "Duality against KKT (Figure 4)",
            f"Finding the worst cases of the last design, in at most {seconds:g} s.",
            _race_rows(race),
        ),
    ]
    notes = [
        f"The largest gap of the solver was {max(d.gap for d in designs.values()):.3%}.",
        assumed_note("its days, prices and failure rates", hub.name),
    ]
    findings = park_findings(designs, indices, race, repeated)
    title = "Robust planning against failures, after Xiong et al."
    return Study(title, conclusion, findings, sections, runs, notes)


def _simulated(site_and_years: tuple[Site, int]) -> dict[str, Any]:
    return reliability(site_and_years[0], "rule", years=site_and_years[1])["carriers"]


def _judged(hub: Hub, design: Design, search: Search) -> dict[str, Any]:
    """Return a bound on the design's worst cost, or None, and the time taken to find it."""
    started = time.perf_counter()
    try:
        cost = robust_design(hub, design.periods, search, design.capacities)[0].annual_cost
    except SolveError:
        cost = None
    return {"annual_cost": cost, "seconds": time.perf_counter() - started}


def _row(hours: int, design: Design, indices: dict[str, dict[str, float]]) -> dict[str, float]:
    own = {f"{c}.{key}": value for c, keys in indices.items() for key, value in keys.items()}
    costs = {"annual_cost": design.annual_cost} | design.costs
    return {DURATION: hours} | design.capacities | costs | own


def _design_rows(designs: dict[int, Design]) -> list[list[str]]:
    rows = [[DURATION, *(f"{kind}, MW" for kind in KINDS.values())]]
    rows[0] += ["Battery, MWh", "Heat store, MWh", "Investment, USD/year", "Total, USD/year"]
    for hours, design in designs.items():
        units = [as_sum(built_mw(design, kind)) for kind in KINDS]
        stores = [design.capacities[f"storage.{name}"] / 1000 for name in ("battery", "heat_store")]
        costs = (design.costs["investment"], design.annual_cost)
        rows.append(
            [str(hours), *units, *map("{:.1f}".format, stores), *map("{:,.0f}".format, costs)]
        )
    return rows


def _race_rows(race: dict[str, dict[str, Any]]) -> list[list[str]]:
    rows = [
        [
            by,
            f"{own['seconds']:.1f}",
            f"{own['annual_cost']:,.0f}" if own["annual_cost"] else "none",
        ]
        for by, own in race.items()
    ]
    return [["Method", "Seconds", "Bound on the annual cost, USD"], *rows]
