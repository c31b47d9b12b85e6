"""The capacity variables, and the constraints that limit the hub's flows by them."""

from collections.abc import Mapping
from dataclasses import replace

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.hub import Hub
from ehgym.hub.editing import with_capacities
from ehgym.hub.primitives import Conversion, Level, Primitive, Primitives, Source
from ehgym.hub.sizing import Size
from ehgym.optim.model import HubModel
from ehgym.optim.program import Expression, Problem, Program, pick, scatter
from ehgym.planning.periods.period import Periods
from ehgym.planning.sizing.costs import sizes_of, yearly_share

# This minimum load is too small to bind, but it still gives the converter its on/off variable.
TOKEN_MIN_LOAD = 1e-12


def roomy_layout(hub: Hub, greatest: Mapping[str, float]) -> FlowLayout:
    """Return a layout whose limits hold for any design.

    The limits that grow with a capacity, such as a minimum load, are left to `Capacities`.
    """

    def loosened(own: Primitive) -> Primitive:
        if own.size and isinstance(own, Level):
            return replace(own, soc_min=0.0)
        if own.size and isinstance(own, Conversion) and own.min_load:
            return replace(own, min_load=TOKEN_MIN_LOAD)
        return own

    built = with_capacities(hub, greatest)
    return FlowLayout(built, Primitives(map(loosened, built.primitives.all)))


class Capacities:
    """One variable for each sized device. With `fixed`, they take those values at no cost."""

    def __init__(
        self,
        program: Program,
        hub: Hub,
        model: HubModel,
        periods: Periods,
        fixed: Mapping[str, float] | None,
        cycles_by_period: bool,
        highest_levels: Mapping[int, Expression],
    ) -> None:
        self._highest_levels = highest_levels
        self._hub, self._model, self._periods, self._fixed = hub, model, periods, fixed
        self._program, self._sizes = program, sizes_of(hub)
        self.capacity = program.variables("capacity", len(self._sizes))
        self._at_most: list[tuple[Ints, float]] = []
        self._loosened: list[Ints] = []
        """Equations of the hub model that contain a fixed capacity. They become upper limits."""
        self._choices: list[tuple[Ints, Floats, Floats]] = []
        """Further columns, their upper bounds and their investments per year."""
        self.stopping_rows = np.zeros(0, dtype=np.int64)
        """The rows that limit the output from which a sized converter may stop."""
        for index, (name, component) in enumerate(hub.primitives.sized.items()):
            capacity, flow = self.capacity.symbol[index], model.layout.names.index(name)
            if isinstance(component, Source):
                row = flow - model.layout.renewables.start
                profile = casadi.DM(periods.series.profile[row]).T
                self._limit(model.generated.symbol[row, :] - profile * capacity)
            elif isinstance(component, Conversion):
                self._tie_converter(component, flow - model.layout.converters.start, capacity)
            else:
                self._tie_store(component, flow, capacity, cycles_by_period)
            if fixed is None:
                self._add_choices(self._sizes[name], capacity)

    def _limit(self, expression: Expression, most: float = 0.0) -> None:
        self._at_most.append((self._program.rows(expression), most))

    def _tie_converter(self, converter: Conversion, row: int, capacity: Expression) -> None:
        converters = self._model.converters
        output = converters.output.symbol[row, :]
        self._limit(output - capacity)
        spec, curves = self._model.layout.converter_table[row], converters.curves
        for piece in range(spec["first_piece"], spec["end_piece"]):
            width = float(self._model.layout.piece_table["width"][piece])
            whole = curves.filled.symbol[piece, :] + curves.room.symbol[piece, :]
            self._program.rows(whole - width * capacity)
            self._loosened.append(curves.widths[piece])
        if not (converter.min_load and row in converters.switched):
            return
        on = converters.on.symbol[converters.switched.tolist().index(row), :]
        greatest_kw = float(spec["capacity_kw"])
        # Big-M form: `running_kw - greatest_kw` is the capacity when on, and at most zero when off.
        running_kw = capacity + greatest_kw * on
        self._limit(converter.min_load * running_kw - output, converter.min_load * greatest_kw)
        if spec["jump_kw"] > spec["ramp_kw"]:
            self._tie_jump(spec, converter.min_load * capacity, output.T, on.T)
        if row in curves.idlers:
            idler = curves.idlers.tolist().index(row)
            self._limit(running_kw - curves.running.symbol[idler, :], greatest_kw)
            self._limit(curves.running.symbol[idler, :] - capacity)
            self._loosened.append(curves.all_or_none[idler])

    def _tie_jump(
        self, spec: np.void, min_kw: Expression, output: Expression, on: Expression
    ) -> None:
        """Limit the output next to a start or a stop to the minimum load or to one step's ramp.

        Which of the two is greater depends on the capacity, so a binary chooses.
        """
        ramp_kw, most_kw = float(spec["ramp_kw"]), float(spec["jump_kw"])
        beyond_ramp = self._program.variables("jump", 1)
        by_min_load = self._program.variables("by_min_load", 1, integer=True)
        self._choices.append((beyond_ramp.at, np.array([most_kw - ramp_kw]), np.zeros(1)))
        self._choices.append((by_min_load.at, np.ones(1), np.zeros(1)))
        greatest_kw = float(spec["capacity_kw"])
        self._limit(beyond_ramp.symbol - (most_kw - ramp_kw) * by_min_load.symbol)
        self._limit(beyond_ramp.symbol + ramp_kw * by_min_load.symbol - min_kw)
        before = self._model.index.previous_position
        self._limit(output - beyond_ramp.symbol - greatest_kw * pick(on, before), ramp_kw)
        self._limit(pick(output, before) - beyond_ramp.symbol - greatest_kw * on, ramp_kw)
        self.stopping_rows = np.append(self.stopping_rows, self._at_most[-1][0])

    def _tie_store(
        self, store: Level, level_row: int, capacity: Expression, by_period: bool
    ) -> None:
        levels, cells, periods = (
            self._model.levels,
            self._model.index.cell_at[level_row],
            self._periods,
        )
        charge, discharge = (pick(v.symbol, cells) for v in (levels.charge, levels.discharge))
        level = pick(levels.below.symbol + levels.above.symbol, cells)
        if store.charge_rate == store.discharge_rate and not (
            store.charge_kw or store.discharge_kw
        ):
            # A store cannot charge and discharge in the same step, so one row can limit their sum.
            self._limit(charge + discharge - store.charge_rate * capacity)
        else:
            self._limit(charge - store.charge_rate * capacity, store.charge_kw)
            self._limit(discharge - store.discharge_rate * capacity, store.discharge_kw)
            # No step moves more than the capacity, so a store that is not built cannot burn energy.
            spec = self._model.layout.level_table[level_row]
            stored = float(spec["kwh_per_charge_kw"]) * charge
            self._limit(stored + float(spec["kwh_per_discharge_kw"]) * discharge - capacity)
        self._tie_reserve_and_depths(level_row, level, capacity)
        self._limit(self._highest_levels.get(level_row, level) - store.soc_max * capacity)
        if store.soc_min:
            self._limit(store.soc_min * capacity - level)
        if store.size and store.size.cycle_life:
            steps, hours = np.arange(len(cells)), periods.site.clock.step_hours
            group = periods.period_of * by_period
            times = periods.step_times_a_year
            share = times / np.bincount(group, times)[group]
            mean_kw = scatter(share, group, steps, group.max() + 1, len(steps)) @ charge
            life_hours = store.size.life_years * times.sum() * hours
            self._limit(
                store.charge_efficiency * mean_kw - store.size.cycle_life / life_hours * capacity
            )

    def _tie_reserve_and_depths(self, store: int, level: Expression, capacity: Expression) -> None:
        layout, reserves, depths = self._model.layout, self._model.reserves, self._model.depths
        if reserves and store in layout.reserved:
            row = int(layout.level_table["reserve"][store])
            shares = casadi.DM(self._periods.series.of("reserve")[row])
            tied = self._program.rows(level + reserves.missing.symbol[row, :].T - shares * capacity)
            reserves.rows_of_sized.append((row, tied.ravel()))
        for row, depth in enumerate(layout.depth_table):
            if depths and depth["store"] == store:
                self._limit(depths.shallow.symbol[row, :] - float(depth["share"]) * capacity)

    def _add_choices(self, size: Size, capacity: Expression) -> None:
        share = yearly_share(self._hub, size.life_years)

        def choose(most: list[float], investments: list[float]) -> Expression:
            chosen = self._program.variables("choice", len(most), integer=True)
            self._choices.append((chosen.at, np.array(most), share * np.array(investments)))
            return chosen.symbol

        if size.catalogue:
            models = choose(
                [1] * len(size.catalogue), [m.price + size.fixed_cost for m in size.catalogue]
            )
            self._limit(casadi.sum1(models), 1.0)
            built = casadi.dot(casadi.DM([model.capacity for model in size.catalogue]), models)
        else:
            if size.fixed_cost:
                self._limit(capacity - size.greatest * choose([1], [size.fixed_cost]))
            if not size.step:
                return
            built = size.step * choose([round(size.greatest / size.step)], [0.0])
        self._limit(casadi.vertcat(capacity - built, built - capacity))

    def load(self, problem: Problem) -> None:
        """Write the bounds and the annual costs into `problem`."""
        for rows, most in self._at_most:
            problem.row_lower[rows], problem.row_upper[rows] = -np.inf, most
        for rows in self._loosened:
            problem.row_lower[rows] = -np.inf
        for columns, upper, cost in self._choices:
            problem.upper[columns], problem.cost[columns] = upper, cost
        for column, (name, size) in zip(self.capacity.at, self._sizes.items(), strict=True):
            if self._fixed is None:
                problem.lower[column], problem.upper[column] = size.min, size.greatest
                share = yearly_share(self._hub, size.life_years)
                life_cost = size.cost + size.disposal_cost - size.salvage
                problem.cost[column] = share * life_cost + size.om_per_year
            else:
                problem.lower[column] = problem.upper[column] = self._fixed[name]

    def chosen(self, x: Floats) -> dict[str, float]:
        """Return the capacities in the solution `x`."""
        values = x[self.capacity.at].round(6) + 0.0
        return dict(zip(self._sizes, values.tolist(), strict=True))
