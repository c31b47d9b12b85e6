"""`ehgym train`."""

from pathlib import Path
from typing import Annotated

import typer

from ehgym.cli import console


def train(
    hub: console.HubArgument = "office",
    algo: Annotated[str, typer.Option(help="The algorithm: ppo.")] = "ppo",
    steps: Annotated[int, typer.Option(help="Steps to train for.")] = 5_000_000,
    seed: Annotated[int, typer.Option(help="Fixes the run.")] = 0,
    out: Annotated[
        Path | None, typer.Option(help="Folder for the policy.", show_default="results/ALGO-N")
    ] = None,
    as_json: console.JsonOption = False,
) -> None:
    """Train an agent on the hub's training days. Its folder then serves as a controller."""
    from ehgym import train as training
    from ehgym.folders import unused_folder

    out = out or unused_folder(algo)
    with console.progress_bar("Training") as progress:
        results = training.train(hub, out, algo=algo, steps=steps, seed=seed, progress=progress)
    if as_json:
        console.print_json(results | {"out": str(out)})
    done = f"Trained {results['steps']:,} steps at {results['steps_per_second']:,.0f} a second."
    console.print_notes([*results["notes"], done, f"Policy: {out}"], as_json)
