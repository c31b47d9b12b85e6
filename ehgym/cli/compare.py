"""`ehgym compare`."""

from pathlib import Path
from typing import Annotated

import typer

from ehgym.cli import console
from ehgym.errors import InputError


def compare(
    hub: console.HubArgument = "office",
    controllers: Annotated[
        str | None,
        typer.Option(
            help="Names such as cc-mpc:alpha=0.9, training folders or module:Class, with commas "
            "between them.",
            show_default="uncontrolled,rule,mpc,cc-mpc,ppo,oracle",
        ),
    ] = None,
    episodes: Annotated[str, typer.Option(help="How many episodes, or 'all'.")] = "20",
    seed: Annotated[int, typer.Option(help="Picks the episodes.")] = 0,
    split: Annotated[str, typer.Option(help="test, train or all.")] = "test",
    forecast: Annotated[str, typer.Option(help="history, noisy or perfect.")] = "history",
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results.", show_default="results/compare-N")
    ] = None,
    as_json: console.JsonOption = False,
) -> None:
    """Score controllers on the same episodes, and write a report."""
    from ehgym import eval as evaluation
    from ehgym.eval.scores import summary_rows
    from ehgym.folders import unused_folder

    if episodes != "all" and not episodes.isdecimal():
        raise InputError(f"--episodes is '{episodes}'. Give a number above 0, or 'all'.")
    out = out or unused_folder("compare")
    with console.progress_bar("Comparing") as progress:
        comparison = evaluation.compare(
            hub,
            controllers,
            episodes=None if episodes == "all" else int(episodes),
            seed=seed,
            split=split,
            forecast=forecast,
            out=out,
            progress=progress,
        )
    results = comparison.to_dict()
    if as_json:
        console.print_json(results | {"out": str(out)})
    else:
        console.print_table(summary_rows(comparison.summary, results["currency"]))
    console.print_notes([*comparison.notes, f"Report: {out / 'report.html'}"], as_json)
