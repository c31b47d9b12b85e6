"""One warm model that dispatches any design in any realisation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InfeasibleError
from ehgym.hub import Hub
from ehgym.optim.program import Problem, Solution
from ehgym.planning.genetic import HOPELESS, CapacityGenes, Effort
from ehgym.planning.interval.arithmetic import at_degree
from ehgym.planning.interval.retail import Retail
from ehgym.planning.interval.uncertainty import Uncertainty
from ehgym.planning.periods.demand import answered
from ehgym.planning.periods.period import Periods
from ehgym.planning.sizing.costs import equipment_costs, sizes_of
from ehgym.planning.sizing.model import SizingModel

NEGLIGIBLE_KWH = 1e-2


class Outcomes(NamedTuple):
    """By realisation, per year."""

    costs: Floats
    unserved_kwh: Floats
    solutions: list[Solution]


class Dispatcher:
    """A candidate is its capacities and then its retail prices. A realisation is a point of the
    cube. Operation adapts to each, since (21) can hold in no other way."""

    def __init__(self, hub: Hub, periods: Periods, effort: Effort, start: Floats) -> None:
        self.hub, self._given = hub, (hub, periods, effort, start)
        self._effort = effort
        self.uncertainty, self.sizes = Uncertainty(hub), sizes_of(hub)
        self.genes = CapacityGenes(self.sizes)
        self.retail, self._profile = Retail(periods, self.uncertainty), periods.series.profile
        roomy = _at_their_highest(hub, periods)
        self.sizing = SizingModel(hub, roomy, self.genes.named(self.genes.most), keeps_cap=True)
        self._offset, self.solver = self.sizing.problem.offset, effort.new_solver()
        self.outcomes(start, np.zeros((1, len(self.uncertainty))))
        self.solver.anchor()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Dispatcher, self._given

    def prices(self, candidate: Floats) -> Floats:
        return candidate[len(self.genes.names) :]

    def fair(self, candidate: Floats) -> Floats:
        """See `Retail.fair`."""
        prices = self.retail.fair(self.prices(candidate))
        return np.append(candidate[: len(self.genes.names)], prices)

    def problem_at(self, candidate: Floats, point: Floats, may_shed: bool = True) -> Problem:
        """Its objective is the whole annual cost. The next call overwrites it."""
        answer = self.retail.answer(self.prices(candidate), point[None])
        factors = self.uncertainty.realised(point[None])[0]
        problem = self._loaded(candidate, factors[0], answer.load_kw[0], answer.programme_cost[0])
        problem.upper[self.sizing.model.shed.at] *= may_shed
        return problem

    def _loaded(self, candidate: Floats, factors: Floats, load_kw: Floats, cost: Floats) -> Problem:
        capacities, problem = self.genes.named(candidate), self.sizing.problem
        self.sizing.set_capacities(capacities)
        self.sizing.set_loads(load_kw)
        kw = [
            capacities.get(f"renewable.{n}", r.capacity_kw) for n, r in self.hub.renewable.items()
        ]
        problem.upper[self.sizing.model.generated.at] = (factors * kw)[:, None] * self._profile
        equipment = sum(equipment_costs(self.hub, capacities).values())
        problem.offset = self._offset + equipment + float(self.retail.yearly(cost).sum())
        return problem

    def outcomes(self, candidate: Floats, points: Floats, searching: bool = False) -> Outcomes:
        """They do not depend on what was dispatched before."""
        load_kw, cost, _ = self.retail.answer(self.prices(candidate), points)
        factors, solutions = self.uncertainty.realised(points)[0], []
        self.solver.gap = self._effort.gap_while(searching)
        self.solver.forget()
        try:
            for case in zip(factors, load_kw, cost, strict=True):
                solutions.append(self.solver.solve(self._loaded(candidate, *case)))
        except InfeasibleError:
            return Outcomes(np.full(len(points), HOPELESS), np.full(len(points), HOPELESS), [])
        shed_kw = np.array([own.x[self.sizing.model.shed.at].sum(axis=0) for own in solutions])
        return Outcomes(
            np.array([s.cost for s in solutions]), self.retail.yearly(shed_kw), solutions
        )

    def merit(self, candidate: Floats, low: float, high: float, unserved_kwh: Floats) -> Floats:
        """The objective (46), and the violation of the constraints (47)."""
        settings, violation = self.hub.planning.interval, HOPELESS * (high >= HOPELESS)
        weight = settings.midpoint_weight
        if self.hub.planning.unserved == "never":
            unserved = at_degree(unserved_kwh.min(), unserved_kwh.max(), settings.possibility)
            violation += max(float(unserved) - NEGLIGIBLE_KWH, 0.0)
        violation += self.retail.excess(self.prices(candidate)).clip(min=0).sum()
        return np.array([weight * (high + low) / 2 + (1 - weight) * (high - low) / 2, violation])


def _at_their_highest(hub: Hub, periods: Periods) -> Periods:
    """With loads and profiles that no price or realisation passes, and no programme cost."""
    periods = answered(periods)
    series = periods.series.with_values(periods.series.values.copy())
    series.profile[:] *= 1 + np.array([r.uncertainty for r in hub.renewable.values()])[:, None]
    series.programme_cost[:], loads = 0.0, list(hub.load)
    base_kw = series.load_kw if periods.base_load_kw is None else periods.base_load_kw
    for response in hub.response.values():
        prices = [response.max_price or response.price or response.base_price, response.base_price]
        lowest = np.min(np.hstack([response.base_price, response.substitute_price or np.inf]))
        swing = np.max(np.hstack(prices)) / lowest * np.abs(response.bands).max(axis=1) @ [1, 23, 1]
        own = [loads.index(name) for name in (response.load, response.substitute) if name]
        series.load_kw[own] = base_kw[own] + base_kw[own[0]].max() * (swing + response.substitution)
    return replace(periods.with_series(series), base_load_kw=None)
