"""Prints tables, notes and JSON."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import typer


def print_table(rows: list[list[str]], is_wordy: bool = False) -> None:
    """Print rows of text, with the headings first. No cell is interpreted as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, heading in enumerate(rows[0]):
        table.add_column(
            Text(heading), justify="right" if column and not is_wordy else "left", overflow="fold"
        )
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_notes(notes: Iterable[str], as_json: bool) -> None:
    """Print the notes. With `as_json` they go to standard error."""
    for note in notes:
        typer.echo(note, err=as_json)


def print_json(results: Mapping[str, Any]) -> None:
    """One object on standard output."""
    typer.echo(json.dumps(results, indent=2, allow_nan=False))
