"""The best way to run a reference week that repeats, and what stored energy is worth in it."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.duties import duty_steps
from ehgym.data.edge_values import KNOTS
from ehgym.data.episode_sessions import EPISODE_SESSION
from ehgym.data.layout import FlowLayout
from ehgym.data.reference_week import ReferenceWeek
from ehgym.data.sessions import SESSION
from ehgym.data.site import Site
from ehgym.data.taper import level_before
from ehgym.data.trips import copy_trips
from ehgym.errors import InfeasibleError
from ehgym.optim.cycles import Cycles
from ehgym.optim.highs import WarmHighs
from ehgym.optim.index import NONE
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program
from ehgym.optim.window import DemandCharges, Window

SECONDS_PER_SOLVE = 3600.0
# A store's inner knots lie this share of the way from its reference level to its limits.
INNER_SHARE = 0.3
# A level with a band is probed up to this many of its units beyond the band, and the band itself
# no further than twice that from the reference level.
BEYOND_BAND = 3.0
# Parked EVs are valued in at most this many groups per fleet, since each takes some solves.
MOST_GROUPS = 6
NEGLIGIBLE_KWH = 1e-6


@dataclass(frozen=True)
class ParkedEVs:
    """The EVs of one fleet that are parked across an edge of the reference week."""

    sessions: np.ndarray
    """Their times count from the edge."""
    level_kwh: Floats
    knots_kwh: Floats
    slopes: Floats


class SteadyState:
    """The optimum of the repeating week, with on/off decisions relaxed.

    A position is a step of that week, and the state at a position is the one that it begins with.
    """

    def __init__(self, site: Site, layout: FlowLayout, week: ReferenceWeek) -> None:
        self.week, self._layout = week, layout
        self._steps = steps = len(week.steps)
        self._sessions = np.concatenate([np.zeros(0, SESSION), *week.sessions.values()])
        self._at_chargers = self._sessions_at_chargers()
        self._cycles = Cycles.of(layout, np.array([0, steps]), self._at_chargers)
        month_first, month_end = (bound[week.steps] for bound in site.clock.month_bounds)
        rate_per_kw = site.charges.rate_per_kw[:, week.steps] * steps / (month_end - month_first)
        window = Window(
            first=0,
            series=week.series,
            intervals=self._cycles.intervals,
            was_on=np.zeros(len(layout.conversions), dtype=bool),
            demand=DemandCharges(
                np.zeros(steps, np.int64), rate_per_kw, np.zeros(len(rate_per_kw))
            ),
            unserved_cost=layout.unserved_cost,
            committed_kw=np.full((len(layout.market_supplies), steps), np.nan),
            is_certain=False,
            duty_steps=duty_steps(site)[:, week.steps],
            exact_steps=0,
        )
        program, index = Program(), self._cycles.index(window)
        self._model = HubModel(program, site.hub, layout, index, site.charges.supply)
        self._trips = self._cycles.add_trips(program, self._model, self._at_chargers)
        self._problem = program.compile()
        self._model.load(self._problem, window)
        if self._trips:
            self._trips.load(self._problem)
        self._solver = WarmHighs()
        self._best = self._solver.solve_relaxed(self._problem, SECONDS_PER_SOLVE)
        # Every probe starts from this basis, so no value depends on the probes before it.
        self._solver.anchor()
        imports_kw = self._best.x[self._model.supplies.imports.at[site.charges.supply]]
        self.peak_kw: Floats = (imports_kw * (rate_per_kw > 0)).max(axis=1, initial=0.0)
        """For each demand charge, the week's peak."""

    def _sessions_at_chargers(self) -> np.ndarray:
        own, table = self._sessions, np.zeros(len(self._sessions), EPISODE_SESSION)
        banks = zip(self._layout.charger_banks.values(), self.week.sessions.values(), strict=True)
        table["flow"] = np.concatenate([[], *(flows.start + s["charger"] for flows, s in banks)])
        table["first"] = own["arrival"] % self._steps
        table["end"] = table["first"] + own["departure"] - own["arrival"]
        for field in ("arrival_kwh", "floor_kwh", "capacity_kwh"):
            table[field] = own[field]
        table["owed_kwh"] = own["target_kwh"]
        copy_trips(table, own, table["flow"] - own["charger"])
        return table

    def converters(self, position: int) -> tuple[Bools, Floats, Ints]:
        """Return whether each converter ran before `position`, its output, and its locked steps."""
        converters, x, specs = self._model.converters, self._best.x, self._layout.converter_table
        latest_first = position - 1 - np.arange(self._steps)
        output_kw = x[converters.output.at[:, latest_first]]
        is_on = output_kw >= np.maximum(specs["min_kw"], 2e-6)[:, None] - 1e-6
        is_on[converters.switched] |= x[converters.on.at[:, latest_first]] > 0.5
        has_changed = is_on != is_on[:, :1]
        least_steps = np.where(is_on[:, 0], specs["up_steps"], specs["down_steps"])
        locked = np.maximum(least_steps - has_changed.argmax(axis=1), 0) * has_changed.any(axis=1)
        last_kw = output_kw[:, 0].clip(specs["min_kw"], specs["capacity_kw"]) * is_on[:, 0]
        return is_on[:, 0], last_kw * specs["is_inflexible"], locked

    def store_kwh(self, position: int) -> Floats:
        """Return the stores' levels at `position`."""
        cells = self._model.index.cell_at[self._layout.stores, position - 1]
        stores = self._layout.level_table[self._layout.stores]
        level_kwh = self._model.levels.level_kwh(self._best.x, cells)
        return level_kwh.clip(stores["low_kwh"], stores["high_kwh"])

    def shallow_kwh(self, position: int) -> Floats:
        """Return the energy above each depth of the ageing stores at `position`."""
        depths = self._model.depths
        return depths.shallow_kwh(self._best.x, position) if depths else np.zeros(0)

    def store_values(self, position: int) -> tuple[Floats, Floats]:
        """Return, by store, the knots and the slopes of what its level is worth at `position`."""
        layout, level_kwh = self._layout, self.store_kwh(position)[:, None]
        stores = layout.level_table[layout.stores]
        limits = np.column_stack([stores["low_kwh"], stores["high_kwh"]])
        inner, outer = level_kwh + INNER_SHARE * (limits - level_kwh), limits.copy()
        if len(banded := layout.banded):
            bands, unit = (
                layout.band_limits(self.week.series),
                stores["kwh_per_reading"][banded, None],
            )
            band = np.column_stack(
                [bands.low_kwh[:, position - 1], bands.high_kwh[:, position - 1]]
            )
            reach, sides = 2 * BEYOND_BAND * unit, np.array([-1, 1])
            inner[banded] = level_kwh[banded] + sides * np.clip(
                sides * (band - level_kwh[banded]), 0, reach
            )
            outer[banded] = inner[banded] + sides * BEYOND_BAND * unit
        probes = np.column_stack([outer[:, 0], inner[:, 0], level_kwh, inner[:, 1], outer[:, 1]])
        probes = probes.clip(limits[:, :1], limits[:, 1:])
        slopes = np.zeros((len(stores), KNOTS - 1))
        for store, spec in enumerate(stores):
            cells = self._model.index.cell_at[store, [position]]
            changes = (probes[store] - level_kwh[store])[None]
            slopes[store] = self._slopes(cells, changes, spec["shortfall_cost"])
        probes[:, [0, -1]] = limits
        return probes, slopes

    def parked_evs(self, position: int, chargers: slice) -> ParkedEVs:
        """Return the EVs at `chargers` that are parked across `position`, and what they are worth.

        Each one's knots are its floor, the least level from which it can still reach its target,
        its level in the optimum, its target and its capacity, in rising order.
        """
        index, (interval, step) = self._model.index, self._cycles.intervals.steps
        cells = np.flatnonzero((step == position) & (index.previous_cell != NONE))
        cells = cells[
            (index.cell_flow[cells] >= chargers.start) & (index.cell_flow[cells] < chargers.stop)
        ]
        own = self._sessions[self._cycles.session_of[interval[cells]]]
        edge = own["arrival"] + (position - own["arrival"]) % self._steps
        for field in ("arrival", "departure", "stated"):
            own[field] -= edge
        order = np.lexsort((own["arrival_kwh"], own["arrival"], own["departure"]))
        cells, own = cells[order], own[order]

        level_kwh = self._model.levels.level_kwh(self._best.x, index.previous_cell[cells])
        flows = index.cell_flow[cells]
        least_kwh = level_before(
            self._layout.level_table[flows],
            own["capacity_kwh"],
            own["target_kwh"],
            own["departure"],
        )
        knots = [own["floor_kwh"], least_kwh, level_kwh, own["target_kwh"], own["capacity_kwh"]]
        knots_kwh = np.sort(np.clip(knots, own["floor_kwh"], own["capacity_kwh"]), axis=0).T
        slopes = np.zeros((len(cells), KNOTS - 1))
        for group in np.array_split(np.arange(len(cells)), MOST_GROUPS):
            if len(group):
                changes = knots_kwh[group] - level_kwh[group, None]
                shortfall_cost = self._layout.level_table["shortfall_cost"][flows[group[0]]]
                slopes[group] = self._slopes(cells[group], changes, shortfall_cost)
        # Where the reference EV had no room above its target, nothing shows that room has a use.
        slopes[knots_kwh[:, -1] - knots_kwh[:, -2] <= NEGLIGIBLE_KWH, -1] = 0.0
        slopes = np.maximum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
        return ParkedEVs(own, level_kwh, knots_kwh, slopes)

    def surplus_on_trips(self, position: int) -> tuple[dict[int, float], float]:
        """Return what each vehicle that is away at `position` took along above its target.

        The second result is what a kWh of that surplus saves.
        """
        if self._trips is None:
            return {}, 0.0
        (before, after), trips = self._at_chargers[self._cycles.trips], self._trips
        away_steps = (after["first"] - before["end"]) % self._steps
        is_away = (position - before["end"]) % self._steps <= away_steps
        left_kwh = self._model.levels.level_kwh(self._best.x, trips.leaving_cells)
        surplus_kwh = np.minimum(left_kwh - before["owed_kwh"], self._best.x[trips.back.at])
        is_away &= surplus_kwh > NEGLIGIBLE_KWH
        if not is_away.any():
            return {}, 0.0
        cells, surplus_kwh = trips.leaving_cells[is_away], surplus_kwh[is_away]
        cost = self._cost_with(cells, trips.rows[is_away], -surplus_kwh)
        price = (cost - self._best.cost) / surplus_kwh.sum() if np.isfinite(cost) else 0.0
        vehicles = before["vehicle"][is_away].tolist()
        return dict(zip(vehicles, surplus_kwh.tolist(), strict=True)), price

    def _slopes(self, cells: Ints, changes_kwh: Floats, shortfall_cost: float) -> Floats:
        """Return what a kWh saves between each two knots, from the optimum at each knot.

        `changes_kwh` is by cell and knot. A kWh that can never be replaced costs `shortfall_cost`.
        """
        total_kwh = changes_kwh.sum(axis=0)
        costs = [self._cost_after(cells, change_kwh) for change_kwh in changes_kwh.T]
        widths = np.diff(total_kwh)
        with np.errstate(invalid="ignore"):
            slopes = -np.diff(costs) / np.where(widths > NEGLIGIBLE_KWH, widths, np.nan)
        slopes[np.isinf(costs[:-1])] = shortfall_cost
        known = np.flatnonzero(np.isfinite(slopes))
        if not len(known):
            return np.zeros(len(slopes))
        # A piece with no width takes its neighbour's slope. Values are concave, so slopes fall.
        slopes = np.interp(np.arange(len(slopes)), known, slopes[known])
        return np.maximum.accumulate(slopes[::-1])[::-1]

    def _cost_after(self, cells: Ints, change_kwh: Floats) -> float:
        """Return the week's least cost if the levels before `cells` change without warning."""
        if np.abs(change_kwh).max() <= NEGLIGIBLE_KWH:
            return self._best.cost
        index = self._model.index
        kept_kwh = change_kwh * self._layout.level_table["keep"][index.cell_flow[cells]]
        rows = self._model.levels.dynamics[cells]
        return self._cost_with(index.previous_cell[cells], rows, kept_kwh)

    def _cost_with(self, before: Ints, rows: Ints, change_kwh: Floats) -> float:
        """Return the least cost with the levels `before` as they are, and `rows` moved."""
        problem, levels = self._problem, self._model.levels
        columns = np.append(levels.below.at[before], levels.above.at[before])
        bounds = problem.lower[columns], problem.upper[columns]
        carried_kwh = problem.row_upper[rows]
        changed_kwh = carried_kwh + change_kwh
        problem.lower[columns] = problem.upper[columns] = self._best.x[columns]
        problem.row_upper[rows] = changed_kwh
        try:
            # A surplus that the week cannot use up may be thrown away.
            for least_kwh in (changed_kwh, np.minimum(changed_kwh, carried_kwh)):
                problem.row_lower[rows] = least_kwh
                self._solver.forget()
                try:
                    return self._solver.solve_relaxed(problem, SECONDS_PER_SOLVE).cost
                except InfeasibleError:
                    continue
            return np.inf
        finally:
            problem.lower[columns], problem.upper[columns] = bounds
            problem.row_lower[rows] = problem.row_upper[rows] = carried_kwh
