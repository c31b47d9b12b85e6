"""The whole hub as a linear model: the simulator's physics and bill, as variables and rows."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.hub import Hub
from ehgym.optim.converters import Converters
from ehgym.optim.grid import Grid
from ehgym.optim.market import Markets
from ehgym.optim.program import Problem, Program, constant
from ehgym.optim.reservoirs import Reservoirs
from ehgym.optim.supplies import Supplies
from ehgym.optim.window import NOT_HERE, Window
from ehgym.sim.layout import FlowLayout


class HubModel:
    """One copy of the hub in a program. Build it once, then `load` each window's numbers."""

    def __init__(
        self, program: Program, hub: Hub, layout: FlowLayout, grid: Grid, demand_supply: Ints
    ) -> None:
        self.hub, self.layout, self.grid = hub, layout, grid
        self.reservoirs = Reservoirs(program, hub, layout, grid)
        self.converters = Converters(program, layout, grid, hub.step_hours)
        self.supplies = Supplies(program, hub, grid, demand_supply)
        self.markets = Markets(program, layout, self.supplies, grid.slots)
        self.generated = program.variables("generated", len(hub.renewable), grid.slots)
        self.shed = program.variables("shed", len(hub.load), grid.slots)
        self.dumped = program.variables("dumped", len(layout.names[layout.dumps]), grid.slots)

        # What each carrier receives equals its demand, which is the row's bound.
        self.balance = program.rows(
            self.reservoirs.delivered_kw
            + self.converters.delivered_kw
            + constant(layout.gain[layout.supplies].T) @ self.supplies.net_kw
            + constant(layout.gain[layout.renewables].T) @ self.generated.symbol
            - constant(layout.gain[layout.loads].T) @ self.shed.symbol
            + constant(layout.gain[layout.dumps].T) @ self.dumped.symbol
        )

    def load(self, problem: Problem, window: Window, weight: Floats | float = 1.0) -> None:
        """Writes a window's numbers into a cleared problem. `weight` scales each step's costs."""
        layout, outlook, slots = self.layout, window.outlook, self.grid.slots_of(window)
        weight = np.zeros(len(slots)) + weight
        upper_kw, export_kw = layout.varying_limits(outlook)

        def limit(group: slice) -> Floats:
            return upper_kw[group.start - layout.varying.start : group.stop - layout.varying.start]

        self.reservoirs.load(problem, window.holdings, slots, weight)
        self.converters.load(problem, window.was_on, slots, weight)
        import_kw = np.minimum(
            limit(layout.supplies), layout.max_kw[:, None] - window.import_margin_kw
        )
        self.supplies.load(problem, outlook, (import_kw.clip(min=0), export_kw), slots, weight)
        if self.hub.markets:
            self.markets.load(problem, window, slots, weight * self.hub.step_hours)
        self.supplies.load_peaks(problem, window.demand, slots, weight[0])
        problem.upper[self.generated.at[:, slots]] = limit(layout.renewables)
        hours = weight * self.hub.step_hours
        problem.cost[self.generated.at[:, slots]] = hours * layout.renewable_om_cost[:, None]
        problem.offset += float((hours * outlook.programme_cost).sum())
        problem.upper[self.dumped.at[:, slots]] = limit(layout.dumps)
        problem.upper[self.shed.at[:, slots]] = outlook.load_kw
        problem.cost[self.shed.at[:, slots]] = hours * window.unserved_cost[:, None]
        demand_kw = -layout.gain[layout.loads].T @ outlook.load_kw
        problem.row_lower[self.balance[:, slots]] = demand_kw
        problem.row_upper[self.balance[:, slots]] = demand_kw
        if window.is_down is not None:
            for flow, is_down in zip(layout.fallible, window.is_down, strict=True):
                problem.upper[self.stopped_by_failure(flow, slots[is_down])] = 0.0

    def stopped_by_failure(self, flow: int, slots: Ints) -> Ints:
        """By slot, along the second axis: the columns that are zero while a flow is down."""
        layout, converters = self.layout, self.converters
        if flow < layout.stores.stop:
            cells = self.grid.cell_at[flow, slots]
            return np.array([self.reservoirs.charge.at[cells], self.reservoirs.discharge.at[cells]])
        if flow < layout.converters.stop:
            row = flow - layout.converters.start
            rows = [converters.output.at[row], *converters.on.at[converters.switched == row]]
        elif flow < layout.supplies.stop:
            row = flow - layout.supplies.start
            rows = [self.supplies.imports.at[row], self.supplies.exports.at[row]]
        else:
            rows = [self.generated.at[flow - layout.renewables.start]]
        return np.array(rows)[:, slots]

    @property
    def decisions(self) -> Ints:
        """By slot, along the second axis: the columns of all that is chosen in it."""
        cells = self.grid.cell_at
        by_slot = [self.converters.output, self.converters.on, self.generated, self.shed]
        by_slot += [self.dumped, self.supplies.imports, self.supplies.exports]
        flows = [self.reservoirs.charge.at[cells], self.reservoirs.discharge.at[cells]]
        return np.concatenate(flows + [block.at for block in by_slot])

    def flows_kw(self, x: Floats, window: Window, steps: int | None = None) -> Floats:
        """A solution's flows in the layout's order, for the window's first `steps` steps."""
        layout, all_slots = self.layout, self.grid.slots_of(window)
        slots = all_slots[:steps]
        kw = np.zeros((len(layout.names), len(slots)))
        holding, step = window.holdings.steps
        reservoir = window.holdings.table["reservoir"][holding]
        real = (reservoir != NOT_HERE) & (step < len(slots))
        cells = self.reservoirs.cells_of(window.holdings, all_slots)[real]
        count = window.holdings.table["count"][holding[real]]
        kw[reservoir[real], step[real]] = self.reservoirs.charging_kw(x, cells) / count
        kw[layout.converters] = self.converters.output_kw(x, slots)
        imports, exports = self.supplies.imports.at[:, slots], self.supplies.exports.at[:, slots]
        kw[layout.supplies] = x[imports] - x[exports]
        kw[layout.renewables] = x[self.generated.at[:, slots]]
        kw[layout.loads] = window.outlook.load_kw[:, : len(slots)] - x[self.shed.at[:, slots]]
        kw[layout.dumps] = x[self.dumped.at[:, slots]]
        return kw
