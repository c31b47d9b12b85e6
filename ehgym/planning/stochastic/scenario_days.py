"""Days generated to have the moments and correlations of the hub's own days."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ehgym.arrays import Floats, Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.sessions import assign_places
from ehgym.data.site import Site
from ehgym.errors import InputError
from ehgym.planning.periods.calendar import Calendar, with_reachable_targets
from ehgym.planning.periods.linked_days import day_features, in_sequence, kinds_of
from ehgym.planning.periods.period import Period, Periods, whole_days
from ehgym.planning.stochastic.moments import Targets, errors_of, match_moments

CAR_VARIABLES = 4


class ScenarioDays:
    """Generates scenario days for a site by moment matching.

    The variables are the loads and renewables in each time step and, for each fleet, the number of
    EVs and their mean arrival time, stay and energy need. A scenario takes its other time series,
    such as prices, from the most similar real day. It takes its charging sessions from the day with
    the most similar EVs, and shifts them to have its own means.

    On a site that runs on, all series are variables, and each day of the calendar is given to a
    scenario that is like it. That puts the scenarios in a sequence, along which stores carry on.
    """

    def __init__(self, site: Site, hold_out: bool = False) -> None:
        self._site, self._layout = site, FlowLayout(site.hub)
        self._runs_on = site.hub.is_continuous
        self._days = (
            Calendar(site, hold_out).days() if self._runs_on else whole_days(site, hold_out)
        )
        if not self._days:
            raise InputError(f"{site.hub.label} has no whole day to learn scenarios from.")
        self._series = len(site.truth.values) if self._runs_on else site.truth.rows["profile"].stop
        self._fleets = list(self._layout.charger_banks.values())
        samples = np.array([self._variables(day) for day in self._days])
        # A day with no cars says nothing about when they come.
        known = ~np.isnan(samples)
        self._usual = np.nansum(samples, axis=0) / known.sum(axis=0).clip(min=1)
        self._samples = np.where(known, samples, self._usual)
        self._targets = Targets.of(self._samples)

    def draw(self, count: int, seed: int) -> tuple[Periods, dict[str, float]]:
        """Return `count` scenarios, and the errors in their statistics as in `Matched.errors`."""
        matched = match_moments(self._targets, count, seed)
        first_car = self._series * self._site.clock.steps_per_day
        stands_for = np.concatenate([day.stands_for for day in self._days])
        days = []
        for number, variables in enumerate(matched.scenarios, 1):
            like = self._nearest(variables, slice(None))
            values = like.values.copy()
            values[: self._series] = variables[:first_car].reshape(-1, values.shape[1])
            sessions = [like.sessions[:0]]
            for index, chargers in enumerate(self._fleets):
                own = slice(
                    first_car + CAR_VARIABLES * index, first_car + CAR_VARIABLES * (index + 1)
                )
                sessions.append(self._cars(self._nearest(variables, own), chargers, variables[own]))
            label, cars = f"scenario {number}", np.concatenate(sessions)
            days.append(
                replace(like, label=label, values=values, sessions=cars, stands_for=stands_for)
            )
        built = np.array([self._variables(day) for day in days])
        errors = errors_of(np.where(np.isnan(built), self._usual, built), self._targets)
        note = f"{count} scenarios were generated from {len(self._days)} days."
        periods = self._on_calendar(days, built) if self._runs_on else Periods(self._site, days)
        return replace(periods, notes=(note, *matched.notes)), errors

    def are_few(self, count: int) -> bool:
        """Return whether a site that runs on has at most `count` different days."""
        return self._runs_on and bool(kinds_of(day_features(self._days)).max() < count)

    def errors_of_real_days(self) -> dict[str, float]:
        """Return the errors in the statistics if the hub's own days are the scenarios."""
        return errors_of(self._samples, self._targets)

    def _on_calendar(self, scenarios: list[Period], variables: Floats) -> Periods:
        """Give each scenario a nearly equal share of the calendar's days, as like it as possible.

        A calendar with fewer days than there are scenarios is run through several times.
        """
        count = len(scenarios)
        laps = -(-count // len(self._days))
        scale = np.where(self._targets.deviation > 0, self._targets.deviation, 1)
        variables = np.where(np.isnan(variables), self._usual, variables)
        distances = np.tile(
            cdist(self._samples / scale, variables / scale, "sqeuclidean"), (laps, 1)
        )
        places = np.arange(len(distances)) % count
        sequence = places[linear_sum_assignment(distances[:, places])[1]]
        return in_sequence(self._site, self._days * laps, scenarios, sequence)

    def _variables(self, day: Period) -> Floats:
        parts = [day.values[: self._series].ravel()]
        for chargers in self._fleets:
            cars = _at(day.sessions, chargers)
            own = [
                cars["first"],
                cars["end"] - cars["first"],
                cars["owed_kwh"] - cars["arrival_kwh"],
            ]
            parts.append(np.append(len(cars), np.mean(own, axis=1) if len(cars) else [np.nan] * 3))
        return np.concatenate(parts)

    def _nearest(self, variables: Floats, among: slice) -> Period:
        scale = np.where(self._targets.deviation > 0, self._targets.deviation, 1)[among]
        distances = cdist([variables[among] / scale], self._samples[:, among] / scale)
        return self._days[int(distances.argmin())]

    def _cars(self, day: Period, chargers: slice, variables: Floats) -> np.ndarray:
        cars, steps = _at(day.sessions, chargers), day.values.shape[1]
        if not len(cars):
            return cars
        _, arrival, stay, need_kwh = variables
        stays = _moved_to(cars["end"] - cars["first"], stay).clip(min=1)
        cars["first"] = _moved_to(cars["first"], arrival).clip(0, steps - 1)
        ends = cars["first"] + stays
        cars["end"] = ends if self._runs_on else np.minimum(ends, steps)
        needs = cars["owed_kwh"] - cars["arrival_kwh"]
        needs = needs * need_kwh / needs.mean() if needs.mean() > 0 else needs
        cars["arrival_kwh"] = np.clip(cars["owed_kwh"] - needs, 0, cars["capacity_kwh"])
        cars["floor_kwh"] = np.minimum(cars["floor_kwh"], cars["arrival_kwh"])
        cars = with_reachable_targets(cars, self._layout)
        cars = cars[np.argsort(cars["first"], kind="stable")]
        places = np.array(assign_places(cars["first"], cars["end"], chargers.stop - chargers.start))
        cars["flow"] = chargers.start + places
        return cars[places >= 0]


def _at(sessions: np.ndarray, chargers: slice) -> np.ndarray:
    return sessions[(sessions["flow"] >= chargers.start) & (sessions["flow"] < chargers.stop)]


def _moved_to(steps: Ints, mean: float) -> Ints:
    """Shift whole numbers of steps to about that mean. Some move one step more than others."""
    spread = (np.arange(len(steps)) + 0.5) / len(steps)
    return steps + np.floor(mean - steps.mean() + spread).astype(np.int64)
