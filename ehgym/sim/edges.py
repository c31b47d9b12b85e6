"""How the episodes of a continuous site start, and what the states that they end in are worth.

Both come from the best way to run a recent week of training days. That takes an optimisation, so
an episode is prepared only when it is first needed.
"""

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.data.edge_values import KNOTS, edge_values
from ehgym.data.episode_sessions import SHORT_TOLERANCE_KWH
from ehgym.data.layout import FlowLayout
from ehgym.data.reference_week import reference_ends, reference_week
from ehgym.data.site import Site
from ehgym.data.taper import level_after
from ehgym.data.trips import copy_trips
from ehgym.optim.steady_state import ParkedEVs, SteadyState
from ehgym.sim.duty_edges import continue_duties
from ehgym.sim.records import Plant

EDGE_TABLES = (
    "start_kwh",
    "start_units",
    "start_peak_kw",
    "store_values",
    "sessions",
    "ev_values",
    "start_shallow",
    "duty_edges",
)


class Edges:
    """Fills the `EDGE_TABLES` of a plant, episode by episode."""

    def __init__(self, site: Site, layout: FlowLayout, plant: Plant) -> None:
        self._layout, self.plant = layout, plant
        self._reference_ends = reference_ends(site)
        self._is_ready = np.zeros(len(plant.episodes), dtype=bool)

    def prepare(self, site: Site, episodes: Ints) -> None:
        """Make `episodes` ready to be started."""
        if self._is_ready[episodes].all():
            return
        waiting = np.unique(episodes[~self._is_ready[episodes]])
        for end in np.unique(self._reference_ends[waiting]).tolist():
            reference = _Reference(site, self._layout, end)
            for episode in waiting[self._reference_ends[waiting] == end].tolist():
                self._prepare_stores(site, reference, episode)
                self._prepare_sessions(site, reference, episode)
                bounds, duties = self.plant.episodes[episode], self.plant.duty_edges[episode]
                continue_duties(site, self._layout, reference.state.week, bounds, duties)
                self._is_ready[episode] = True

    def _prepare_stores(self, site: Site, reference: "_Reference", episode: int) -> None:
        plant, bounds = self.plant, self.plant.episodes[episode]
        start, end = (reference.position(bounds[key]) for key in ("first", "end"))
        is_given = [level.has_given_start for level in self._layout.primitives.levels]
        level_kwh = np.where(is_given, plant.start_kwh[episode], reference.state.store_kwh(start))
        plant.start_kwh[episode] = level_kwh
        plant.store_values[episode] = edge_values(*reference.store_values(end), level_kwh)
        if len(stores := plant.depths["store"]):
            capacity_kwh = plant.levels["capacity_kwh"][stores].clip(min=1e-9)
            shallow = reference.state.shallow_kwh(start) / capacity_kwh
            is_free = ~np.array(is_given)[stores]
            plant.start_shallow[episode, is_free] = shallow[is_free]
        units = plant.start_units[episode]
        units["is_on"], units["last_kw"], units["locked_steps"] = reference.state.converters(start)
        # A short episode may begin in a month whose peak so far has been paid for.
        if bounds["first"] > max(bounds["billed_from"], plant.months[bounds["first"]]["first"]):
            plant.start_peak_kw[episode] = reference.state.peak_kw

    def _prepare_sessions(self, site: Site, reference: "_Reference", episode: int) -> None:
        bounds, sessions = self.plant.episodes[episode], self.plant.sessions
        rows = np.arange(bounds["first_session"], bounds["end_session"])
        for (name, chargers), fleet in zip(
            self._layout.charger_banks.items(), site.sessions, strict=True
        ):
            own = rows[
                (sessions["flow"][rows] >= chargers.start)
                & (sessions["flow"][rows] < chargers.stop)
            ]
            staying = own[
                (sessions["first"][own] < bounds["end"]) & (sessions["end"][own] > bounds["end"])
            ]
            if len(staying):
                whole = site.sessions[fleet][sessions["source"][staying]]
                level_kwh, knots_kwh, slopes = reference.like(whole, name, bounds["end"])
                self.plant.ev_values[staying] = edge_values(knots_kwh, slopes, level_kwh)
            if sessions["vehicle"][own].any():
                whole = site.sessions[fleet][sessions["source"][own]]
                self._prepare_trips(reference, bounds, own, whole, chargers.start)
            if len(parked := own[sessions["arrival"][own] < bounds["first"]]):
                whole = site.sessions[fleet][sessions["source"][parked]]
                self._start_parked(parked, whole, reference.like(whole, name, bounds["first"])[0])

    def _prepare_trips(
        self, reference: "_Reference", bounds: np.void, rows: Ints, whole: np.ndarray, flow: int
    ) -> None:
        """Let vehicles that are away at an edge carry the surplus that the reference week's do."""
        sessions, own = self.plant.sessions, self.plant.sessions[rows]
        at_start, _ = reference.surplus_on_trips(reference.position(bounds["first"]))
        at_end, price = reference.surplus_on_trips(reference.position(bounds["end"]))
        copy_trips(own, whole, flow)
        for vehicle, surplus_kwh in at_start.items():
            for i in np.flatnonzero(own["vehicle"] == vehicle)[:1]:
                if own["returns"][i] and own["arrival"][i] >= bounds["first"]:
                    level_kwh = whole["arrival_kwh"][i] + surplus_kwh
                    sessions["arrival_kwh"][rows[i]] = min(level_kwh, own["capacity_kwh"][i])
        for vehicle, surplus_kwh in at_end.items():
            is_inside = (own["vehicle"] == vehicle) & (own["first"] < bounds["end"])
            for i in np.flatnonzero(is_inside)[-1:]:
                if own["end"][i] <= bounds["end"]:
                    wanted_kwh = min(own["owed_kwh"][i] + surplus_kwh, own["capacity_kwh"][i])
                    knots_kwh = np.full((1, KNOTS), wanted_kwh)
                    knots_kwh[0, [0, -1]] = 0.0, own["capacity_kwh"][i]
                    slopes = price * (np.arange(KNOTS - 1) == 0)[None]
                    values = edge_values(knots_kwh, slopes, np.array([wanted_kwh]))
                    self.plant.ev_values[rows[i]] = values[0]

    def _start_parked(self, rows: Ints, whole: np.ndarray, level_kwh: Floats) -> None:
        """Start EVs at `level_kwh`, and forgive what only that start puts out of their reach."""
        sessions = self.plant.sessions
        evs = self._layout.level_table[sessions["flow"][rows]], whole["capacity_kwh"]
        from_arrival = level_after(
            *evs, whole["arrival_kwh"], whole["departure"] - whole["arrival"]
        )
        from_edge = level_after(*evs, level_kwh, whole["departure"] - sessions["first"][rows])
        reachable_kwh = np.minimum(whole["target_kwh"], from_arrival)
        forgiven_kwh = np.maximum(reachable_kwh - from_edge, 0)
        sessions["arrival_kwh"][rows] = level_kwh
        sessions["owed_kwh"][rows] = whole["target_kwh"] - forgiven_kwh
        sessions["short_under_kwh"][rows] = reachable_kwh - forgiven_kwh - SHORT_TOLERANCE_KWH


class _Reference:
    """One reference week's optimum, with the values that have been worked out from it."""

    def __init__(self, site: Site, layout: FlowLayout, end: int) -> None:
        self._site, self._layout = site, layout
        self.state = SteadyState(site, layout, reference_week(site, end))
        self.surplus_on_trips = cache(self.state.surplus_on_trips)
        self._store_values: dict[int, tuple[Floats, Floats]] = {}
        self._parked: dict[tuple[str, int], ParkedEVs] = {}

    def position(self, step: int) -> int:
        return self.state.week.position(self._site, step)

    def store_values(self, position: int) -> tuple[Floats, Floats]:
        if position not in self._store_values:
            self._store_values[position] = self.state.store_values(position)
        return self._store_values[position]

    def like(self, sessions: np.ndarray, bank: str, edge: int) -> tuple[Floats, Floats, Floats]:
        """Return the level, the knots and the slopes of EVs that are parked across step `edge`.

        Each EV takes after the most similar one of the reference week. Only what is known on
        arrival is compared, so the level does not give the real departure away.
        """
        key, chargers = (bank, self.position(edge)), self._layout.charger_banks[bank]
        if key not in self._parked:
            self._parked[key] = self.state.parked_evs(key[1], chargers)
        step_kwh, models = self._layout.full_power_kwh[chargers.start], self._parked[key]
        if len(models.sessions):
            level_kwh, knots_kwh, slopes = _after_models(sessions, edge, models, step_kwh)
        else:
            level_kwh, knots_kwh, slopes = self._evenly(sessions, edge, chargers.start)
        floor_kwh, capacity_kwh = sessions["floor_kwh"], sessions["capacity_kwh"]
        most_kwh = level_after(
            self._layout.level_table[[chargers.start]],
            capacity_kwh,
            sessions["arrival_kwh"],
            edge - sessions["arrival"],
        )
        knots_kwh = np.sort(knots_kwh.clip(floor_kwh[:, None], capacity_kwh[:, None]), axis=1)
        knots_kwh[:, 0], knots_kwh[:, -1] = floor_kwh, capacity_kwh
        return level_kwh.clip(floor_kwh, np.minimum(most_kwh, capacity_kwh)), knots_kwh, slopes

    def _evenly(self, sessions: np.ndarray, edge: int, flow: int) -> tuple[Floats, Floats, Floats]:
        """With no EV to take after, assume even charging over the stay, at the mean price."""
        layout, spec = self._layout, self._layout.level_table[flow]
        prices = self.state.week.series.full_price(self._site.hub.carbon_price_per_tonne)
        prices = prices[layout.carrier_of[layout.supplies] == spec["carrier"]]
        per_kwh = self._site.clock.step_hours / spec["kwh_per_charge_kw"]
        price = np.clip(
            prices.mean() * per_kwh if prices.size else np.inf, 0, spec["shortfall_cost"]
        )
        stated_steps = np.maximum(sessions["stated"], edge) - sessions["arrival"]
        level_kwh = (
            sessions["arrival_kwh"]
            + _need_kwh(sessions) * (edge - sessions["arrival"]) / stated_steps
        )
        knots_kwh = np.repeat(sessions["target_kwh"][:, None], KNOTS, axis=1)
        slopes = np.zeros((len(sessions), KNOTS - 1))
        slopes[:, 0] = price
        return level_kwh, knots_kwh, slopes


def _need_kwh(sessions: np.ndarray) -> Floats:
    return np.maximum(sessions["target_kwh"] - sessions["arrival_kwh"], 0)


def _after_models(
    sessions: np.ndarray, edge: int, models: ParkedEVs, step_kwh: float
) -> tuple[Floats, Floats, Floats]:
    def features(own: np.ndarray, now: int) -> Floats:
        stated = (own["stated"] - now) * own["is_stated"]
        return np.column_stack([own["arrival"] - now, stated, _need_kwh(own) / step_kwh])

    distances = np.abs(features(sessions, edge)[:, None] - features(models.sessions, 0)).sum(axis=2)
    nearest = distances.argmin(axis=1)  # the models are sorted, so a tie has one answer
    model = models.sessions[nearest]
    levels_kwh = np.column_stack([models.level_kwh, models.knots_kwh])[nearest]
    # The part of the need that the model has received is scaled. V2G's swings beyond it are kept.
    gained_kwh, model_need_kwh = (
        levels_kwh - model["arrival_kwh"][:, None],
        _need_kwh(model)[:, None],
    )
    share = np.where(
        model_need_kwh > 0, gained_kwh / np.maximum(model_need_kwh, 1e-9), gained_kwh >= 0
    )
    levels_kwh = sessions["arrival_kwh"][:, None] + gained_kwh
    levels_kwh += share.clip(0, 1) * (_need_kwh(sessions)[:, None] - model_need_kwh)
    return levels_kwh[:, 0], levels_kwh[:, 1:], models.slopes[nearest]


_BY_SITE: "WeakKeyDictionary[Site, Edges]" = WeakKeyDictionary()


def shared_edges(site: Site, layout: FlowLayout, plant: Plant) -> tuple[Edges, Plant]:
    """Return the site's edges, and `plant` with their tables. Simulators of one site share them."""
    if site not in _BY_SITE:
        _BY_SITE[site] = Edges(site, layout, plant)
    edges = _BY_SITE[site]
    return edges, plant._replace(**{name: getattr(edges.plant, name) for name in EDGE_TABLES})
