"""Splits the charging sessions at the boundaries of episodes."""

import numpy as np

from ehgym.arrays import Ints, record_type
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site

SHORT_TOLERANCE_KWH = 0.1
EPISODE = record_type(ints="first end billed_from billed_to first_session end_session")
# The part of a charging session that lies in one episode. `source` is its row in `Site.sessions`.
EPISODE_SESSION = record_type(
    floats="capacity_kwh floor_kwh arrival_kwh base_kwh need_kwh owed_kwh short_under_kwh",
    ints="flow arrival first end stated source",
)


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
    order = np.lexsort((sessions["first"], episode))
    offsets = np.searchsorted(episode[order], np.arange(len(bounds) + 1))
    episodes["first_session"], episodes["end_session"] = offsets[:-1], offsets[1:]
    return episodes, sessions[order]


def _rows_for(site: Site, layout: FlowLayout, name: str, index: Ints) -> np.ndarray:
    """Return rows for a fleet's sessions in `index`, with the fields that no edge changes."""
    whole, sessions = site.sessions[name][index], np.zeros(len(index), EPISODE_SESSION)
    for field in ("arrival", "stated", "capacity_kwh", "floor_kwh", "arrival_kwh"):
        sessions[field] = whole[field]
    sessions["source"] = index
    sessions["flow"] = layout.components[f"fleet.{name}"].start + whole["charger"]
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
    full_power_kwh = (whole["departure"] - whole["arrival"]) * layout.full_power_kwh[
        sessions["flow"]
    ]
    reachable = np.minimum(whole["target_kwh"], whole["arrival_kwh"] + full_power_kwh)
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
    reachable = np.minimum(sessions["owed_kwh"], whole["arrival_kwh"] + full_power_kwh)
    sessions["short_under_kwh"] = reachable - SHORT_TOLERANCE_KWH
    return sessions, episode
