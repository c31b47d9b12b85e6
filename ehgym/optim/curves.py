"""The converters' part-load curves in the model."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.optim.program import Problem, Program, Variables, constant


class Curves:
    """Piecewise-linear curves. An output is the sum of its pieces, which must fill in order.

    The order is an either-or: a piece is full, or the next one is empty. The solver adds binaries
    only where a solution breaks that, so a convex curve needs none while its input has a positive
    price.
    """

    def __init__(
        self, program: Program, layout: FlowLayout, output: Variables, on: Variables, switched: Ints
    ) -> None:
        specs, self._pieces = layout.converter_table, layout.piece_table
        owner, positions, units = self._pieces["converter"], output.at.shape[1], np.eye(len(specs))
        self._width_kw = (self._pieces["width"] * specs["capacity_kw"][owner])[:, None]
        self.filled = program.variables("filled", len(owner), positions)
        self.room = program.variables("room", len(owner), positions)
        self.widths = program.rows(self.filled.symbol + self.room.symbol)
        """The constraints filled + room = width, by piece and position."""
        sums, curved = units[:, owner], np.unique(owner)
        program.rows(
            constant(sums[curved]) @ self.filled.symbol - constant(units[curved]) @ output.symbol
        )
        followed = np.flatnonzero(owner[1:] == owner[:-1])
        program.either_or(self.room.at[followed], self.filled.at[followed + 1], chained=True)
        self.order = np.array([self.room.at[followed], self.filled.at[followed + 1]]).reshape(2, -1)
        """The either-or pairs of columns: each piece's room, and the next piece's filling."""

        self.idlers = np.flatnonzero((specs["idle_input"] != 0) | (specs["idle_cost"] != 0))
        self._idlers = specs[self.idlers]
        self.running = program.variables("running_capacity", len(self.idlers), positions)
        capacity_kw = (self.idlers[:, None] == switched) * self._idlers["capacity_kw"][:, None]
        self.all_or_none = program.rows(self.running.symbol - constant(capacity_kw) @ on.symbol)
        """The constraints running = capacity * on, for converters with a no-load input or cost."""

        self.further_input_kw = (
            constant(sums * self._pieces["input"]) @ self.filled.symbol
            + constant(units[:, self.idlers] * self._idlers["idle_input"]) @ self.running.symbol
        )
        """The input beyond what full-load efficiency would need, by converter and position."""

    def load(self, problem: Problem, positions: Ints, hours: Floats) -> None:
        """Write the pieces' widths and costs at `positions`."""
        filled, running = self.filled.at[:, positions], self.running.at[:, positions]
        problem.upper[filled] = problem.upper[self.room.at[:, positions]] = self._width_kw
        problem.row_lower[self.widths[:, positions]] = self._width_kw
        problem.row_upper[self.widths[:, positions]] = self._width_kw
        problem.cost[filled] = hours * self._pieces["cost"][:, None]
        problem.upper[running] = self._idlers["capacity_kw"][:, None]
        problem.cost[running] = hours * self._idlers["idle_cost"][:, None]

    def further_cost(self, x: Floats) -> Floats:
        """Return the hourly cost beyond that at the full-load price per kWh, by position."""
        idling = self._idlers["idle_cost"] @ x[self.running.at]
        return self._pieces["cost"] @ x[self.filled.at] + idling
