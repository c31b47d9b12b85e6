"""Hou's joint chance constraint on the availability of the EVs."""

import numpy as np

from ehgym.arrays import Ints
from ehgym.controllers.mpc.evs.deadlines import Deadlines
from ehgym.controllers.mpc.evs.groups import EVGroups, leaving_weights
from ehgym.forecast.arrivals import Cohort
from ehgym.optim.chance import ChanceConstraint
from ehgym.optim.levels import Levels
from ehgym.optim.window import LevelIntervals
from ehgym.sim.situation import Situation


class Patterns(Deadlines):
    """A plan may use only the time steps in which the EV is there in every pattern that is kept.

    -P (there[k, t] + z[k]) <= power[t] <= P (there[k, t] + z[k]),   sum of p[k] z[k] <= risk
    """

    def _plugged_in(self, now: Situation, steps: int) -> EVGroups:
        """Drop the earliest departures, which is optimal once the arrival time is known."""
        table = super()._plugged_in(now, steps).table
        return EVGroups(table, leaving_weights(now, table["deadline"][:, None], steps))

    def _expect(self, now: Situation, group: np.ndarray, cohort: Cohort, steps: int) -> EVGroups:
        group["arrival"], group["due"] = (
            cohort.sessions["arrival"].min(),
            round(cohort.mean("departure")),
        )
        latest = cohort.sessions["departure"].max(keepdims=True)
        return EVGroups(group, leaving_weights(now, latest[None], steps))

    def chances(
        self, now: Situation, intervals: LevelIntervals, model: Levels, cells: Ints
    ) -> list[ChanceConstraint]:
        interval, step = intervals.steps
        constraints = []
        for index, cohort in enumerate(self.expected, len(self.groups) - len(self.expected)):
            stays = np.column_stack([cohort.sessions["arrival"], cohort.sessions["departure"]])
            patterns, pattern_of = np.unique(stays, axis=0, return_inverse=True)
            steps, own = now.step + step[interval == index], cells[interval == index]
            probability = np.bincount(pattern_of.ravel(), cohort.cars) / cohort.cars.sum()
            is_away = (steps < patterns[:, :1]) | (steps >= patterns[:, 1:])
            # If the EV is away too often in a step, an extra pattern of probability 1 forbids it.
            is_closed = (probability[:, None] * is_away).sum(axis=0) > self._risk + 1e-12
            pattern, away = np.nonzero(np.vstack([is_away & ~is_closed, is_closed]))
            # An EV cannot charge and discharge in the same step, so one row limits both.
            powers = np.column_stack([model.charge.at[own[away]], model.discharge.at[own[away]]])
            charger = now.layout.level_table[self.groups["charger"][index]]
            limits_kw = cohort.cars.sum() * np.array(
                [charger["charge_kw"], charger["discharge_kw"]]
            )
            constraints.append(
                ChanceConstraint(
                    columns=powers,
                    weights=np.tile(1 / np.maximum(limits_kw, 1e-3), (len(away), 1)),
                    limit=np.zeros(len(away)),
                    scenario=pattern,
                    probability=np.append(probability, 1.0),
                    risk=self._risk,
                )
            )
        return constraints
