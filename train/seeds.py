"""The job that trains one seed, in this process or in a worker."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from ehgym.data.site import Site
from ehgym.env.rewards import RewardFunction
from ehgym.errors import InputError
from ehgym.train import checkpoints
from ehgym.train.cloning import Demonstrations
from ehgym.train.learning import Learner
from ehgym.train.recipe import Recipe


class SeedRuns:
    """Trains a seed in its folder. A worker with no folder returns the files with its results."""

    def __init__(
        self,
        site: Site,
        recipe: Recipe,
        origin: dict[str, Any],
        reward: RewardFunction | None,
        demonstrations: Demonstrations | None,
    ) -> None:
        self._given = site, recipe, origin, reward, demonstrations
        self.progress: Callable[[int], None] = lambda steps: None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SeedRuns, self._given

    def check(self) -> None:
        """Raise an error if the hub or the recipe cannot be used, before anything is written."""
        self._learner(0)

    def _learner(self, seed: int) -> Learner:
        site, recipe, origin, reward, _ = self._given
        return Learner(site, recipe, origin | {"seed": seed}, reward, self.progress)

    def __call__(self, piece: tuple[int, Path | None]) -> tuple[dict[str, Any], dict[str, bytes]]:
        seed, folder = piece
        if folder is not None:
            return self._train(seed, folder), {}
        with tempfile.TemporaryDirectory() as own:
            figures = self._train(seed, Path(own))
            paths = [
                p for p in Path(own).rglob("*") if p.is_file() and p.name != checkpoints.FILE_NAME
            ]
            return figures, {path.relative_to(own).as_posix(): path.read_bytes() for path in paths}

    def _train(self, seed: int, folder: Path) -> dict[str, Any]:
        try:
            folder.mkdir(exist_ok=True)
            with _fast_torch():
                return self._learner(seed).run(folder, self._given[-1])
        except OSError as error:
            raise InputError(f"Cannot write into {folder}: {error.strerror}.") from None


@contextmanager
def _fast_torch() -> Iterator[None]:
    """Use one thread and flush denormal numbers, which is fastest for networks this small."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
