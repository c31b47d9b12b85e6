"""Runs a job on many pieces: here, in local processes, or on a dask cluster."""

import os
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from ehgym import __version__
from ehgym.errors import InputError, MissingExtraError, WorkerError
from ehgym.work.shipping import begin, call, packed

Piece = TypeVar("Piece")
Result = TypeVar("Result")
MOST_DEATHS = 3
CONNECT_SECONDS = 10
RECOUNT_SECONDS = 5.0
GONE = "The scheduler is gone. Start one, and run the same command."
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_early: dict[int, Any] = {}


def usable_cores() -> int:
    """Return the number of cores that this process may use, within a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def _new_pool(jobs: int, preload: str | None = None) -> Any:
    from loky import ProcessPoolExecutor  # unlike the standard one, it needs no main guard

    return ProcessPoolExecutor(
        jobs, initializer=begin, initargs=(os.getpid(), preload), env=ONE_THREAD
    )


@contextmanager
def started_early(jobs: int, preload: str) -> Iterator[None]:
    """Start the processes of the next `Workers` now, so that they import `preload` meanwhile."""
    count = jobs or usable_cores()
    if count > 1:
        _early[count] = _new_pool(count, preload)
        _early[count].submit(int)  # a pool starts with its first task
    try:
        yield
    finally:
        if unused := _early.pop(count, None):
            unused.shutdown(kill_workers=True)


class Workers:
    """`jobs` processes, or one per core for 0 or None. With `scheduler`, that cluster's workers.

    Processes start when they are first needed. Use it in a `with` block, which ends them.
    """

    def __init__(self, jobs: int | None = 1, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 0:
            raise InputError(f"jobs is {jobs}. Give a number of processes, or 0 for every core.")
        self._jobs = jobs or usable_cores()
        self._pool: Any = None
        self._client = None if scheduler is None else _connect(scheduler)
        self._counted_at = -float("inf")
        self._job: object = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._end_pool()
        if self._client is not None:
            self._client.close()

    @property
    def count(self) -> int:
        """How many pieces can run at once. A cluster may grow and shrink."""
        if self._client is not None and time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            with self._reaching_the_scheduler():
                self._jobs = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return max(self._jobs, 1)

    @property
    def is_remote(self) -> bool:
        """Whether the workers may lack this machine's files."""
        return self._client is not None

    @property
    def is_shared(self) -> bool:
        """Whether pieces may run in other processes."""
        return self.is_remote or self._jobs > 1

    def run(
        self, job: Callable[[Piece], Result], pieces: Sequence[Piece]
    ) -> Iterator[tuple[int, Result]]:
        """Yield each piece's index and result as it finishes. If a worker dies, it is rerun."""
        if self._client is None and (self._jobs == 1 or (len(pieces) < 2 and not self._pool)):
            return ((place, job(piece)) for place, piece in enumerate(pieces))
        return self._shared_out(job, pieces)

    def _shared_out(self, job: Callable[[Any], Any], pieces: Sequence[Any]) -> Iterator[Any]:
        is_new = job != self._job
        if is_new and pieces:
            self._packed = packed(job, self.is_remote)
            self._job, self._token = job, uuid.uuid4().hex
        waiting = deque((place, is_new and place < self.count) for place in range(len(pieces)))
        running, deaths = dict[Future[Any], int](), Counter[int]()
        try:
            while waiting or running:
                try:
                    while waiting and len(running) < 2 * self.count:
                        place, needs_job = waiting[0]
                        sent = (self._token, self._packed if needs_job else None, pieces[place])
                        with self._reaching_the_scheduler():
                            running[self._executor().submit(call, *sent)] = place
                        waiting.popleft()
                    for future in wait(running, RECOUNT_SECONDS, FIRST_COMPLETED).done:
                        has_job, result = self._result(future)
                        place = running.pop(future)
                        if has_job:
                            yield place, result
                        else:
                            waiting.appendleft((place, True))
                except BrokenExecutor as error:
                    self._end_pool()
                    deaths.update(running.values() or [-1])
                    if max(deaths.values()) >= MOST_DEATHS:
                        raise WorkerError(f"Workers keep dying. {error}") from None
                    waiting.extendleft((place, True) for place in reversed(running.values()))
                    running.clear()
        finally:
            for future in running:
                future.cancel()

    @contextmanager
    def _reaching_the_scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client and (isinstance(error, OSError) or self._client.status != "running"):
                raise WorkerError(GONE) from None
            raise

    def _result(self, future: Future[Any]) -> tuple[bool, Any]:
        if future.cancelled():
            raise WorkerError(GONE)
        if type(error := future.exception()).__name__ == "KilledWorker":
            raise WorkerError(f"Workers keep dying. {error}")
        return future.result()

    def _executor(self) -> Any:
        if self._pool is None and self._client is not None:
            self._pool = self._client.get_executor(pure=False)
        elif self._pool is None:
            self._pool = _early.pop(self._jobs, None) or _new_pool(self._jobs)
        return self._pool

    def _end_pool(self) -> None:
        if self._pool is not None and self._client is None:
            self._pool.shutdown(kill_workers=True)
        self._pool = None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("--scheduler", "cluster") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No dask scheduler answers at '{address}'. Give one like tcp://HOST:8786."
        ) from None

    def installed() -> str:  # nested, so that it travels as code to a worker with no ehgym
        try:
            return str(__import__("ehgym").__version__)
        except ImportError:
            return "no"

    for worker, version in client.run(installed).items():
        if version != __version__:
            client.close()
            raise InputError(f"The worker {worker} has {version} ehgym. Install {__version__}.")
    return client
