"""Keeps what a controller works out only once a day."""

from collections.abc import Callable
from typing import Generic, TypeVar

from ehgym.sim.situation import Situation

T = TypeVar("T")


class Daily(Generic[T]):
    """Calls `work_out` in the first time step of each day in which it is asked."""

    def __init__(self, work_out: Callable[[Situation], T]) -> None:
        self._work_out = work_out
        self._kept: tuple[tuple[object, ...], int, T] | None = None

    def __reduce__(self) -> tuple[type, tuple[Callable[[Situation], T]]]:
        return Daily, (self._work_out,)  # A copy starts afresh.

    def __call__(self, now: Situation) -> T:
        key = (now.layout, now.episode, now.clock.day[now.step])
        if self._kept is None or self._kept[0] != key or self._kept[1] > now.step:
            self._kept = key, now.step, self._work_out(now)
        return self._kept[2]
