"""Vehicles that come back with what they left with, less their trip."""

import casadi
import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.optim.model import HubModel
from ehgym.optim.program import Problem, Program, pick


class Trips:
    """level on return = level on leaving - trip + lack, where only an empty battery lacks anything.

    Args:
        leaving: For each trip, the last cell of the session before it.
        first: The first cell of the session after it.
        sessions: That session.
    """

    def __init__(
        self, program: Program, model: HubModel, leaving: Ints, first: Ints, sessions: np.ndarray
    ) -> None:
        self._levels, self._sessions, self.first_cells = model.levels, sessions, first
        self.leaving_cells = leaving
        levels, spec = model.levels, model.layout.level_table[sessions["flow"]]
        self._shortfall_cost = spec["shortfall_cost"]
        self.back, self.lack = (program.variables(name, len(first)) for name in ("back", "lack"))
        program.either_or(self.back.at, self.lack.at)
        level = levels.below.symbol + levels.above.symbol
        self.rows = program.rows(self.back.symbol - self.lack.symbol - pick(level, leaving)).ravel()
        program.rows(
            pick(level, first)
            - casadi.DM(spec["kwh_per_charge_kw"]) * pick(levels.charge.symbol, first)
            + casadi.DM(spec["kwh_per_discharge_kw"]) * pick(levels.discharge.symbol, first)
            - self.back.symbol
        )

        # A vehicle may come back under its floor. It then cannot discharge until it is above it.
        previous = model.index.previous_cell
        following = np.full(len(previous), -1)
        following[previous[previous >= 0]] = np.flatnonzero(previous >= 0)
        has_floor = (spec["discharge_kw"] > 0) & (sessions["floor_kwh"] > 0)
        cells, floor_kwh = [first[has_floor]], [sessions["floor_kwh"][has_floor]]
        while (goes_on := following[cells[-1]] >= 0).any():
            cells.append(following[cells[-1]][goes_on])
            floor_kwh.append(floor_kwh[-1][goes_on])
        guarded, self._floor_kwh = np.concatenate(cells), np.concatenate(floor_kwh)
        self._under = program.variables("under_floor", len(guarded))
        self._floors = program.rows(pick(level, guarded) + self._under.symbol).ravel()
        program.either_or(levels.discharge.at[guarded], self._under.at)

    def load(self, problem: Problem, weight: Floats | float = 1.0) -> None:
        """Write the trips, after the model has been loaded with the sessions of `unbound`."""
        own, dynamics = self._sessions, self._levels.dynamics[self.first_cells]
        problem.row_lower[dynamics], problem.row_upper[dynamics] = -np.inf, np.inf
        problem.row_lower[self.rows] = problem.row_upper[self.rows] = -own["trip_kwh"]
        problem.upper[self.back.at] = own["capacity_kwh"]
        problem.upper[self.lack.at] = own["trip_kwh"]
        problem.cost[self.lack.at] = weight * self._shortfall_cost
        problem.upper[self._under.at] = problem.row_lower[self._floors] = self._floor_kwh
        problem.row_upper[self._floors] = np.inf

    def lack_cost(self, x: Floats) -> Floats:
        """Return the price of what each trip lacks."""
        return x[self.lack.at] * self._shortfall_cost


def unbound(sessions: np.ndarray, returning: Ints) -> np.ndarray:
    """Return the sessions with no level on arrival and no floor where `Trips` sets those."""
    sessions = sessions.copy()
    sessions["arrival_kwh"][returning] = sessions["floor_kwh"][returning] = 0.0
    return sessions
