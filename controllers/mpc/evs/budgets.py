"""The chance constraint that lets a plan choose in which hours an EV may be unready."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.controllers.mpc.evs.deadlines import NO_EV, Deadlines
from ehgym.controllers.mpc.evs.groups import EVGroups
from ehgym.data.episode_sessions import SHORT_TOLERANCE_KWH
from ehgym.data.taper import level_after
from ehgym.optim.chance import ChanceConstraint
from ehgym.optim.levels import Levels
from ehgym.optim.window import LevelIntervals
from ehgym.sim.situation import Situation

# The risk that an EV has used so far, and the last hour after its arrival that has been counted.
ACCOUNT = np.dtype([("arrival", "i8"), ("paid_hour", "i8"), ("spent", "f8")])


class Budgets(Deadlines):
    """Treats each hour in which an EV may leave as a scenario.

    Each EV has a risk budget for its whole charging session. Every hour in which it is not ready
    uses up the probability that it leaves in that hour.
    """

    def __init__(
        self, now: Situation, horizon: int, risk: float, joint: bool, convex: bool
    ) -> None:
        super().__init__(now, horizon, risk, joint)
        self._convex = convex
        self._accounts = np.zeros(len(self._promises), ACCOUNT)
        self._accounts["arrival"] = NO_EV
        self._hour_steps = max(round(1 / now.clock.step_hours), 1)

    def _beliefs(self, now: Situation, flows: Ints) -> list[np.ndarray]:
        cars, accounts = now.cars, self._accounts[flows]
        accounts[accounts["arrival"] != cars.arrival] = (0, -1, 0.0)
        accounts["arrival"] = cars.arrival
        waited = now.step - np.maximum(cars.arrival, now.episode.start)
        chargers = now.layout.level_table[cars.flow]
        reachable_kwh = level_after(chargers, cars.capacity_kwh, cars.arrival_kwh, waited)
        ready_kwh = np.minimum(cars.target_kwh, reachable_kwh) - SHORT_TOLERANCE_KWH
        hour = (now.step - cars.arrival) // self._hour_steps
        for car in np.flatnonzero((cars.level_kwh < ready_kwh) & (hour > accounts["paid_hour"])):
            accounts["spent"][car] += self._chance_by_hour(flows[car], hour[car] + 1)[hour[car]]
            accounts["paid_hour"][car] = hour[car]
        self._accounts[flows] = accounts
        return [*super()._beliefs(now, flows), accounts["spent"].view("i8"), accounts["paid_hour"]]

    def _plugged_in(self, now: Situation, steps: int) -> EVGroups:
        groups = super()._plugged_in(now, steps)
        groups.table["late_cost"] = 0.0
        return groups

    def _chance_by_hour(self, flow: int, hours: int) -> Floats:
        """Return the probability of leaving in each hour after arrival.

        It is never zero, and it is one for hours beyond the longest stay that was sampled.
        """
        promise = self._promises[flow]
        stays = promise["departures"][: promise["samples"]] - promise["arrival"]
        counts = np.bincount(stays // self._hour_steps, minlength=hours)
        chance = np.maximum(counts, 0.5) / len(stays)
        chance[stays[-1] // self._hour_steps + 1 :] = 1.0
        return chance

    def chances(
        self, now: Situation, intervals: LevelIntervals, model: Levels, cells: Ints
    ) -> list[ChanceConstraint]:
        interval, step = intervals.steps
        constraints = []
        for index, group in enumerate(self.groups[: len(self.groups) - len(self.expected)]):
            flow, own = group["charger"], interval == index
            account, leaves_at = self._accounts[flow], now.step + step[own] + 1
            hour = (leaves_at - group["arrival"]) // self._hour_steps
            chance = self._chance_by_hour(flow, hour[-1] + 1)
            chance[hour[-1]] = min(chance[hour[-1] :].sum(), 1)
            waited = leaves_at - max(group["arrival"], now.episode.start)
            reachable_kwh = level_after(
                now.layout.level_table[[flow]], group["capacity_kwh"], group["arrival_kwh"], waited
            )
            ready_kwh = np.minimum(
                intervals.table["target_kwh"][index], group["count"] * reachable_kwh
            )
            unpaid = hour > account["paid_hour"]
            if unpaid.any():
                hours, scenario = np.unique(hour[unpaid], return_inverse=True)
                levels = np.column_stack([model.below.at[cells[own]], model.above.at[cells[own]]])
                budget = max(self._promises["budget"][flow] - account["spent"], 0.0)
                constraints.append(
                    ChanceConstraint(
                        columns=levels[unpaid],
                        weights=-np.ones((unpaid.sum(), 2)),
                        limit=-ready_kwh[unpaid],
                        scenario=scenario,
                        probability=chance[hours],
                        risk=budget if budget < chance[hours].sum() or not self._convex else 0.0,
                        convex=self._convex,
                        excess_cost=self.late_cost * len(hour),
                    )
                )
        return constraints
