"""`ehgym init`."""

from typing import Annotated

import typer

from ehgym.cli import console, options
from ehgym.errors import InputError


def init(
    where: Annotated[
        list[str],
        typer.Argument(
            metavar="[PRESET] DIR",
            help="A preset such as home, house or depot. By default, the office in format 2.",
        ),
    ],
    as_json: options.JsonOption = False,
) -> None:
    """Write a hub file with its data, to edit into your site."""
    from ehgym.data.writing import write_new_site, write_preset

    if len(where) > 2:
        raise InputError("Give a folder, or a preset and a folder. Quote a name with spaces.")
    hub_file = write_preset(where[1], where[0]) if len(where) == 2 else write_new_site(where[0])
    if as_json:
        console.print_json({"hub": str(hub_file)})
    console.print_notes([f"Wrote {hub_file}. Edit it, then give it to `ehgym compare`."], as_json)
