"""Manages a long run's output folder, from its first stored piece to its final results."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ehgym.folders import (
    PIECES,
    RECORD,
    Location,
    claim_folder,
    versions,
    write_record,
    write_whole,
)
from ehgym.work.run import Progress, Work
from ehgym.work.workers import Workers


@dataclass(frozen=True)
class Record:
    """The description of a run in `run.json`. Only a run with the same `settings` may resume it."""

    settings: Mapping[str, Any]
    files: tuple[str, ...]
    data: Mapping[str, str] = field(default_factory=dict)
    code: Mapping[str, str] = field(default_factory=dict)

    def save(
        self,
        out: Location,
        results: Mapping[str, Any],
        contents: Mapping[str, bytes],
        finished: bool = True,
    ) -> None:
        """Write the result files and then the record. If `finished`, delete the stored pieces."""
        folder = claim_folder(out, self.settings, self.files, self.code)
        if not (folder / RECORD).exists():
            self.write(out, {}, finished=False)
        for name, content in contents.items():
            write_whole(folder / name, content)
        self.write(out, results, finished)
        if finished:
            shutil.rmtree(folder / PIECES, ignore_errors=True)

    def write(self, out: Location, results: Mapping[str, Any], finished: bool) -> None:
        """Write only the record."""
        folder = claim_folder(out, self.settings, self.files, self.code)
        more = {"data_sha256": self.data, "code": self.code, "finished": finished}
        write_record(folder, self.settings, results, **more)


@contextmanager
def long_run(
    out: Location | None,
    record: Record,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Iterator[Work]:
    """Yield a `Work` that stores its pieces in `out`.

    If a new run fails before it has stored anything, its record is removed again.
    """
    with Workers(jobs, scheduler) as workers:
        if out is None:
            yield Work(workers, None, progress)
            return
        was_there = Path(out).expanduser().exists()
        folder = claim_folder(out, record.settings, record.files, record.code)
        if is_new := not (folder / RECORD).exists():
            record.write(folder, {}, finished=False)
        try:
            # Pieces from other releases are not mixed in.
            yield Work(workers, folder, progress, json.dumps(versions()))
        except BaseException:
            written = [*folder.glob(f"{PIECES}/*.npz"), *(folder / name for name in record.files)]
            if is_new and not any(path.exists() for path in written):
                with suppress(OSError):
                    shutil.rmtree(folder / PIECES, ignore_errors=True)
                    (folder / RECORD).unlink()
                    if not was_there:
                        folder.rmdir()
            raise
