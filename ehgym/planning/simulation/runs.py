"""Runs designs in the simulator, to validate them or to tune their capacities."""

from dataclasses import replace
from typing import Any

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.controllers import Controller, Situation
from ehgym.controllers.base import acts_in_batches
from ehgym.controllers.specs import ControllerSpec, controller_spec
from ehgym.data.clock import HOURS_PER_YEAR
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site, with_hub
from ehgym.errors import ControllerError
from ehgym.hub.editing import with_capacities
from ehgym.planning.periods.typical_days import typical_days
from ehgym.planning.simulation.compass_search import Capacities, Searched, search_capacities
from ehgym.planning.sizing.costs import equipment_costs, sizes_of
from ehgym.planning.sizing.design import Design
from ehgym.planning.sizing.feeder import Placement
from ehgym.runs.episodes import Episode, run_episodes
from ehgym.runs.run import Run, run_episode
from ehgym.sim.ledger import COST, LEDGER, TALLIES
from ehgym.sim.simulator import Simulator
from ehgym.work.run import Work

TUNING_DAYS = 12
TUNING_STRETCHES = 4


def simulate(
    site: Site, designs: list[Capacities], controller: Controller, episodes: Ints
) -> Floats:
    """Return the summed ledger of each design in each episode.

    If the controller can act on a batch of hubs, all designs and episodes run as one batch.
    """
    hubs = [with_capacities(site.hub, design) for design in designs]
    # A market's default commitment depends on the capacities, and a batch shares it.
    # So does the state from which a site that runs on starts.
    if not acts_in_batches(controller) or site.hub.markets or site.hub.is_continuous:
        simulators = (Simulator(replace(site, hub=hub)) for hub in hubs)
        runs = [[run_episode(own, controller, e) for e in episodes.tolist()] for own in simulators]
        return np.array([[run.ledgers.sum(axis=0) for run in own] for own in runs])
    simulator = Simulator(site, len(designs) * len(episodes))
    simulator.use_designs(hubs, np.repeat(np.arange(len(designs)), len(episodes)))
    ended = simulator.start_each(np.tile(episodes, len(designs))).ended
    act = controller.batch_actor(Situation(simulator))
    totals, step = np.zeros((simulator.hubs, len(LEDGER))), 0
    while not ended.all():
        _, ledgers, ended = simulator.step(act(step, ~ended), ~ended)
        totals, step = totals + ledgers, step + 1
    return totals.reshape(len(designs), len(episodes), -1)


def _per_year(site: Site, episodes: Ints, weights: Floats) -> Floats:
    hours = np.diff(site.episodes.edges)[episodes] * site.clock.step_hours
    return weights * HOURS_PER_YEAR / (weights @ hours)


def validate_design(
    site: Site, design: Design, runner: ControllerSpec, count: int | None, work: Work
) -> dict[str, Any]:
    """Run the design on test episodes under `runner` and the oracle, scaled to a year."""
    test = site.episodes.test
    episodes = test[
        np.linspace(0, len(test) - 1, min(count or len(test), len(test))).round().astype(int)
    ]
    times = _per_year(site, episodes, np.ones(len(episodes)))[0]
    built = with_hub(site, design.built(site.hub))
    named = {"realised": runner, "with_foresight": controller_spec("oracle:")}
    turns = [Episode("", name, number) for number in episodes.tolist() for name in named]
    runs, failures = run_episodes({"": built}, named, turns, work.within(repr(design.capacities)))
    if failures:
        raise ControllerError(
            f"{failures[0].traceback}\n{replace(failures[0], controller=runner.label)}"
        )
    equipment = sum(equipment_costs(site.hub, design.capacities).values())

    def figures(own: list[Run]) -> dict[str, Any]:
        total = {name: times * sum(run.total(name) for run in own) for name in TALLIES}
        steering = design.steering_price_per_tonne * total["co2_kg"] / 1000
        return {
            "annual_cost": equipment + total["cost"] - steering,
            "unserved_kwh": total["unserved_kwh"],
            "short_share": total["cars_short"] / (total["cars"] or 1),
            "co2_tonnes": total["co2_kg"] / 1000,
        }

    found = {name: figures(own) for name, own in runs[""].items()}
    found["planned"] = {key: getattr(design, key) for key in found["realised"]}
    if built.hub.feeder and built.network:
        layout, kw = FlowLayout(built.hub), np.concatenate([run.kw for run in runs[""]["realised"]])
        placement = Placement(built.hub.feeder, built.network, layout)
        steps = np.concatenate([run.steps for run in runs[""]["realised"]])
        series = built.truth.with_values(built.truth.values[:, steps])
        found["realised"]["feeder"] = placement.figures(
            layout, kw, np.full(len(kw), times * site.clock.step_hours), series
        )
    fallbacks = sum(run.fallbacks for own in runs[""].values() for run in own)
    return found | {"episodes": len(episodes), "fallbacks": fallbacks, "controller": runner.label}


def _tuning_days(site: Site) -> tuple[Ints, Floats]:
    """Return the training episodes that hold typical days, and their weights."""
    periods = typical_days(site, TUNING_DAYS, hold_out=True)
    weights = np.zeros(len(site.episodes))
    for period, times in zip(periods.each, periods.times_a_year, strict=True):
        steps = period.first_step + np.arange(period.values.shape[1])
        steps = steps[steps < site.episodes.edges[-1]]
        np.add.at(weights, np.searchsorted(site.episodes.edges, steps, side="right") - 1, times)
    episodes = np.intersect1d(np.flatnonzero(weights), site.episodes.train)
    return episodes, weights[episodes]


def _tuning_stretches(site: Site) -> tuple[Ints, Floats]:
    """Split the training stretches into runs, and return the middle one of each with its weight."""
    train, steps = site.episodes.train, np.diff(site.episodes.edges)
    runs = np.array_split(train, min(TUNING_STRETCHES, len(train)))
    episodes = np.array([run[len(run) // 2] for run in runs])
    return episodes, np.array([steps[run].sum() for run in runs]) / steps[episodes]


def tune_design(
    site: Site, start: Capacities, runner: ControllerSpec, most_designs: int, work: Work
) -> Searched:
    """Search for the capacities that cost least under the controller `runner`.

    Every candidate runs through the same weighted training episodes, with the same EVs.
    """
    episodes, weights = (_tuning_stretches if site.hub.is_continuous else _tuning_days)(site)
    times, tried = _per_year(site, episodes, weights), 0
    is_shared = work.workers.is_shared

    def job(designs: list[Capacities]) -> list[float]:
        groups = [[design] for design in designs] if runner.is_users else [designs]
        ledgers = np.concatenate(
            [simulate(site, own, runner.afresh(is_shared), episodes) for own in groups]
        )
        return (ledgers[..., COST] * times).sum(axis=1).tolist()

    def costs_of(designs: list[Capacities]) -> list[float]:
        nonlocal tried
        name = f"tuning {runner.identity} {designs}"
        operation = work.once(name, lambda: work.spread(job, designs))
        work.progress(tried := tried + len(designs), most_designs)
        return [
            float(cost) + sum(equipment_costs(site.hub, d).values())
            for cost, d in zip(operation, designs, strict=True)
        ]

    return search_capacities(sizes_of(site.hub), start, costs_of, most_designs)
