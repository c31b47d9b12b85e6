"""Parties: cars that a plan treats as one, with the chances of their leaving in each step."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.optim.window import HOLDING, Holdings
from ehgym.sim.situation import Situation

TIE_BREAK = 1e-4
PLANNED_SHARE = 0.97
"""A party is planned for until this share of it has left."""

# Energies are per car, and `arrival`, `due` and `deadline` are steps of the span.
PARTY = np.dtype(
    [(name, "i8") for name in ("lane", "reservoir", "charger", "arrival", "due", "deadline")]
    + [(name, "f8") for name in ("count", "late_cost")]
    + [(f"{name}_kwh", "f8") for name in ("level", "arrival", "target", "floor", "capacity")]
)


@dataclass(frozen=True)
class Parties:
    """`leaving[p, k]` weighs party `p` leaving `k` steps from now, or for the last `k`, later.

    Its target is what it would be owed if it left at step `due`. From step `deadline` on, each
    missing kWh costs `late_cost` per step.
    """

    table: np.ndarray
    leaving: Floats

    @classmethod
    def joined(cls, parts: list["Parties"]) -> "Parties":
        # As plain words, since NumPy is slow to join structured arrays.
        table = np.concatenate([part.table.view("i8") for part in parts]).view(PARTY)
        return cls(table, np.concatenate([part.leaving for part in parts]))

    def holdings(self, now: Situation, price: Floats) -> Holdings:
        """The parties in a plan, where a kWh of each carrier is worth `price` in each step."""
        parties, steps = self.table, self.leaving.shape[1] - 1
        chargers, step = now.layout.reservoir_table[parties["charger"]], np.arange(steps)
        first = np.maximum(parties["arrival"] - now.step, 0)[:, None]
        deadline = (parties["deadline"] - now.step)[:, None]

        leaving = self.leaving[:, 1:] * (step >= first)
        overdue = np.flatnonzero(leaving.sum(axis=1) == 0)
        leaving[overdue, first[overdue, 0]] = 1.0
        gone = np.cumsum(leaving, axis=1) / leaving.sum(axis=1, keepdims=True)
        last = (gone < PLANNED_SHARE).sum(axis=1, keepdims=True)
        gone[step >= last] = 1.0
        absent = np.pad(gone[:, :-1], ((0, 0), (1, 0)))
        shortfall_cost = (gone - absent) * chargers["shortfall_cost"][:, None]
        shortfall_cost += (step >= np.minimum(deadline - 1, last)) * parties["late_cost"][:, None]

        # The balance counts a party as present to the end, so the worth of flows after it may
        # have left is given back. That is put on the level, where no round trip can profit by it.
        is_planned = (step >= first) & (step <= last)
        net_price = price[chargers["carrier"]] - chargers["wear_cost"][:, None]
        delivered = now.clock.step_hours / chargers["kwh_per_discharge_kw"][:, None]
        rebate = is_planned * absent * delivered * np.nan_to_num(net_price).clip(min=0)
        level_worth = -np.diff(rebate, append=0, axis=1)
        if steps < now.steps_left:  # or V2G would empty the cars that stay beyond the window
            staying = (1 - absent[:, -1]) * (parties["due"] > now.step + steps)
            last_price = np.nan_to_num(price[chargers["carrier"], -1]).clip(min=0)
            level_worth[:, -1] += staying * delivered[:, 0] * last_price * (1 + TIE_BREAK)

        table = np.zeros(len(parties), HOLDING)
        for field in ("lane", "reservoir", "count"):
            table[field] = parties[field]
        table["first"], table["end"] = first[:, 0], last[:, 0] + 1
        for field, source in (("level", "level"), ("low", "floor"), ("high", "capacity")):
            table[f"{field}_kwh"] = parties["count"] * parties[f"{source}_kwh"]
        table["target_kwh"] = parties["count"] * self._target_in_window(now, steps)
        return Holdings(table, shortfall_cost[is_planned], level_worth[is_planned])

    def _target_in_window(self, now: Situation, steps: int) -> Floats:
        """Only the episode's share of the need is owed, and steps after the window can charge."""
        parties, end = self.table, now.episode.stop
        first = np.maximum(parties["arrival"], now.episode.start)
        due = np.maximum(parties["due"], np.maximum(first, now.step) + 1)
        need_kwh = np.maximum(parties["target_kwh"] - parties["arrival_kwh"], 0)
        not_owed_kwh = need_kwh * np.maximum(1 - (end - first) / (due - first), 0)
        later_steps = np.maximum(np.minimum(due, end) - now.step - steps, 0)
        later_kwh = later_steps * now.layout.full_power_kwh[parties["charger"]]
        return np.maximum(parties["target_kwh"] - not_owed_kwh - later_kwh, 0)


def leaving_weights(
    now: Situation, departures: Ints, steps: int, weights: Floats | None = None
) -> Floats:
    """`Parties.leaving` from a row of possible departures for each party."""
    bins = (
        np.clip(departures - now.step, 0, steps) + (steps + 1) * np.arange(len(departures))[:, None]
    )
    counts = np.bincount(bins.ravel(), weights, minlength=len(departures) * (steps + 1))
    return counts.reshape(len(departures), steps + 1).astype(float)
