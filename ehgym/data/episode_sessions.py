"""Splits the charging sessions at the boundaries of episodes."""

import numpy as np

from ehgym.arrays import record_type
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site

SHORT_TOLERANCE_KWH = 0.1
EPISODE = record_type(ints="first end first_session end_session")
# The part of a charging session that lies in one episode. `source` is its row in `Site.sessions`.
EPISODE_SESSION = record_type(
    floats="capacity_kwh floor_kwh arrival_kwh base_kwh need_kwh owed_kwh short_under_kwh",
    ints="flow arrival first end stated source",
)


def tabulate_sessions(site: Site, layout: FlowLayout) -> tuple[np.ndarray, np.ndarray]:
    """Return a table of the episodes, and one of their charging sessions by first step.

    A session that crosses an episode's boundary has a row in each episode. Each row owes a share of
    the EV's energy need, in proportion to its length.
    """
    edges = site.episodes.edges
    fleets = [_fleet_sessions(site, layout, name) for name in site.hub.fleet]
    sessions = np.concatenate([np.zeros(0, EPISODE_SESSION), *fleets])
    sessions = sessions[np.argsort(sessions["first"], kind="stable")]
    episodes = np.zeros(len(site.episodes), EPISODE)
    episodes["first"], episodes["end"] = edges[:-1], edges[1:]
    offsets = np.searchsorted(sessions["first"], edges)
    episodes["first_session"], episodes["end_session"] = offsets[:-1], offsets[1:]
    return episodes, sessions


def _fleet_sessions(site: Site, layout: FlowLayout, name: str) -> np.ndarray:
    edges, fleet, whole = site.episodes.edges, site.hub.fleet[name], site.sessions[name]
    first_episode = np.searchsorted(edges, np.maximum(whole["arrival"], 0), side="right") - 1
    counts = np.minimum(np.searchsorted(edges, whole["departure"]), len(edges) - 1) - first_episode
    index = np.repeat(np.arange(len(whole)), counts)
    episode = first_episode[index] + np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    whole = whole[index]

    sessions = np.zeros(len(whole), EPISODE_SESSION)
    for field in ("arrival", "stated", "capacity_kwh", "floor_kwh", "arrival_kwh"):
        sessions[field] = whole[field]
    sessions["source"] = index
    sessions["flow"] = layout.components[f"fleet.{name}"].start + whole["charger"]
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
    return sessions
