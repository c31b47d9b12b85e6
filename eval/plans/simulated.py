"""Designs in the simulator, under a real controller."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.controllers import Controller, make_controller
from ehgym.data.site import Site
from ehgym.eval.runs import run_episode
from ehgym.hub.editing import with_capacities
from ehgym.planning.costs import equipment_costs, sizes_of
from ehgym.planning.design import Design
from ehgym.planning.periods import HOURS_PER_YEAR
from ehgym.planning.search import Capacities, Searched, search_capacities
from ehgym.planning.typical_days import typical_days
from ehgym.sim.ledger import COST, LEDGER
from ehgym.sim.simulator import Simulator

Progress = Callable[[int, int], None]
TUNING_DAYS = 12


def simulate(
    site: Site, designs: list[Capacities], controller: Controller, episodes: Ints
) -> Floats:
    """Ledgers by design and episode. A controller that acts on batches runs all in one."""
    hubs = [with_capacities(site.hub, design) for design in designs]
    # A market's default commitment depends on the capacities, and a batch shares it.
    if not hasattr(controller, "_batch_actor") or site.hub.markets:
        simulators = (Simulator(replace(site, hub=hub)) for hub in hubs)
        runs = [[run_episode(own, controller, e) for e in episodes.tolist()] for own in simulators]
        return np.array([[run.ledgers.sum(axis=0) for run in own] for own in runs])
    simulator = Simulator(site, len(designs) * len(episodes))
    simulator.use_designs(hubs, np.repeat(np.arange(len(designs)), len(episodes)))
    ended = simulator.start_each(np.tile(episodes, len(designs))).ended
    act, totals, step = (
        controller._batch_actor(simulator),
        np.zeros((simulator.hubs, len(LEDGER))),
        0,
    )
    while not ended.all():
        _, ledgers, ended = simulator.step(act(step, ~ended), ~ended)
        totals, step = totals + ledgers, step + 1
    return totals.reshape(len(designs), len(episodes), -1)


def _per_year(site: Site, episodes: Ints, weights: Floats) -> Floats:
    hours = np.diff(site.episodes.edges)[episodes] * site.clock.step_hours
    return weights * HOURS_PER_YEAR / (weights @ hours)


def validate_design(
    site: Site, design: Design, controller: Controller, count: int | None, progress: Progress
) -> dict[str, Any]:
    """The design on test episodes, scaled to a year, beside the oracle on the same ones."""
    test = site.episodes.test
    episodes = test[
        np.linspace(0, len(test) - 1, min(count or len(test), len(test))).round().astype(int)
    ]
    times = _per_year(site, episodes, np.ones(len(episodes)))
    simulator = Simulator(replace(site, hub=with_capacities(site.hub, design.capacities)))
    totals, fallbacks, oracle = np.zeros((2, len(LEDGER))), 0, make_controller("oracle:")
    for done, episode in enumerate(episodes.tolist(), 1):
        for total, runner in zip(totals, (controller, oracle), strict=True):
            run = run_episode(simulator, runner, episode)
            total += times[0] * run.ledgers.sum(axis=0)
            fallbacks += run.fallbacks
        progress(done, len(episodes))
    equipment = sum(equipment_costs(site.hub, design.capacities).values())

    def figures(total: Floats) -> dict[str, float]:
        own = dict(zip(LEDGER, total.tolist(), strict=True))
        return {
            "annual_cost": equipment + own["cost"],
            "unserved_kwh": own["unserved_kwh"],
            "short_share": own["cars_short"] / (own["cars"] or 1),
            "co2_tonnes": own["co2_kg"] / 1000,
        }

    planned = {key: getattr(design, key) for key in figures(totals[0])}
    found = {
        "planned": planned,
        "realised": figures(totals[0]),
        "with_foresight": figures(totals[1]),
    }
    return found | {"episodes": len(episodes), "fallbacks": fallbacks}


def tune_design(
    site: Site, start: Capacities, controller: Controller, most_designs: int, progress: Progress
) -> Searched:
    """Every candidate runs through the same weighted training episodes, with the same cars."""
    periods = typical_days(site, TUNING_DAYS, hold_out=True)
    weights = np.zeros(len(site.episodes))
    for period, times in zip(periods.each, periods.times_a_year, strict=True):
        steps = period.first_step + np.arange(period.values.shape[1])
        steps = steps[steps < site.episodes.edges[-1]]
        np.add.at(weights, np.searchsorted(site.episodes.edges, steps, side="right") - 1, times)
    episodes = np.intersect1d(np.flatnonzero(weights), site.episodes.train)
    times, tried = _per_year(site, episodes, weights[episodes]), 0

    def costs_of(designs: list[Capacities]) -> list[float]:
        nonlocal tried
        operation = simulate(site, designs, controller, episodes)[..., COST] @ times
        progress(tried := tried + len(designs), most_designs)
        return [
            float(cost) + sum(equipment_costs(site.hub, d).values())
            for cost, d in zip(operation, designs, strict=True)
        ]

    return search_capacities(sizes_of(site.hub), start, costs_of, most_designs)
