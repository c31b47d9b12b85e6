"""`ehgym reliability`."""

from typing import Annotated

import typer
from typer import Option

from ehgym.cli import console


def reliability(
    hub: console.HubArgument,
    controller: Annotated[str, Option(help="Runs the hub, with no foresight.")] = "rule",
    years: Annotated[int, Option(help="How many to simulate, at most.")] = 1000,
    precision: Annotated[
        float | None, Option(help="Stop once each EENS is known to within this share.")
    ] = None,
    seed: Annotated[int, Option(help="Fixes the failures and the fluctuation.")] = 0,
    as_json: console.JsonOption = False,
) -> None:
    """Simulate years of failures, and give EENS, LOLE and LOLF for each carrier."""
    from ehgym.eval.outages import indices

    with console.progress_bar("Simulating") as progress:
        found = indices.reliability(
            hub, controller, years=years, precision=precision, seed=seed, progress=progress
        )
    if as_json:
        console.print_json(found)
    else:
        typer.echo(f"{found['years']:,} years of {found['hub']} under {controller}")
        console.print_table(indices.reliability_rows(found["carriers"]))
    console.print_notes(found["notes"], as_json)
