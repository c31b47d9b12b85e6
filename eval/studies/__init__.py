"""Repeats a paper's experiments on its preset, and checks each of its claims."""

import os
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ehgym.data.site import load_site
from ehgym.eval.report import Section, render_report
from ehgym.eval.studies.campus import study_campus
from ehgym.eval.studies.findings import finding_rows
from ehgym.eval.studies.industrial_park import study_industrial_park
from ehgym.eval.studies.v2g_building import study_v2g_building
from ehgym.eval.tables import as_csv
from ehgym.folders import claim_folder, describe, write_record, write_whole
from ehgym.settings import require_choice

STUDIES = {
    "campus": study_campus,
    "v2g-building": study_v2g_building,
    "industrial-park": study_industrial_park,
}


def study(
    name: str,
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Run a study, and write `report.html`, `runs.csv` and `run.json` into `out`.

    Returns `findings`, each with its `claim`, whether it `holds`, and the `evidence`.
    """
    run = STUDIES[require_choice("The study", name, list(STUDIES))]
    site = load_site(name)
    settings = {"command": "study", **describe(site), "quick": quick}
    folder = claim_folder(out, settings, ("report.html", "runs.csv"))
    found = run(site, quick, progress)

    notes = (
        found.notes + ["This was a quick run on few days or scenarios. Do not quote it."] * quick
    )
    held = sum(finding.holds for finding in found.findings)
    conclusion = f"{held} of the {len(found.findings)} claims held here. {found.conclusion}"
    claims = Section("The claims", table=finding_rows(found.findings), is_wordy=True)
    results = {"findings": [asdict(finding) for finding in found.findings], "notes": notes}
    write_record(folder, settings, results)
    write_whole(folder / "runs.csv", as_csv(found.runs))
    page = render_report(found.title, conclusion, [claims, *found.sections], notes)
    write_whole(folder / "report.html", page.encode())
    return results
