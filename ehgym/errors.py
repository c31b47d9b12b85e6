"""The package's errors, and help for wording them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

__all__ = ["InputError"]


class InputError(ValueError):
    """A file, setting or action that cannot be used. The message names the cause and the cure."""


class SolveError(RuntimeError):
    """The solver gave no usable answer."""


class InfeasibleError(SolveError):
    """The problem has no solution."""


class ControllerError(RuntimeError):
    """A user's controller has raised. The message holds its traceback."""


class ControllerWarning(UserWarning):
    """A user's controller has raised, and the others have finished."""


class WorkerError(RuntimeError):
    """The processes or the cluster that a run was shared out to have failed."""


@contextmanager
def blamed_on(*places: str) -> Iterator[None]:
    """Prefix any `InputError` that is raised inside with `places`, such as a file and a key."""
    try:
        yield
    except InputError as error:
        raise InputError(": ".join([*places, str(error)])) from None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped name to the nearest known one."""
    choices = list(known)
    if not choices:
        return "None is taken here."
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.0)[0]
    return f"Did you mean '{nearest}'? Known: {', '.join(choices)}."


class MissingExtraError(ImportError):
    """A feature needs packages that are installed only on request."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(
            f"{feature} needs the '{extra}' extra. "
            f'In the ehgym checkout, run: pip install ".[{extra}]"'
        )
        self._given = feature, extra

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), self._given  # it may come back from a worker
