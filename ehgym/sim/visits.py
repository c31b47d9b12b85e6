"""Cuts the cars' stays at the edges of episodes."""

import numpy as np

from ehgym.data.site import Site
from ehgym.sim.layout import FlowLayout
from ehgym.sim.records import EPISODE, VISIT

SHORT_TOLERANCE_KWH = 0.1


def tabulate_visits(site: Site, layout: FlowLayout) -> tuple[np.ndarray, np.ndarray]:
    """The episodes, and all visits in order of their first step."""
    edges = site.episodes.edges
    fleets = [_fleet_visits(site, layout, name) for name in site.hub.fleet]
    visits = np.concatenate([np.zeros(0, VISIT), *fleets])
    visits = visits[np.argsort(visits["first"], kind="stable")]
    episodes = np.zeros(len(site.episodes), EPISODE)
    episodes["first"], episodes["end"] = edges[:-1], edges[1:]
    offsets = np.searchsorted(visits["first"], edges)
    episodes["first_visit"], episodes["end_visit"] = offsets[:-1], offsets[1:]
    return episodes, visits


def _fleet_visits(site: Site, layout: FlowLayout, name: str) -> np.ndarray:
    edges, fleet, stays = site.episodes.edges, site.hub.fleet[name], site.stays[name]
    first_episode = np.searchsorted(edges, np.maximum(stays["arrival"], 0), side="right") - 1
    counts = np.minimum(np.searchsorted(edges, stays["departure"]), len(edges) - 1) - first_episode
    index = np.repeat(np.arange(len(stays)), counts)
    episode = first_episode[index] + np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    stays = stays[index]

    visits = np.zeros(len(stays), VISIT)
    for field in ("arrival", "stated", "capacity_kwh", "floor_kwh", "arrival_kwh"):
        visits[field] = stays[field]
    visits["stay"] = index
    visits["reservoir"] = layout.components[f"fleet.{name}"].start + stays["charger"]
    visits["first"] = np.maximum(stays["arrival"], edges[episode])
    visits["end"] = np.minimum(stays["departure"], edges[episode + 1])
    visits["base_kwh"] = np.minimum(stays["target_kwh"], stays["arrival_kwh"])
    visits["need_kwh"] = stays["target_kwh"] - visits["base_kwh"]

    steps = visits["end"] - visits["first"]
    share_inside = steps / (stays["departure"] - stays["arrival"])
    visits["owed_kwh"] = visits["base_kwh"] + visits["need_kwh"] * share_inside
    full_power_kwh = steps * site.clock.step_hours * fleet.charge_kw * fleet.charge_efficiency
    reachable = np.minimum(visits["owed_kwh"], stays["arrival_kwh"] + full_power_kwh)
    visits["short_under_kwh"] = reachable - SHORT_TOLERANCE_KWH
    return visits
