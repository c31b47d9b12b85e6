"""What the commands share: common options, progress, tables and JSON."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

HubArgument = Annotated[str, typer.Argument(help="A preset's name or a hub file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Progress on standard error, where anything else that is printed meanwhile also goes."""
    console = Console(stderr=True)
    tenths_shown = 0

    def report(done: int, total: int) -> None:
        nonlocal tenths_shown
        tenths_shown = min(tenths_shown, 10 * done // total)  # a new stage starts over
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and 10 * done // total > tenths_shown:
            tenths_shown = 10 * done // total
            console.print(f"{title}: {done / total:.0%}")

    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with _output_on_stderr(), bar:
        task = bar.add_task(title, total=None)
        yield report


@contextmanager
def _output_on_stderr() -> Iterator[None]:
    """Keeps what solvers print from C, and users' controllers from Python, out of the results."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)


def print_table(rows: list[list[str]], is_wordy: bool = False) -> None:
    """Rows of text, headings first. None of it is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, heading in enumerate(rows[0]):
        table.add_column(
            Text(heading), justify="right" if column and not is_wordy else "left", overflow="fold"
        )
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_notes(notes: Iterable[str], as_json: bool) -> None:
    """Notes keep out of the way of JSON."""
    for note in notes:
        typer.echo(note, err=as_json)


def print_json(results: Mapping[str, Any]) -> None:
    """One object on standard output."""
    typer.echo(json.dumps(results, indent=2, allow_nan=False))
