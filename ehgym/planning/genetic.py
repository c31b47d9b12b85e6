"""What the two genetic searches share: genes, the cache of designs, and the generations."""

import hashlib
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehgym.arrays import Floats
from ehgym.hub.sizing import Size
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.solver import Solver
from ehgym.work.run import Work

# The genes nearest each end stand for the end itself, where many capacities belong.
MARGIN = 0.04
# The violation of a design that cannot be operated at all.
HOPELESS = 1e30
# While searching, a rounded dispatch this near its bound will do. Results are solved exactly.
SEARCH_GAP = 0.01


@dataclass(frozen=True)
class Effort:
    """How a search runs. Its size is in the hub's `[planning]`."""

    seed: int = 0
    solver: str = DEFAULT_SOLVER
    time_limit: float = 600.0
    gap: float = 1e-6
    started: float = field(default_factory=time.time)

    @property
    def is_over(self) -> bool:
        return time.time() > self.started + self.time_limit

    def first(self, share: float) -> "Effort":
        """For a part that must leave time for the rest."""
        return replace(self, started=self.started - (1 - share) * self.time_limit)

    def gap_while(self, searching: bool) -> float:
        return max(self.gap, SEARCH_GAP * searching)

    def new_solver(self) -> Solver:
        """One dispatch must not fail because the search has used up the time."""
        return Solver(self.solver, max(self.time_limit, 120.0), self.gap)


def share_of(genes: Floats) -> Floats:
    """Of a range."""
    return np.clip((genes - MARGIN) / (1 - 2 * MARGIN), 0, 1)


def gene_for(shares: Floats) -> Floats:
    """The reverse of `share_of`."""
    return MARGIN + (1 - 2 * MARGIN) * np.clip(shares, 0, 1)


class CapacityGenes:
    """A gene from 0 to 1 for each size."""

    def __init__(self, sizes: Mapping[str, Size]) -> None:
        self.names = list(sizes)
        self.least = np.array([size.min for size in sizes.values()])
        self.most = np.array([size.greatest for size in sizes.values()])
        self._options = {
            place: _options(size)
            for place, size in enumerate(sizes.values())
            if size.step or size.catalogue
        }
        self.is_continuous = ~np.isin(np.arange(len(sizes)), list(self._options))

    def capacities(self, genes: Floats) -> Floats:
        """By design and size."""
        values = self.least + share_of(genes) * (self.most - self.least)
        for place, options in self._options.items():
            chosen = (genes[:, place] * len(options)).astype(int)
            values[:, place] = options[chosen.clip(0, len(options) - 1)]
        return values.round(6)

    def genes(self, capacities: Floats) -> Floats:
        """Of one design."""
        genes = gene_for((capacities - self.least) / np.maximum(self.most - self.least, 1e-12))
        for place, options in self._options.items():
            genes[place] = (np.abs(options - capacities[place]).argmin() + 0.5) / len(options)
        return genes

    def at_least(self, place: int, needed: float) -> float:
        """The smallest capacity that one size allows."""
        if place not in self._options:
            return float(max(np.ceil(needed * 1e6) / 1e6, self.least[place]))
        options = self._options[place]
        return float(options[min(int(np.searchsorted(options, needed - 1e-6)), len(options) - 1)])

    def named(self, values: Floats) -> dict[str, float]:
        """The capacities at the start of a candidate."""
        return dict(zip(self.names, values.tolist(), strict=False))


def _options(size: Size) -> Floats:
    options = np.unique([0.0, *(model.capacity for model in size.catalogue)])
    if size.step:
        options = size.step * np.arange(round(size.greatest / size.step) + 1)
    return options[(options >= size.min - 1e-9) & (options <= size.greatest + 1e-9)]


class Judged:
    """A job's figures for each candidate. None is worked out twice, even in a resumed run."""

    def __init__(self, job: Callable[[Sequence[Floats]], list[Floats]], work: Work) -> None:
        self._job, self._work, self._known = job, work, dict[bytes, Floats]()

    def __len__(self) -> int:
        return len(self._known)

    def __call__(self, candidates: Floats) -> Floats:
        new = {row.tobytes(): row for row in candidates if row.tobytes() not in self._known}
        if new:
            name, rows = hashlib.sha256(b"".join(new)).hexdigest(), list(new.values())
            found = self._work.once(name, lambda: np.array(self._work.spread(self._job, rows)))
            self._known.update(zip(new, found, strict=True))
        return np.array([self._known[row.tobytes()] for row in candidates])


def generation_counter(work: Work, effort: Effort, generations: int) -> Callable[[], bool]:
    """For `evolve`: each call reports one more generation, and says whether time is left."""
    done = itertools.count(1)

    def goes_on() -> bool:
        work.progress(next(done), generations)
        return not effort.is_over

    return goes_on


def evolve(
    figures_of: Callable[[Floats], Floats],
    objectives: int,
    first: Floats,
    generations: int,
    seed: int,
    goes_on: Callable[[], bool],
) -> Floats:
    """The last generation's genes, from pymoo's GA for one objective and its NSGA-II for more.

    Each design's figures begin with its objectives, and then its violation of the constraints.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2  # slow to import
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem

    def evaluate(genes: Floats, out: dict[str, Any], *unused: Any, **options: Any) -> None:
        figures = figures_of(genes)
        out["F"], out["G"] = figures[:, :objectives], figures[:, objectives]

    problem = Problem(n_var=first.shape[1], n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
    problem._evaluate = evaluate
    algorithm = (NSGA2 if objectives > 1 else GA)(pop_size=len(first), sampling=first)
    algorithm.setup(problem, termination=("n_gen", generations), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        if not goes_on():
            break
    return algorithm.pop.get("X")
