"""Repeats a paper's experiments on its preset, and checks each of its claims."""

from dataclasses import asdict
from typing import Any

from ehgym.data.site import load_site
from ehgym.eval.studies.campus import study_campus
from ehgym.eval.studies.demand_response_park import study_demand_response_park
from ehgym.eval.studies.findings import finding_rows
from ehgym.eval.studies.industrial_park import study_industrial_park
from ehgym.eval.studies.micro_energy import study_micro_energy
from ehgym.eval.studies.v2g_building import study_v2g_building
from ehgym.folders import Location, describe
from ehgym.report import page as report
from ehgym.runs.tables import as_csv
from ehgym.settings import require_choice
from ehgym.work.long_runs import Record, long_run
from ehgym.work.run import Progress, no_progress

STUDIES = {
    "campus": study_campus,
    "v2g-building": study_v2g_building,
    "industrial-park": study_industrial_park,
    "demand-response-park": study_demand_response_park,
    "micro-energy": study_micro_energy,
}


def study(
    name: str,
    out: Location,
    *,
    quick: bool = False,
    figures: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Run a study, by default on every core, and write its report and `runs.csv` into `out`.

    Returns `findings`, each with its `claim`, whether it `holds`, and the `evidence`.
    """
    run = STUDIES[require_choice("The study", name, list(STUDIES))]
    report.require_figure_format(figures)
    site = load_site(name)
    settings = {"command": "study", **describe(site), "quick": quick, "seed": 0}
    record = Record(settings, ("runs.csv", *report.FILES))
    with long_run(out, record, jobs, scheduler, progress) as work:
        found = run(site, quick, work)

    notes = (
        found.notes + ["This was a quick run on few days or scenarios. Do not quote it."] * quick
    )
    held = sum(finding.holds for finding in found.findings)
    conclusion = f"{held} of the {len(found.findings)} claims held here. {found.conclusion}"
    claims = report.Section("The claims", table=finding_rows(found.findings), is_wordy=True)
    results = {
        "conclusion": conclusion,
        "findings": list(map(asdict, found.findings)),
        "notes": notes,
    }
    page = report.Report(found.title, conclusion, [claims, *found.sections], notes)
    record.save(out, results, {"runs.csv": as_csv(found.runs)} | page.files(figures))
    return results
