"""Follows a plan of a format-2 hub from one gate to the next."""

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.controllers.mpc.problem import Plan
from ehgym.data.taper import level_before
from ehgym.sim.situation import Cars, Situation


class FollowedPlan:
    """Stores and converters keep to the plan, and so do the EVs that were parked when it was made.

    An EV that comes later follows the cohort that was expected nearest to its arrival.
    """

    def __init__(self, now: Situation, plan: Plan, ev_model: StatedDepartures) -> None:
        self._first, self._kw = now.step, plan.flows_kw()[: now.layout.compact_size]
        self._groups, steps = ev_model.groups, plan.window.series.steps
        self._parked = len(self._groups) - len(ev_model.expected)
        leaders = np.zeros(now.layout.compact_size)
        leaders[self._groups["charger"][: self._parked]] = range(self._parked)
        ev_model.share_out(leaders)
        self._group_at = leaders.astype(np.int64)
        arrivals = [cohort.sessions["arrival"] for cohort in ev_model.expected]
        self._earliest = np.array([own.min() for own in arrivals])
        self._latest = np.array([own.max() for own in arrivals])

        self._to_come_kwh = np.zeros((len(self._groups), steps))
        """The energy that each EV of a group is still to get after each time step."""
        (interval, step), level_kwh = plan.window.intervals.steps, plan.level_kwh
        for index, group in enumerate(self._groups):
            own, levels = step[interval == index], level_kwh[interval == index] / group["count"]
            stays_on = own[-1] == steps - 1
            final = group["target_kwh"] if stays_on else min(levels[-1], group["target_kwh"])
            course = np.interp(range(steps), own, levels, group["arrival_kwh"], final)
            self._to_come_kwh[index] = final - course

    def action(self, now: Situation) -> Floats:
        """Return the action that keeps to the plan in the present step."""
        kw, cars = self._kw[:, now.step - self._first].copy(), now.cars
        wanted_kwh = cars.target_kwh.copy()
        for name, flows in now.layout.charger_banks.items():
            own = np.flatnonzero((cars.flow >= flows.start) & (cars.flow < flows.stop))
            own, index = self._with_groups(cars, own, flows.start)
            groups, to_come = self._groups[index], self._to_come_kwh[index, now.step - self._first]
            planned = np.maximum(groups["target_kwh"] - groups["arrival_kwh"], 0)
            need = np.maximum(cars.target_kwh - cars.arrival_kwh, 0)[own]
            # Only the need is scaled. Swings beyond it, for V2G, stay as planned.
            to_come += np.clip(to_come / np.maximum(planned, 1e-9), 0, 1) * (need - planned)
            # A driver's own word counts for more than the cohort's habits.
            is_stated = now.known_on_arrival(name.removeprefix("fleet."), cars.flow[own])[
                "is_stated"
            ]
            later_steps = (cars.stated_departure - now.step - 1).clip(min=0)
            later_kwh, chargers = (
                later_steps * cars.full_power_kwh,
                now.layout.level_table[cars.flow],
            )
            if chargers["taper_share"].any():
                least_kwh = level_before(chargers, cars.capacity_kwh, cars.target_kwh, later_steps)
                later_kwh = cars.target_kwh - least_kwh
            wanted_kwh[own] -= np.where(is_stated, np.minimum(to_come, later_kwh[own]), to_come)
        chargers, rise_kwh = now.layout.level_table[cars.flow], wanted_kwh - cars.level_kwh
        per_kw = np.where(
            rise_kwh > 0, chargers["kwh_per_charge_kw"], chargers["kwh_per_discharge_kw"]
        )
        kw[cars.flow] = rise_kwh / per_kw
        return now.action_for(kw)

    def _with_groups(self, cars: Cars, own: Ints, first_charger: int) -> tuple[Ints, Ints]:
        """Return those of a fleet's EVs that have a group to follow, and that group."""
        index, is_new = self._group_at[cars.flow[own]], cars.arrival[own] > self._first
        cohorts = np.flatnonzero(self._groups["charger"][self._parked :] == first_charger)
        if not len(cohorts):
            return own[~is_new], index[~is_new]
        arrival = cars.arrival[own, None]
        apart = np.maximum(self._earliest[cohorts] - arrival, arrival - self._latest[cohorts])
        return own, np.where(is_new, self._parked + cohorts[apart.argmin(axis=1)], index)
