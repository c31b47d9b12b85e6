"""`ehgym compare`."""

from typing import Annotated

import typer

from ehgym.cli import console, options, running
from ehgym.errors import InputError


def compare(
    context: typer.Context,
    hub: options.HubArgument = "office",
    controllers: Annotated[
        str | None,
        typer.Option(
            help="Names such as cc-mpc:alpha=0.9, training folders or module:Class, with commas "
            "between them.",
            show_default="uncontrolled,rule,mpc,cc-mpc,ppo,oracle",
        ),
    ] = None,
    episodes: Annotated[
        str, typer.Option(help="How many episodes, or 'all'. By default, fewer if they are long.")
    ] = "20",
    seed: Annotated[int, typer.Option(help="Picks the episodes.")] = 0,
    split: Annotated[str, typer.Option(help="test, train or all.")] = "test",
    forecast: Annotated[
        str, typer.Option(help="history, noisy, perfect or module:Class.")
    ] = "history",
    out: options.OutOption = None,
    figures: options.FiguresOption = None,
    jobs: options.JobsOption = 1,
    scheduler: options.SchedulerOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Score controllers on the same episodes, with a report."""
    if episodes != "all" and not episodes.isdecimal():
        raise InputError(f"--episodes is '{episodes}'. Give a number above 0, or 'all'.")
    with running.long_run("Comparing", "compare", out, 1 if scheduler else jobs) as (
        folder,
        progress,
    ):
        from ehgym import eval as evaluation
        from ehgym.eval.episode_choice import DEFAULT_EPISODES

        count = None if episodes == "all" else int(episodes)
        source = context.get_parameter_source("episodes")
        is_default = source is not None and source.name == "DEFAULT"
        comparison = evaluation.compare(
            hub,
            controllers,
            episodes=DEFAULT_EPISODES if is_default else count,
            seed=seed,
            split=split,
            forecast=forecast,
            out=folder,
            figures=figures,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    results = comparison.to_dict()
    if as_json:
        console.print_json(results | {"out": str(folder)})
    else:
        console.print_table(comparison._score_rows())
    console.print_notes([*comparison.notes, f"Report: {folder}/report.html"], as_json)
    running.exit_if_failed(comparison.failures)
