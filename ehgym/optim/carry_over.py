"""The end of an episode in the model, for a site that runs on."""

import casadi
import numpy as np

from ehgym.arrays import Ints
from ehgym.data.edge_values import KNOTS
from ehgym.optim.model import HubModel
from ehgym.optim.program import Problem, Program, pick


class CarryOver:
    """Pays for the state that an episode hands on, as the simulator does.

    Each final level is split into the pieces of its value. An engine that runs in the first step
    pays for that start only if it is off in the last.
    """

    def __init__(self, program: Program, model: HubModel, cells: Ints, values: np.ndarray) -> None:
        self._values = values
        self._start_cost = model.layout.converter_table["start_cost"][model.converters.switched]
        self._pieces = program.variables("edge_value", len(cells), KNOTS - 1)
        level = pick(model.levels.below.symbol + model.levels.above.symbol, cells)
        self._sums = program.rows(level - casadi.sum2(self._pieces.symbol)).ravel()
        on, self._first_starts = model.converters.on.symbol, model.converters.start.at[:, 0]
        self._restart = program.variables("restart", on.shape[0])
        self._restarts = program.rows(on[:, 0] - on[:, -1] - self._restart.symbol)

    def load(self, problem: Problem) -> None:
        """Write the values, after the model has been loaded."""
        knots_kwh = self._values["knots_kwh"]
        problem.row_lower[self._sums] = problem.row_upper[self._sums] = knots_kwh[:, 0]
        problem.upper[self._pieces.at] = np.diff(knots_kwh)
        problem.cost[self._pieces.at] = -self._values["slopes"]
        problem.offset += float(self._values["owed"].sum())
        problem.cost[self._first_starts] = 0.0
        problem.row_lower[self._restarts] = -np.inf
        problem.upper[self._restart.at], problem.cost[self._restart.at] = 1.0, self._start_cost
