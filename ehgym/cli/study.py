"""`ehgym study`."""

from pathlib import Path
from typing import Annotated

import typer

from ehgym.cli import console


def study(
    name: Annotated[
        str, typer.Argument(help="A paper's preset: campus, v2g-building or industrial-park.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results.", show_default="results/study-N")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few days and short sweeps.")] = False,
    as_json: console.JsonOption = False,
) -> None:
    """Repeat a paper's experiments, and say which of its claims hold."""
    from ehgym import eval as evaluation
    from ehgym.eval.studies.findings import Finding, finding_rows
    from ehgym.folders import unused_folder

    out = out or unused_folder("study")
    with console.progress_bar("Studying") as progress:
        results = evaluation.study(name, out, quick=quick, progress=progress)
    if as_json:
        console.print_json(results | {"out": str(out)})
    else:
        console.print_table(
            finding_rows([Finding(**f) for f in results["findings"]]), is_wordy=True
        )
    console.print_notes([*results["notes"], f"Report: {out / 'report.html'}"], as_json)
