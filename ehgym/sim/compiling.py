"""How the kernel's functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
# One element of a structured array. Compiled code reads its fields as attributes.
Record = Any

# The kernel allocates nothing, and counting references would take most of its time.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def part(function: Function) -> Function:
    """A part of the kernel, inlined into its callers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def entry(function: Function) -> Function:
    """A function that Python calls, compiled once and cached on disk."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no writable folder for the cache
        return numba.njit(nogil=True, **_OPTIONS)(function)


def source_digest() -> int:
    """A number that changes with the kernel's source.

    Numba checks only an entry's own file before it trusts its cache, but it also keys the cache
    on the entry's closure. An entry that closes over this number is never stale.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return int.from_bytes(hashlib.sha256(sources).digest()[:7]) + 1
