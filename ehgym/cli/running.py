"""What long commands share: the progress bar, Ctrl-C, and reports of failed controllers."""

import ctypes
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ehgym.errors import ControllerWarning

if TYPE_CHECKING:
    from ehgym.folders import Location
    from ehgym.runs.episodes import Failure


@contextmanager
def long_run(
    title: str, stem: str, out: Path | None, jobs: int = 1
) -> Iterator[tuple["Location", Callable[[int, int], None]]]:
    """Yield a run's folder and progress callback, and start `jobs` processes early.

    On Ctrl-C, it tells the user how to resume.
    """
    from ehgym.folders import NextFolder
    from ehgym.work.workers import started_early

    folder = out or NextFolder(stem)
    try:
        with (
            progress_bar(title) as progress,
            started_early(jobs, "ehgym.eval"),
            warnings.catch_warnings(action="ignore", category=ControllerWarning),
        ):
            yield folder, progress
    except KeyboardInterrupt:
        kept = f" What was finished is in {folder}, and the same command goes on from there."
        typer.echo("Stopped." + kept * Path(folder).exists(), err=True)
        raise typer.Exit(130) from None


def exit_if_failed(failures: Sequence["Failure"]) -> None:
    """Show each failed controller's first traceback, and exit. An invalid action is bad input."""
    from ehgym.runs.episodes import by_controller

    for first, *others in by_controller(failures).values():
        more = f" It failed in {len(others)} more." * bool(others)
        typer.echo(f"{first.traceback}Error: {first}{more}", err=True)
    if failures:
        raise typer.Exit(1 if any(failure.traceback for failure in failures) else 2)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Progress on standard error, where anything else that is printed meanwhile also goes."""
    from rich.console import Console  # `--help` does without rich
    from rich.progress import Progress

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
