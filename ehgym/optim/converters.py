"""Converters in the model."""

import casadi
import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.data.layout import IDLING_SHARE, FlowLayout
from ehgym.data.ratings import has_on_off
from ehgym.data.time_series import TimeSeries
from ehgym.optim.curves import Curves
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.program import Problem, Program, constant, scatter


class Converters:
    """The converters' rated outputs. Only those that need them get on/off variables."""

    def __init__(
        self, program: Program, layout: FlowLayout, index: ModelIndex, hours: float
    ) -> None:
        self._specs, self._hours = layout.converter_table, hours
        self.output = program.variables("output", len(self._specs), index.positions)

        self.switched = np.flatnonzero(has_on_off(self._specs))
        specs, units = self._specs[self.switched], len(self.switched)
        self.on = program.variables("on", units, index.positions, integer=True)
        self.start = program.variables("start", units, index.positions)
        on, linked = self.on.symbol, np.flatnonzero(index.previous_position != NONE)
        output = constant(np.eye(len(self._specs))[self.switched]) @ self.output.symbol
        was_on = on @ scatter(
            1.0, index.previous_position[linked], linked, index.positions, index.positions
        )
        self._at_most_zero = program.rows(
            casadi.vertcat(
                on - was_on - self.start.symbol,
                output - constant(np.diag(specs["capacity_kw"])) @ on,
                constant(np.diag(specs["min_kw"])) @ on - output,
            )
        )

        self.start_rows = self._at_most_zero[:units]
        """The rows `on - was on - start <= 0`, by switched converter and position."""

        self.curves = Curves(program, layout, self.output, self.on, self.switched)
        self._layout = layout
        inputs = layout.curve_shares(layout.gain[layout.converters, :, None])[..., 0].T
        self.delivered_kw = (
            constant(layout.gain[layout.converters].T) @ self.output.symbol
            - constant(inputs) @ self.curves.further_input_kw
        )
        """The net power that the converters deliver, by carrier and position."""

    def load(self, problem: Problem, was_on: Bools, positions: Ints, weight: Floats) -> None:
        """Write the bounds and costs at `positions`. `was_on` is the state before the window."""
        output, start = self.output.at[:, positions], self.start.at[:, positions]
        problem.upper[output] = self._specs["capacity_kw"][:, None]
        problem.cost[output] = weight * self._hours * self._specs["om_cost"][:, None]
        problem.upper[self.on.at[:, positions]] = problem.upper[start] = 1.0
        problem.cost[start] = weight * self._specs["start_cost"][self.switched, None]
        problem.row_lower[self._at_most_zero] = -np.inf
        first_starts = self._at_most_zero[: len(self.switched), positions[0]]
        problem.row_upper[first_starts] = was_on[self.switched]
        self.curves.load(problem, positions, weight * self._hours)

    def load_gains(
        self, problem: Problem, balance: Ints, series: TimeSeries, positions: Ints
    ) -> None:
        """Write each step's gains into the rows `balance`, which are by carrier and position."""
        layout, curves = self._layout, self.curves
        nominal = layout.gain[layout.converters]
        # Unused positions are written too, so that no earlier window leaves a trace.
        gains = np.repeat(nominal[..., None], balance.shape[1], axis=2)
        gains[..., positions] = layout.converter_gains(series)
        taken, pieces = -layout.curve_shares(gains), layout.piece_table
        blocks = [
            (self.output.at, np.arange(len(nominal)), np.ones(len(nominal)), gains),
            (curves.filled.at, pieces["converter"], pieces["input"], taken),
            (curves.running.at, curves.idlers, self._specs["idle_input"][curves.idlers], taken),
        ]
        entries = []
        for columns, owner, factor, per_kw in blocks:
            has_entry = nominal[owner] != 0 if per_kw is gains else nominal[owner] < 0
            k, c = np.nonzero(has_entry & (factor[:, None] != 0))
            entries.append((balance[c], columns[k], factor[k, None] * per_kw[owner[k], c]))
        problem.set_entries(*map(np.concatenate, zip(*entries, strict=True)))

    def output_kw(self, x: Floats, positions: Ints) -> Floats:
        """Return the set-points. A converter that idles gets a tiny one, so that it stays on."""
        kw, specs = x[self.output.at[:, positions]], self._specs[self.switched]
        least = np.maximum(specs["min_kw"], IDLING_SHARE * specs["capacity_kw"])[:, None]
        is_on = x[self.on.at[:, positions]] > 0.5
        kw[self.switched] = is_on * np.maximum(kw[self.switched], least)
        return kw
