"""Serialises a job for a worker that may have none of the user's files."""

import os
import signal
import site
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from ehgym.errors import InputError

PACKAGE_FOLDER_NAMES = {"site-packages", "dist-packages"}
_held = threading.local()


def packed(job: Callable[[Any], Any], is_remote: bool) -> bytes:
    """Return the pickled job, including the code of any module that is not installed.

    Some modules cannot be pickled, for example if they hold a lock. A local worker can still import
    those by name.
    """
    try:
        with suppress(*[] if is_remote else [Exception]), _by_value():
            return cloudpickle.dumps(job)
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(
            f"The work cannot be sent to another process: {error}. Use --jobs 1, or let a "
            "controller open its files and connections in reset()."
        ) from None


@contextmanager
def _by_value() -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    own = [module for module in users_modules() if module.__name__ not in already]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def users_modules() -> list[ModuleType]:
    """The loaded modules that are neither installed nor this package's."""
    libraries = _library_folders()
    return [
        module for name, module in list(sys.modules.items()) if _is_users(name, module, libraries)
    ]


def _is_users(name: str, module: object, libraries: tuple[str, ...]) -> bool:
    if not isinstance(module, ModuleType) or name.partition(".")[0] in ("ehgym", "__main__"):
        return False
    file = str(vars(module).get("__file__"))
    if vars(module).get("__name__") != name or not file.endswith(".py"):
        return False
    return not any(
        path.startswith(libraries) or PACKAGE_FOLDER_NAMES.intersection(Path(path).parts)
        for path in _spellings(file)
    )


def _library_folders() -> tuple[str, ...]:
    """The folders of the standard library and of installed packages, each ending in a separator."""
    folders = [
        *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
        # On Windows this list also holds the prefix, where users may keep their own files.
        *(folder for folder in site.getsitepackages() if Path(folder).name in PACKAGE_FOLDER_NAMES),
        site.getusersitepackages(),
        # The standard library can be loaded from another place than the one that sysconfig names.
        str(Path(threading.__file__).parent),
    ]
    return tuple(path + os.sep for folder in folders if folder for path in _spellings(folder))


def _spellings(path: str) -> Iterator[str]:
    """The path as it is given, and then with its symbolic links followed."""
    yield os.path.normcase(os.path.normpath(path))
    yield os.path.normcase(os.path.realpath(path))


def call(token: str, job: bytes | None, piece: Any) -> tuple[bool, Any]:
    """Run a piece in a worker. Return whether the worker had the job, and the piece's result.

    A worker keeps its last job, so the job is sent only once and its solver remains warm.
    """
    if getattr(_held, "token", None) != token:
        if job is None:
            return False, None
        _held.job, _held.token = cloudpickle.loads(job), token
    return True, _held.job(piece)


def begin(parent: int, preload: str | None) -> None:
    """Set up a local worker. It leaves Ctrl-C to its parent, and exits when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    with suppress(ValueError):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    if preload:
        import_module(preload)
