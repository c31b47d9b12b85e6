"""Solves one episode with perfect foresight, and checks the schedule in the simulator."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ehgym.arrays import Floats
from ehgym.controllers import Controller, Situation
from ehgym.controllers.mpc.foresight import Schedule, best_schedule
from ehgym.data.site import HubSource, load_site
from ehgym.folders import claim_folder, data_hashes, describe
from ehgym.optim.backends import DEFAULT_SOLVER
from ehgym.optim.solver import Solver
from ehgym.runs.run import run_episode
from ehgym.runs.tables import as_csv, days_in, step_table
from ehgym.sim.ledger import COST_PARTS
from ehgym.sim.observations import ObservationChoice
from ehgym.sim.simulator import Simulator
from ehgym.work.long_runs import Record


@dataclass(frozen=True)
class Dispatch:
    """What `dispatch` found."""

    cost: float
    """The schedule's cost in the optimiser."""
    bound: float
    """A proven lower bound: no sequence of actions can cost less."""
    replayed_cost: float
    """The schedule's cost in the simulator."""
    cost_breakdown: dict[str, float]
    steps: pd.DataFrame
    """The replay, a row per step."""
    notes: list[str]
    cost_per_day: float | None = None
    """`cost` divided by the episode's days."""

    def to_dict(self) -> dict[str, Any]:
        """Return every field but `steps` as JSON data."""
        return {name: value for name, value in vars(self).items() if name != "steps"}


class _Replay(Controller):
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def commit(self, ahead: Situation) -> Floats:
        return self._schedule.commitment(ahead)

    def act(self, now: Situation) -> Floats:
        return self._schedule.action(now)


def dispatch(
    hub: HubSource = "office",
    *,
    episode: int = 0,
    solver: str = DEFAULT_SOLVER,
    time_limit: float = 600.0,
    out: str | os.PathLike[str] | None = None,
) -> Dispatch:
    """Solve one episode with perfect foresight, and step the schedule through the simulator.

    - `hub`: a preset's name, a hub file, a `Hub` or a `Site`.
    - `episode`: the episode's number, counted from 0.
    - `solver`: "highspy", or a `casadi.conic` plug-in.
    - `time_limit`: the solver's limit, in seconds.
    - `out`: a folder in which to save the schedule as `steps.csv`.
    """
    site = load_site(hub)
    site.episodes.bounds(episode)
    settings = {"command": "dispatch", **describe(site), "episode": episode, "solver": solver}
    record = Record(settings, ("steps.csv",), data_hashes(site))
    if out is not None:
        claim_folder(out, settings, record.files)
    simulator = Simulator(site, forecast="perfect", choice=ObservationChoice(lookahead_hours=()))
    simulator.start(np.array([episode]))
    schedule = best_schedule(Situation(simulator), Solver(solver, time_limit))
    run = run_episode(simulator, _Replay(schedule), episode)
    notes = list(site.notes)
    if schedule.timed_out:
        notes.append("The time limit passed. The optimum lies between the bound and the cost.")
    if not np.isclose(run.total("cost"), schedule.cost, rtol=1e-6, atol=1e-6):
        notes.append(f"The replay differs from the plan, so do not rely on {solver}'s bound here.")
    found = Dispatch(
        schedule.cost,
        schedule.bound,
        run.total("cost"),
        {part: run.total(part) for part in COST_PARTS},
        step_table(site, simulator.layout, {"oracle": [run]}).drop(columns="controller"),
        notes,
        schedule.cost / days_in(site, run.steps),
    )
    if out is not None:
        record.save(out, found.to_dict(), {"steps.csv": as_csv(found.steps)})
    return found
