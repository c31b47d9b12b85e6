"""Retail prices as decisions: their bounds (19), and the limit (20) on the users' bills."""

import math

import numpy as np
from scipy.optimize import brentq

from ehgym.arrays import Floats
from ehgym.data.demand_response import Answer
from ehgym.planning.interval.arithmetic import at_degree, corners
from ehgym.planning.interval.uncertainty import Uncertainty
from ehgym.planning.periods.demand import users_in
from ehgym.planning.periods.period import Periods

MOST_CORNERS = 256
DIGITS = 6


class Retail:
    """Handles retail prices as one flat array: a day's prices for each response with bounds."""

    def __init__(self, periods: Periods, uncertainty: Uncertainty) -> None:
        hub, clock = periods.site.hub, periods.site.clock
        self._users, self.uncertainty = users_in(periods), uncertainty
        self._degree = hub.planning.interval.possibility
        self._hours = periods.step_times_a_year * clock.step_hours
        self._day = math.gcd(24, clock.steps_per_day)
        chosen = {name: own for name, own in hub.response.items() if own.min_price}
        self.names, self._places = list(chosen), [list(hub.response).index(n) for n in chosen]
        self.least = np.repeat([own.min_price for own in chosen.values()], self._day).astype(float)
        self.most = np.repeat([own.max_price for own in chosen.values()], self._day).astype(float)
        days = [self._users.by_step_of_day(own.price or own.base_price) for own in chosen.values()]
        means = np.reshape(days, (len(self.least), clock.steps_per_day // self._day)).mean(axis=1)
        self.given = means.clip(self.least, self.most)
        """The hub file's prices, clipped to the bounds."""
        count = len(uncertainty)
        self._has_few_corners = 2**count <= MOST_CORNERS
        points = (
            corners(count) if self._has_few_corners else np.vstack([np.zeros(count), np.eye(count)])
        )
        self._elasticities = uncertainty.realised(points)[1]

    def named(self, prices: Floats) -> dict[str, list[float]]:
        """Return the day's prices of each response, by its name."""
        return dict(zip(self.names, prices.reshape(-1, self._day).tolist(), strict=True))

    def answer(self, prices: Floats, points: Floats) -> Answer:
        """Return the users' loads at these prices, in each of the realisations `points`."""
        return self._users.answer(self.named(prices), self.uncertainty.realised(points)[1])

    def yearly(self, programme_cost: Floats) -> Floats:
        """Sum a rate per hour, given for each step, over a year."""
        return (programme_cost * self._hours).sum(axis=-1)

    def bill_rises(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest rise in the users' yearly bill, by response."""
        answer = self._users.answer(self.named(prices), self._elasticities)
        rises = -self.yearly(answer.programme_cost)
        if self._has_few_corners:
            return rises.min(axis=0), rises.max(axis=0)
        radius = np.abs(rises[1:] - rises[0]).sum(axis=0)
        return rises[0] - radius, rises[0] + radius

    def excess(self, prices: Floats) -> Floats:
        """Return a number for each response with bounds, which is positive if (20) is violated."""
        return at_degree(*self.bill_rises(prices), self._degree)[self._places]

    def fair(self, prices: Floats) -> Floats:
        """Return the prices, lowered towards their minimum until (20) holds."""
        prices = prices.clip(self.least, self.most).round(DIGITS)
        for own in np.flatnonzero(self.excess(prices) > 0).tolist():
            room = (prices - self.least) * (np.arange(len(prices)) // self._day == own)

            def excess(
                share: float, prices: Floats = prices, room: Floats = room, own: int = own
            ) -> float:
                return float(self.excess(prices - share * room)[own])

            share = 1.0 if excess(1.0) > 0 else brentq(excess, 0, 1, xtol=1e-7)
            # Two units of the last digit make up for the rounding.
            lowered = (prices - share * room - 2 * 10.0**-DIGITS * (room > 0)).round(DIGITS)
            prices = np.maximum(lowered, self.least)
        return prices
