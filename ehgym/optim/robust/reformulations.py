"""The worst case over some patterns of the integer recourse, as one MILP.

With a pattern fixed, the recourse is an LP. Each of its rows may be broken at a price, which keeps
it feasible and bounds every dual by that price. The big-M values follow from this bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ehgym.arrays import Bools, Floats, Ints
from ehgym.errors import InputError
from ehgym.optim.assembly import Assembly, Term
from ehgym.optim.program import Problem
from ehgym.optim.robust.recourse import Recourse

DIGITS = 20
SLACK = 1e-7


@dataclass(frozen=True)
class Linear:
    """Minimise `cost @ x + offset`, with `own @ x + uncertain @ u >= least` and 0 <= x <= upper."""

    cost: Floats
    offset: float
    own: sparse.csr_array
    uncertain: sparse.csr_array
    least: Floats
    upper: Floats
    is_cap: Bools
    """The rows that only limit columns from above, and so never need to be broken."""

    @classmethod
    def of(cls, recourse: Recourse, x: Floats, unit: float) -> "Linear":
        """Return the LP that is left once the design and the discrete choices are fixed as in `x`.

        Its costs are divided by `unit`.
        """
        problem, u = recourse.problem, recourse.uncertain
        lower, upper = problem.lower.copy(), problem.upper.copy()
        fixed = np.append(recourse.design, recourse.own[problem.is_integer[recourse.own]])
        lower[fixed] = upper[fixed] = x[fixed]
        first, second = problem.either_or
        upper[np.where(x[second] > x[first], first, second)] = 0.0
        if not np.isfinite(lower).all():
            raise InputError("Every variable of the recourse needs a lower bound.")

        matrix = sparse.vstack([recourse.matrix, -recourse.matrix], format="csr")
        least = np.append(recourse.row_bounds[0], -recourse.row_bounds[1]) - matrix @ lower
        span = upper - lower
        _tighten(matrix, least, span, u)
        free = np.setdiff1d(np.flatnonzero(span > SLACK), u)
        moving = np.append(free, u)
        binds = _reach(matrix[:, moving], span[moving], -1) < least - SLACK
        own, uncertain = matrix[binds][:, free], matrix[binds][:, u]
        cost, offset = problem.cost[free] / unit, problem.cost_of(lower) / unit
        holds_at_zero = _reach(uncertain, span[u], -1) >= least[binds] - SLACK
        is_cap = holds_at_zero & (_reach(own, np.ones(len(free)), 1) == 0)
        least = least[binds] + uncertain @ lower[u]
        return cls(cost, offset, own, uncertain, least, span[free], is_cap)

    def greatest_duals(self, price: float) -> Floats:
        """Bound each row's dual. A cap's dual is at most what its columns could earn elsewhere."""
        prices = np.full(len(self.least), price)
        earning = (_reach(sparse.csr_array(self.own.T), prices, 1) - self.cost).clip(min=0)
        entries, most = self.own.tocoo(), np.zeros(len(prices))
        np.maximum.at(most, entries.row, earning[entries.col] / np.abs(entries.data))
        return np.where(self.is_cap, most, prices)


def _reach(matrix: sparse.csr_array, span: Floats, side: int) -> Floats:
    """The greatest (`side` 1) or least (-1) value of each row, for columns from 0 to `span`."""
    part = (side * matrix).maximum(0)
    part.eliminate_zeros()
    return side * (part @ span)


def _tighten(matrix: sparse.csr_array, least: Floats, span: Floats, uncertain: Ints) -> None:
    """A row that only caps one column becomes its bound, so what was not built drops out."""
    moving = np.flatnonzero(span > 0)
    rows = matrix[:, moving]
    single = np.flatnonzero((np.diff(rows.indptr) == 1) & np.isfinite(least))
    column, factor = moving[rows.indices[rows.indptr[single]]], rows.data[rows.indptr[single]]
    caps = (factor < 0) & ~np.isin(column, uncertain)
    np.minimum.at(span, column[caps], (least[single] / factor).clip(min=0)[caps])


def worst_over(recourse: Recourse, patterns: list[Linear], price: float, by: str) -> Problem:
    """Return the MILP that finds the scenario in which the cheapest pattern costs the most.

    Its first column is that cost, and the next columns are the scenario.
    """
    assembly = Assembly()
    worst = assembly.columns(1, -np.inf, cost=-1.0)
    u = recourse.add_set(assembly)
    bounds = np.array([recourse.problem.lower, recourse.problem.upper])[:, recourse.uncertain]
    if by == "kkt":
        for linear in patterns:
            _add_optimality(assembly, linear, price, worst, u, bounds)
        return assembly.problem()

    is_integer = recourse.problem.is_integer
    at_a_vertex = not (is_integer[recourse.uncertain].any() or is_integer[recourse.own].any())
    at_a_vertex &= not recourse.problem.either_or.size
    digits = (
        None if at_a_vertex else _add_digits(assembly, u, bounds, is_integer[recourse.uncertain])
    )
    for linear in patterns:
        dual, value = _add_dual(assembly, linear, price)
        if digits is None:
            value += _add_best_vertex(assembly, recourse, linear, price, dual, u, bounds)
        else:
            value += _add_products(assembly, linear, price, dual, bounds[0], digits)
        negated = ((-np.asarray(factors)[None], columns) for factors, columns in value)
        assembly.rows((1.0, worst), *negated, upper=linear.offset)
    return assembly.problem()


def _add_digits(
    assembly: Assembly, u: Ints, bounds: Floats, is_integer: np.ndarray
) -> tuple[Ints, Floats, Ints]:
    """u = lower + weighted digits. Returns each digit's entry of u, weight and column.

    A product with a binary digit can be written exactly. A continuous u ends in a tiny continuous
    digit, whose product is overestimated, so that the result stays an upper bound.
    """
    span = bounds[1] - bounds[0]
    is_binary = is_integer & (span <= 1)
    fractions = np.append(0.5 ** np.arange(1, DIGITS + 1), 0.5**DIGITS)
    entry = np.repeat(np.arange(len(u)), np.where(is_binary, 1, len(fractions)))
    place = np.arange(len(entry)) - np.searchsorted(entry, entry)
    weight = span[entry] * np.where(is_binary[entry], 1.0, fractions[place])
    digits = assembly.columns(len(entry), upper=1.0, integer=place < DIGITS)
    sums = sparse.coo_array((weight, (entry, np.arange(len(entry)))), (len(u), len(entry)))
    assembly.rows((1.0, u), (-sums, digits), lower=bounds[0], upper=bounds[0])
    return entry, weight, digits


def _add_dual(assembly: Assembly, linear: Linear, price: float) -> tuple[Ints, list[Term]]:
    """Feasible duals, and their objective without its part -dual @ uncertain @ u."""
    is_capped = np.isfinite(linear.upper)
    dual = assembly.columns(len(linear.least), upper=linear.greatest_duals(price))
    rent = assembly.columns(len(linear.cost), upper=np.where(is_capped, np.inf, 0.0))
    assembly.rows((linear.own.T, dual), (-1.0, rent), upper=linear.cost)
    return dual, [(linear.least, dual), (-np.where(is_capped, linear.upper, 0.0), rent)]


def _add_products(
    assembly: Assembly,
    linear: Linear,
    price: float,
    dual: Ints,
    lowest: Floats,
    digits: tuple[Ints, Floats, Ints],
) -> list[Term]:
    """Add the dual objective's bilinear term -dual @ uncertain @ u, by the binary digits of u."""
    slopes = sparse.csr_array(-linear.uncertain.T)
    matters = np.diff(slopes.indptr)[digits[0]] > 0
    entry, weight, digit = (values[matters] for values in digits)
    slopes = slopes[entry]
    low, high = (_reach(slopes, linear.greatest_duals(price), side) for side in (-1, 1))
    product = assembly.columns(len(digit), low, high)
    assembly.rows((1.0, product), (-high, digit), upper=0.0)
    assembly.rows((1.0, product), (-slopes, dual), (-low, digit), upper=-low)
    return [(-(linear.uncertain @ lowest), dual), (weight, product)]


def _add_best_vertex(
    assembly: Assembly,
    recourse: Recourse,
    linear: Linear,
    price: float,
    dual: Ints,
    u: Ints,
    bounds: Floats,
) -> list[Term]:
    """Add the same bilinear term for a pure LP, whose worst case is a vertex of the set.

    The term is written with the duals of the uncertainty set's own constraints.
    """
    matrix, limits = recourse.set_inequalities()
    most = (abs(linear.uncertain.T) @ linear.greatest_duals(price)).sum() / abs(matrix.data).min()
    room = limits - matrix @ bounds[0] - _reach(matrix, bounds[1] - bounds[0], -1)
    weight = assembly.columns(len(limits), upper=most)
    is_tight = assembly.columns(len(limits), upper=1.0, integer=True)
    assembly.rows((matrix.T, weight), (linear.uncertain.T, dual), lower=0.0, upper=0.0)
    assembly.rows((1.0, weight), (-most, is_tight), upper=0.0)
    assembly.rows((-matrix, u), (room, is_tight), upper=room - limits)
    return [(limits, weight)]


def _add_optimality(
    assembly: Assembly, linear: Linear, price: float, worst: Ints, u: Ints, bounds: Floats
) -> None:
    """worst <= the cost of a recourse that meets the Karush-Kuhn-Tucker conditions."""
    if not np.isfinite(linear.upper).all():
        raise InputError("KKT needs an upper bound on every variable of the recourse.")
    rows, count = linear.own.shape
    matrix = sparse.hstack([linear.own, linear.uncertain], format="csr")
    span = np.append(linear.upper, bounds[1] - bounds[0])
    least = linear.least - linear.uncertain @ bounds[0]
    most_broken, most_spare = ((s * (_reach(matrix, span, s) - least)).clip(min=0) for s in (-1, 1))
    prices, most_broken = linear.greatest_duals(price), most_broken * ~linear.is_cap
    low, high = (_reach(sparse.csr_array(linear.own.T), prices, s) for s in (-1, 1))
    most_reduced, most_rent = (linear.cost - low).clip(min=0), (high - linear.cost).clip(min=0)

    x, broken = assembly.columns(count, upper=linear.upper), assembly.columns(rows, 0, most_broken)
    dual, spare = assembly.columns(rows, upper=prices), assembly.columns(rows, 0, most_spare)
    reduced, rent = assembly.columns(count, 0, most_reduced), assembly.columns(count, 0, most_rent)
    primal = (linear.own, x), (linear.uncertain, u), (1.0, broken), (-1.0, spare)
    assembly.rows(*primal, lower=linear.least, upper=linear.least)
    stationary = (linear.own.T, dual), (1.0, reduced), (-1.0, rent)
    assembly.rows(*stationary, lower=linear.cost, upper=linear.cost)

    def only_at_bound(first: Ints, most: Floats, second: Ints, span: Floats, top: bool) -> None:
        """`first` may be above zero only while `second` is at its top, or else at zero."""
        is_open = assembly.columns(len(first), upper=1.0, integer=True)
        assembly.rows((1.0, first), (-most, is_open), upper=0.0)
        assembly.rows((-1.0 if top else 1.0, second), (span, is_open), upper=0.0 if top else span)

    only_at_bound(spare, most_spare, dual, prices, top=False)
    only_at_bound(broken, most_broken, dual, prices, top=True)
    only_at_bound(reduced, most_reduced, x, linear.upper, top=False)
    only_at_bound(rent, most_rent, x, linear.upper, top=True)
    assembly.rows(
        (1.0, worst), (-linear.cost[None], x), (-prices[None], broken), upper=linear.offset
    )
    # The primal-dual inequality of Kleinert, Labbé, Plein and Schmidt (2021) spares much branching.
    hardest = least - _reach(linear.uncertain, bounds[1] - bounds[0], -1)
    primal_cost = (linear.cost[None], x), (prices[None], broken)
    assembly.rows(*primal_cost, (-hardest[None], dual), (linear.upper[None], rent), upper=0.0)
