"""The compiled kernel's cache on disk, in which a bad file costs only a compilation.

Numba's own cache keeps an index beside numbered data files. A damaged index raises an error, and
after a failed write the index can point to the code of an older kernel. Here each signature has one
file with a checksum, and there is no index.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ehgym.folders import write_whole

CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Numba chooses the folder and serializes the code. `digest` identifies the source code."""

    def __init__(self, function: Callable[..., Any], digest: int) -> None:
        super().__init__(function)
        versions = (numba.__version__, np.__version__)
        self._cache_file = _CheckedFiles(
            Path(self.cache_path),
            self._impl.filename_base,
            origin=repr((function.__module__, digest, versions)),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled code, or None if it has to be compiled again."""
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the compiled code if that is possible. The run goes on either way."""
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles:
    """Keeps one file for each key of Numba's: the signature, the processor and code hashes."""

    def __init__(self, folder: Path, name: str, origin: str) -> None:
        self._folder, self._name, self._origin = folder, name, origin

    def load(self, key: tuple[Any, ...]) -> Any:
        content = self._path(key).read_bytes()
        checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        # Damaged machine code can crash the process, so it is checked before it is loaded.
        return pickle.loads(code) if checksum == self._checksum(key, code) else None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        code = dumps(compiled)
        write_whole(self._path(key), self._checksum(key, code) + code)

    def _checksum(self, key: tuple[Any, ...], code: bytes) -> bytes:
        return hashlib.sha256(f"{self._origin}{key}".encode() + code).digest()

    def _path(self, key: tuple[Any, ...]) -> Path:
        # The name leaves out the digest, so that new code replaces the old.
        signature_and_processor = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}.{signature_and_processor}.nbc"
