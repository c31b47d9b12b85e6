"""How users respond to retail prices: equations (3) to (9) and (16) of Wang et al."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.data.clock import Clock
from ehgym.data.sources import by_step_of_day
from ehgym.data.time_series import TimeSeries
from ehgym.hub import Hub


class Answer(NamedTuple):
    """The loads after users have responded, and what that costs the operator.

    The last axis of each array is the time step. Several sets of elasticities add a leading axis.
    """

    load_kw: Floats
    programme_cost: Floats
    """The cost per hour of each demand response programme."""
    is_clipped: bool
    """Whether some part of a load would have fallen under zero."""

    def laid_on(self, series: TimeSeries) -> TimeSeries:
        """Return a copy of `series` with these loads and programme costs."""
        answered = series.with_values(series.values.copy())
        answered.load_kw[:], answered.programme_cost[:] = self.load_kw, self.programme_cost
        return answered


def answering_loads(hub: Hub) -> list[int]:
    """Return the indices of the loads that some demand response programme changes."""
    named = {name for own in hub.response.values() for name in (own.load, own.substitute)}
    return [place for place, name in enumerate(hub.load) if name in named]


class Users:
    """Computes the hub's demand response over some stretches of its span, laid end to end.

    The "other hours" of equation (5) are taken to be the 23 hours before, so no load depends on a
    later one. A stretch therefore needs a day of history. Loads that `repeat` daily use the
    stretch's first day for that, and the others hold the value of its first step.
    """

    def __init__(
        self,
        hub: Hub,
        clock: Clock,
        base_kw: Floats,
        stretches: Sequence[tuple[int, int]],
        repeat: Bools,
    ) -> None:
        self._hub, self._clock, self._base_kw, self._repeat = hub, clock, base_kw, repeat
        day = np.arange(clock.steps_per_day)
        steps_of_day, repeated, held, done = [], [], [], 0
        for first, steps in stretches:
            steps_of_day += [
                (clock.step_of_day[first] + day) % len(day),
                clock.step_of_day[first : first + steps],
            ]
            repeated += [done + np.minimum(day, steps - 1), done + np.arange(steps)]
            held += [np.full(len(day), done), done + np.arange(steps)]
            done += steps
        self._all_steps_of_day = np.concatenate(steps_of_day)
        self._all_steps = np.concatenate(held), np.concatenate(repeated)
        is_own = np.repeat([False, True] * len(stretches), [len(part) for part in steps_of_day])
        self._own, self._steps_of_day = np.flatnonzero(is_own), self._all_steps_of_day[is_own]
        into_the_hour = self._steps_of_day * clock.step_hours % 1 if clock.step_hours < 1 else 0.0
        self._hour_begins = self._own - into_the_hour / clock.step_hours
        self._days: dict[tuple[str, str], Floats] = {}

    def _day(self, name: str, key: str) -> Floats:
        if (name, key) not in self._days:
            self._days[name, key] = self.by_step_of_day(getattr(self._hub.response[name], key))
        return self._days[name, key]

    def by_step_of_day(self, given: Any) -> Floats:
        """Return the value, in each step of the day, of a number or of a list that covers a day."""
        day = np.ravel(given).astype(float)
        if self._clock.steps_per_day % len(day) or self._clock.wall[0] % self._clock.step_seconds:
            return by_step_of_day(day.tolist(), self._clock)
        return day.repeat(self._clock.steps_per_day // len(day))

    def answer(
        self, prices: Mapping[str, Any] | None = None, elasticities: Floats | None = None
    ) -> Answer:
        """Return the users' response. By default, prices and mean elasticities are the hub's.

        The last two axes of `elasticities` are the programme and the kind: own, cross or fungible.
        """
        responses, loads = self._hub.response, list(self._hub.load)
        if elasticities is None:
            elasticities = np.reshape([own.bands for own in responses.values()], (-1, 3, 2)).mean(2)
        cases, steps = elasticities.shape[:-2], self._base_kw.shape[1]
        load_kw = np.tile(self._base_kw, (*cases, 1, 1))
        cost, is_clipped = np.zeros((*cases, len(responses), steps)), False
        for r, (name, response) in enumerate(responses.items()):
            own, cross, fungible = np.moveaxis(elasticities[..., r, :, None], -2, 0)
            day = self.by_step_of_day(
                (prices or {}).get(name, response.price or response.base_price)
            )
            row, price = loads.index(response.load), day[self._steps_of_day]

            def by_step(key: str, name: str = name) -> Floats:
                return self._day(name, key)[self._steps_of_day]

            shiftable_kw = self._base_kw[row] * by_step("shiftable_share")
            fungible_kw = self._base_kw[row] * by_step("fungible_share")
            own_kw, others_kw = self._pressures(name, row, day)
            wanted_kw = own * own_kw + cross * others_kw
            shifted_kw = np.maximum(wanted_kw, -shiftable_kw)
            is_clipped |= bool((shifted_kw != wanted_kw).any())
            changed_kw = np.zeros_like(shifted_kw)
            if response.substitute:
                other, other_price = loads.index(response.substitute), by_step("substitute_price")
                most_kw = self._base_kw[other] * by_step("substitute_share") / response.substitution
                wanted_kw = fungible_kw * fungible * (price / other_price - 1)
                changed_kw = np.clip(wanted_kw, -fungible_kw, most_kw)
                is_clipped |= bool((changed_kw != wanted_kw).any())
                load_kw[..., other, :] -= response.substitution * changed_kw
                cost[..., r, :] += other_price * response.substitution * changed_kw
            load_kw[..., row, :] += shifted_kw + changed_kw
            cost[..., r, :] += (by_step("base_price") - price) * (shiftable_kw + fungible_kw)
            cost[..., r, :] -= price * (shifted_kw + changed_kw)
        return Answer(load_kw.clip(min=0), cost, is_clipped)

    def _pressures(self, name: str, row: int, prices: Floats) -> tuple[Floats, Floats]:
        """Return the shiftable load times the relative rise of its price.

        The first array is for the step itself, and the second is the sum over the other hours.
        """
        rise = self._day(name, "shiftable_share") * (prices / self._day(name, "base_price") - 1)
        kw = (
            self._base_kw[row, self._all_steps[int(self._repeat[row])]]
            * rise[self._all_steps_of_day]
        )
        hours, own_kw = self._clock.step_hours, kw[self._own]
        sums, block = np.append(0.0, np.cumsum(kw)) * hours, max(hours, 1.0)
        until, since = (
            np.interp(self._hour_begins - back, np.arange(len(sums)), sums)
            for back in (0, (24 - block) / hours)
        )
        return own_kw, until - since + (block - 1) * own_kw
