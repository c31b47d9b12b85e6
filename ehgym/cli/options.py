"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

HubArgument = Annotated[str, typer.Argument(help="A preset's name or a hub file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OutOption = Annotated[
    Path | None,
    typer.Option(
        help="Folder for the results. A stopped run goes on in it.", show_default="results/..."
    ),
]
FiguresOption = Annotated[str | None, typer.Option(help="Also write the figures, as png or pdf.")]
JobsOption = Annotated[int, typer.Option(help="Processes that share the work. 0 is one per core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
]


def listed(text: str | None) -> list[str] | None:
    """Split a comma-separated option into its parts."""
    return None if text is None else [part.strip() for part in text.split(",")]
