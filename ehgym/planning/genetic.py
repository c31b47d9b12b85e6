"""What the interval and Pareto methods share: genes, a cache of designs, and the evolution."""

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
from ehgym.planning.method import CommonSettings
from ehgym.planning.reporting.part import ReportPart
from ehgym.planning.sizing.design import Design
from ehgym.work.run import Work

# Genes this close to 0 or 1 mean the bound itself, because many optimal capacities lie on a bound.
MARGIN = 0.04
# The violation of a design that cannot be operated at all.
HOPELESS = 1e30
# During the search, a dispatch within this gap is good enough. Final results are solved exactly.
SEARCH_GAP = 0.01


@dataclass(frozen=True)
class Effort:
    """The seed, the solver and the deadline of a search that has started."""

    seed: int = 0
    solver: str = DEFAULT_SOLVER
    time_limit: float = 600.0
    gap: float = 1e-6
    started: float = field(default_factory=time.time)

    @property
    def is_over(self) -> bool:
        return time.time() > self.started + self.time_limit

    def first(self, share: float) -> "Effort":
        """Return the effort for a stage that must end within this share of the time limit."""
        return replace(self, started=self.started - (1 - share) * self.time_limit)

    def gap_while(self, searching: bool) -> float:
        """Return the gap for one dispatch, which is looser during the search than for results."""
        return max(self.gap, SEARCH_GAP * searching)

    def new_solver(self) -> Solver:
        """Return a solver with enough time for a dispatch, even after the search's deadline."""
        return Solver(self.solver, max(self.time_limit, 120.0), self.gap)


@dataclass(frozen=True)
class GeneticSettings(CommonSettings):
    """The population and the number of generations are in the hub's `[planning]`."""

    def effort(self) -> Effort:
        """Start the clock of a search with these settings."""
        gap = Effort.gap if self.gap is None else self.gap
        return Effort(self.seed, self.solver, self.time_limit, gap)


class GeneticReport(ReportPart):
    """A genetic search proves no bound, so it has no gap to report."""

    def time_limit_note(self, design: Design) -> str:
        return "The time limit ended the search early, so another run may give another design."


def share_of(genes: Floats) -> Floats:
    """Map genes to shares of a range. Genes within `MARGIN` of an end give that end."""
    return np.clip((genes - MARGIN) / (1 - 2 * MARGIN), 0, 1)


def gene_for(shares: Floats) -> Floats:
    """Return the genes that `share_of` maps to these shares."""
    return MARGIN + (1 - 2 * MARGIN) * np.clip(shares, 0, 1)


class CapacityGenes:
    """Encodes each capacity as a gene between 0 and 1."""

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
        """Decode genes. Both arrays have a row per design and a column per sized device."""
        values = self.least + share_of(genes) * (self.most - self.least)
        for place, options in self._options.items():
            chosen = (genes[:, place] * len(options)).astype(int)
            values[:, place] = options[chosen.clip(0, len(options) - 1)]
        return values.round(6)

    def genes(self, capacities: Floats) -> Floats:
        """Encode the capacities of one design."""
        genes = gene_for((capacities - self.least) / np.maximum(self.most - self.least, 1e-12))
        for place, options in self._options.items():
            genes[place] = (np.abs(options - capacities[place]).argmin() + 0.5) / len(options)
        return genes

    def at_least(self, place: int, needed: float) -> float:
        """Return the smallest allowed capacity of one device that covers `needed`."""
        if place not in self._options:
            return float(max(np.ceil(needed * 1e6) / 1e6, self.least[place]))
        options = self._options[place]
        return float(options[min(int(np.searchsorted(options, needed - 1e-6)), len(options) - 1)])

    def named(self, values: Floats) -> dict[str, float]:
        """Return the capacities, with which a candidate begins, by device name."""
        return dict(zip(self.names, values.tolist(), strict=False))


def _options(size: Size) -> Floats:
    options = np.unique([0.0, *(model.capacity for model in size.catalogue)])
    if size.step:
        options = size.step * np.arange(round(size.greatest / size.step) + 1)
    return options[(options >= size.min - 1e-9) & (options <= size.greatest + 1e-9)]


class Judged:
    """Evaluates candidates in parallel, and never the same one twice, even in a resumed run."""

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
    """Return a callback for `evolve` that reports progress and says whether time is left."""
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
    """Run pymoo's GA, or NSGA-II for several objectives, and return the final genes.

    `figures_of` returns a row for each design: its objectives, and then by how much it violates the
    constraints.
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
