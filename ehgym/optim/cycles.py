"""Periods that repeat: each one's last step leads into its own first step.

A store then ends a period at the level that it began with, an engine that runs at both ends is
never started, and an EV that is parked at the end goes on charging at the start.
"""

from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Ints
from ehgym.data.layout import FlowLayout
from ehgym.data.trips import trips_between
from ehgym.optim.index import NONE, ModelIndex
from ehgym.optim.model import HubModel
from ehgym.optim.program import Program
from ehgym.optim.trips import Trips, unbound
from ehgym.optim.window import INTERVAL, LevelIntervals, Window


@dataclass(frozen=True)
class Cycles:
    """The levels of repeating periods that are laid end to end.

    The stores' intervals come first, by store and then by period. Then come the sessions', with
    one interval for each time that a session passes through its period.
    """

    edges: Ints
    intervals: LevelIntervals
    follows: Ints
    """For each interval, the one whose last level it starts from, or `NONE`."""
    session_of: Ints
    """For each interval, its row among the sessions, or `NONE` for a store's."""
    last_of_session: Ints
    """For each session, the interval in which the EV leaves."""
    trips: Ints
    """The sessions before and after each trip, in two rows."""

    @classmethod
    def of(cls, layout: FlowLayout, edges: Ints, sessions: np.ndarray) -> "Cycles":
        """Lay out the periods between `edges`. A session's `end` may lie beyond its period."""
        stores = _store_intervals(layout, edges)
        period = np.searchsorted(edges, sessions["first"], side="right") - 1
        trips = trips_between(sessions, period, np.diff(edges))
        sessions = unbound(sessions, trips[1])
        first, length = edges[period], np.diff(edges)[period]
        passes = (sessions["end"] - 1 - first) // length + 1
        session = np.repeat(np.arange(len(sessions)), passes)
        number = np.arange(len(session)) - (np.cumsum(passes) - passes)[session]
        own, first, length = sessions[session], first[session], length[session]

        evs, chargers = np.zeros(len(session), INTERVAL), layout.chargers
        evs["flow"], evs["count"] = own["flow"], 1
        # The charger may hold another EV at the period's start, so each pass has a row of its own.
        evs["level_row"] = own["flow"] + number * (chargers.stop - chargers.start)
        evs["first"] = np.where(number == 0, own["first"], first)
        evs["end"] = np.minimum(own["end"] - number * length, first + length)
        evs["level_kwh"], evs["target_kwh"] = own["arrival_kwh"] * (number == 0), own["owed_kwh"]
        evs["low_kwh"], evs["high_kwh"] = own["floor_kwh"], own["capacity_kwh"]
        evs["capacity_kwh"], evs["finish_kwh"] = own["capacity_kwh"], own["owed_kwh"]
        is_last = number == passes[session] - 1
        shortfall_cost = layout.level_table["shortfall_cost"][own["flow"]] * is_last

        place = len(stores) + np.arange(len(evs))
        return cls(
            edges=edges,
            intervals=LevelIntervals.due_at_end(stores, np.zeros(len(stores)))
            + LevelIntervals.due_at_end(evs, shortfall_cost),
            follows=np.append(np.arange(len(stores)), np.where(number > 0, place - 1, NONE)),
            session_of=np.append(np.full(len(stores), NONE), session),
            last_of_session=place[is_last],
            trips=trips,
        )

    def add_trips(self, program: Program, model: HubModel, sessions: np.ndarray) -> Trips | None:
        """Link the sessions of each vehicle in `model`, if any vehicle makes a trip."""
        before, after = self.trips
        if not len(after):
            return None
        leaving = self.last_cells[self.last_of_session[before]]
        first = np.append(0, self.last_cells + 1)[np.searchsorted(self.session_of, after)]
        return Trips(program, model, leaving, first, sessions[after])

    def opened(self, stores: Ints) -> "Cycles":
        """Return the same periods, in which `stores` do not start from their own last level."""
        is_open = (self.session_of == NONE) & np.isin(self.intervals.table["flow"], stores)
        return replace(self, follows=np.where(is_open, NONE, self.follows))

    @property
    def last_cells(self) -> Ints:
        """For each interval, the cell of its last step in the model of `index`."""
        table = self.intervals.table
        return np.cumsum(table["end"] - table["first"]) - 1

    def index(self, window: Window) -> ModelIndex:
        """Return the index of a model for `window`, which holds these intervals."""
        index, table = ModelIndex.fitted(window), self.intervals.table
        previous_position, previous_cell = (
            index.previous_position.copy(),
            index.previous_cell.copy(),
        )
        previous_position[self.edges[:-1]] = self.edges[1:] - 1
        first_cells, goes_on = (
            self.last_cells - (table["end"] - table["first"]) + 1,
            self.follows != NONE,
        )
        previous_cell[first_cells[goes_on]] = self.last_cells[self.follows[goes_on]]
        return replace(index, previous_position=previous_position, previous_cell=previous_cell)


def _store_intervals(layout: FlowLayout, edges: Ints) -> np.ndarray:
    stores = layout.level_table[layout.stores]
    table = np.zeros((len(stores), len(edges) - 1), INTERVAL)
    table["level_row"] = table["flow"] = np.arange(len(stores))[:, None]
    table["first"], table["end"], table["count"] = edges[:-1], edges[1:], 1
    table["low_kwh"], table["high_kwh"] = stores["low_kwh"][:, None], stores["high_kwh"][:, None]
    return table.ravel()
