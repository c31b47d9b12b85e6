"""Splits the charging sessions at the boundaries of episodes."""

import numpy as np

from ehgym.arrays import Floats, Ints, record_type
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.data.taper import level_after
from ehgym.data.trips import copy_trips, trips_between

SHORT_TOLERANCE_KWH = 0.1
EPISODE = record_type(ints="first end billed_from billed_to first_session end_session")
# The part of a charging session that lies in one episode. `source` is its row in `Site.sessions`.
EPISODE_SESSION = record_type(
    floats="capacity_kwh floor_kwh arrival_kwh base_kwh need_kwh owed_kwh short_under_kwh",
    ints="flow arrival first end stated source",
)
# A charger may give less than its minimum in the step that ends at `finish_kwh`. Vehicles that make
# trips are numbered from 1. One that `returns` brings what it left with, less `trip_kwh`.
ADDED = record_type(floats="finish_kwh trip_kwh", ints="vehicle returns")
EPISODE_SESSION = np.dtype(EPISODE_SESSION.descr + ADDED.descr)


def tabulate_sessions(site: Site, layout: FlowLayout) -> tuple[np.ndarray, np.ndarray]:
    """Return a table of the episodes, and one of their charging sessions by first step.

    A session that crosses an episode's boundary has a row in each episode.
    """
    bounds = site.episodes.all_bounds
    episodes = np.zeros(len(bounds), EPISODE)
    episodes["first"], episodes["end"] = bounds.T
    billed = [site.episodes.billed_bounds(episode) for episode in range(len(bounds))]
    episodes["billed_from"], episodes["billed_to"] = np.transpose(billed)
    tabulate = _whole_sessions if site.hub.is_continuous else _cut_sessions
    sessions, episode = np.zeros(0, EPISODE_SESSION), np.zeros(0, dtype=np.int64)
    for name in site.hub.fleet:
        own, own_episode = tabulate(site, layout, name)
        sessions, episode = np.append(sessions, own), np.append(episode, own_episode)
    if sessions["vehicle"].any():
        _keep_trips_within(site, sessions, episode)
    order = np.lexsort((sessions["first"], episode))
    offsets = np.searchsorted(episode[order], np.arange(len(bounds) + 1))
    episodes["first_session"], episodes["end_session"] = offsets[:-1], offsets[1:]
    return episodes, sessions[order]


def _keep_trips_within(site: Site, sessions: np.ndarray, episode: Ints) -> None:
    """Number the vehicles from 1, and let each return only from a session of the same episode."""
    sessions["vehicle"] = np.unique(np.append(0, sessions["vehicle"]), return_inverse=True)[1][1:]
    before, after = trips_between(sessions, episode)
    # In format 1, a session that began before the episode gets only a share of its need.
    is_whole = site.hub.is_continuous | (sessions["arrival"] == sessions["first"])[before]
    sessions["returns"] = np.isin(np.arange(len(sessions)), after[is_whole])


def most_after(layout: FlowLayout, sessions: np.ndarray, steps: Ints) -> Floats:
    """Return each EV's level after `steps` time steps of the fastest charging from its arrival."""
    chargers = layout.level_table[sessions["flow"]]
    return level_after(chargers, sessions["capacity_kwh"], sessions["arrival_kwh"], steps)


def _rows_for(site: Site, layout: FlowLayout, name: str, index: Ints) -> np.ndarray:
    """Return rows for a fleet's sessions in `index`, with the fields that no edge changes."""
    whole, sessions = site.sessions[name][index], np.zeros(len(index), EPISODE_SESSION)
    for field in ("arrival", "stated", "capacity_kwh", "floor_kwh", "arrival_kwh"):
        sessions[field] = whole[field]
    sessions["source"], sessions["finish_kwh"] = index, whole["target_kwh"]
    sessions["flow"] = layout.components[f"fleet.{name}"].start + whole["charger"]
    copy_trips(sessions, whole, layout.components[f"fleet.{name}"].start)
    return sessions


def _whole_sessions(site: Site, layout: FlowLayout, name: str) -> tuple[np.ndarray, Ints]:
    """Return the rows of a continuous site, and their episodes. Each keeps its real departure.

    The EVs that arrive just as an episode ends are listed too, for its last observation. The level
    of those that are parked when it starts is left to the simulator's edges.
    """
    whole, bounds = site.sessions[name], site.episodes.all_bounds
    longest = (whole["departure"] - whole["arrival"]).max(initial=0)
    places = np.searchsorted(whole["arrival"], bounds + np.array([-longest, 1]))
    parts = [
        low + np.flatnonzero(whole["departure"][low:high] > first)
        for (low, high), first in zip(places, bounds[:, 0], strict=True)
    ]
    index, episode = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    sessions, whole = _rows_for(site, layout, name, index), whole[index]
    sessions["first"] = np.maximum(whole["arrival"], bounds[episode, 0])
    sessions["end"] = whole["departure"]
    sessions["base_kwh"] = sessions["owed_kwh"] = whole["target_kwh"]
    most_kwh = most_after(layout, sessions, whole["departure"] - whole["arrival"])
    reachable = np.minimum(whole["target_kwh"], most_kwh)
    sessions["short_under_kwh"] = reachable - SHORT_TOLERANCE_KWH
    return sessions, episode


def _cut_sessions(site: Site, layout: FlowLayout, name: str) -> tuple[np.ndarray, Ints]:
    """Return the rows of a format-1 hub, and their episodes. Each owes its share of the need."""
    edges, fleet, whole = site.episodes.edges, site.hub.fleet[name], site.sessions[name]
    first_episode = np.searchsorted(edges, np.maximum(whole["arrival"], 0), side="right") - 1
    counts = np.minimum(np.searchsorted(edges, whole["departure"]), len(edges) - 1) - first_episode
    index = np.repeat(np.arange(len(whole)), counts)
    episode = first_episode[index] + np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    sessions, whole = _rows_for(site, layout, name, index), whole[index]
    sessions["first"] = np.maximum(whole["arrival"], edges[episode])
    sessions["end"] = np.minimum(whole["departure"], edges[episode + 1])
    sessions["base_kwh"] = np.minimum(whole["target_kwh"], whole["arrival_kwh"])
    sessions["need_kwh"] = whole["target_kwh"] - sessions["base_kwh"]

    steps = sessions["end"] - sessions["first"]
    share_inside = steps / (whole["departure"] - whole["arrival"])
    sessions["owed_kwh"] = sessions["base_kwh"] + sessions["need_kwh"] * share_inside
    full_power_kwh = steps * site.clock.step_hours * fleet.charge_kw * fleet.charge_efficiency
    most_kwh = whole["arrival_kwh"] + full_power_kwh
    if fleet.taper_from_soc < 1:
        most_kwh = most_after(layout, sessions, steps)
    reachable = np.minimum(sessions["owed_kwh"], most_kwh)
    # An EV that came before the episode is shown a share of its need, by its stated departure.
    stated = np.maximum(whole["stated"], sessions["first"] + 1)
    shown_kwh = sessions["need_kwh"] * (stated - sessions["first"]) / (stated - whole["arrival"])
    sessions["finish_kwh"] = sessions["base_kwh"] + shown_kwh
    sessions["short_under_kwh"] = reachable - SHORT_TOLERANCE_KWH
    return sessions, episode
