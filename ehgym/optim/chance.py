"""Chance constraints over weighted scenarios, as binaries or as CVaR."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ehgym.arrays import Floats, Ints
from ehgym.optim.program import Problem

TOLERANCE = 1e-6


@dataclass(frozen=True)
class ChanceConstraint:
    """P(all rows of the scenario hold) >= 1 - risk.

    Row `i` is `weights[i] @ x[columns[i]] <= limit[i]`, and belongs to `scenario[i]`.
    """

    columns: Ints
    weights: Floats
    limit: Floats
    scenario: Ints
    probability: Floats
    risk: float
    convex: bool = False
    """Require instead that the CVaR of the violation is at most zero. This is stricter, and needs
    no binaries.
    """
    excess_cost: float | None = None
    """If given, the constraint is soft: all limits may be raised together at this price."""

    def holds_at(self, x: Floats) -> bool:
        worst = np.full(len(self.probability), -np.inf)
        excess = (x[self.columns] * self.weights).sum(axis=1) - self.limit
        np.maximum.at(worst, self.scenario, excess)
        if self.convex and self.risk > 0:
            return tail_mean(worst, self.probability, self.risk) <= TOLERANCE
        return self.probability[worst > TOLERANCE].sum() <= self.risk + 1e-12

    def added_to(self, problem: Problem) -> Problem:
        """Return the problem with this constraint added.

        The new columns are one per scenario, then CVaR's threshold, then the rise of the limits.
        """
        rows, count = np.arange(len(self.limit)), len(self.probability)
        bound = np.where(self.weights > 0, problem.upper[self.columns], problem.lower[self.columns])
        greatest_excess = np.maximum((bound * self.weights).sum(axis=1) - self.limit, 0)
        entries = (np.repeat(rows, self.columns.shape[1]), self.columns.ravel())
        old = sparse.coo_array((self.weights.ravel(), entries), (len(rows) + 1, len(problem.cost)))
        new = np.zeros((len(rows) + 1, count + 2))
        lower, upper, cost = np.zeros((3, count + 2))
        new[rows, count:], new[-1, :count] = -1.0, self.probability
        is_cvar = self.convex and self.risk > 0
        if is_cvar:  # excess <= threshold + u, and risk * threshold + E[u] <= 0
            new[rows, self.scenario], new[-1, count] = -1.0, self.risk
            lower[count], upper[:count] = -np.inf, np.inf
        else:  # excess <= M z, and E[z] <= risk
            new[rows, self.scenario] = -greatest_excess
            upper[:count] = (self.probability <= self.risk + 1e-12) & np.isin(
                range(count), self.scenario
            )
        if self.excess_cost is not None:
            upper[-1], cost[-1] = np.inf, self.excess_cost
        row_upper = np.append(self.limit, 0.0 if is_cvar else self.risk + 1e-9)
        # Probabilities are small, and the solver's tolerance is absolute.
        new[-1] *= 1000
        row_upper[-1] *= 1000
        is_integer = (np.arange(count + 2) < count) & (not is_cvar)
        return problem.extended(
            old, sparse.coo_array(new), row_upper, lower, upper, cost, is_integer
        )


def tail_mean(values: Floats, probability: Floats, risk: float) -> float:
    """CVaR: the mean of the highest values that together have probability `risk`."""
    order = np.argsort(-values, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(probability[order]), risk), prepend=0)
    return float((values[order][taken > 0] * taken[taken > 0]).sum() / taken.sum())
