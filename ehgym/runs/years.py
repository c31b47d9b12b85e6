"""Years of random failures and fluctuating loads, in the simulator."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers import Controller, Situation
from ehgym.controllers.base import acts_in_batches
from ehgym.data.outages import draw_changes, scripted_outages, stream_for
from ehgym.data.site import Site
from ehgym.runs.run import apply_action, commit_days_due
from ehgym.sim.observations import ObservationChoice
from ehgym.sim.simulator import Simulator

INDICES = ("lole_hours", "eens_kwh", "lolf")
NOTICEABLE_KW = 1e-4
DEVIATIONS_IN_FLUCTUATION = 3.0
WARM_UP_DAYS = 7


def runs_in_batches(site: Site, controller: Controller) -> bool:
    """Whether many years can be stepped at once."""
    return acts_in_batches(controller, in_lockstep=not site.hub.primitives.charger_banks)


class Years:
    """Simulates one year in each copy of the hub, by running the whole span as one episode."""

    def __init__(self, site: Site, controller: Controller, copies: int) -> None:
        whole = site.episodes.cut_at(np.array([0, site.clock.steps]))
        site = replace(site, episodes=whole, outages=scripted_outages(site.hub, site.clock))
        unseen = ObservationChoice(lookahead_hours=()) if copies > 1 else None
        self._simulator = Simulator(site, copies, choice=unseen, threads=1)
        self._controller, self._now = controller, Situation(self._simulator)

    def run(self, seeds: tuple[int, ...], progress: Callable[[float], None]) -> Floats:
        """Return the reliability indices, by entry of `INDICES`, copy and carrier."""
        simulator, layout = self._simulator, self._simulator.layout
        state, site = simulator.state, simulator.site
        totals = np.zeros((len(INDICES), simulator.hubs, len(layout.carriers)))
        was_short, to_carriers = np.zeros(totals.shape[1:], dtype=bool), -layout.gain[layout.loads]
        self._start()
        for step in self._disturbed_steps(seeds):
            if step == 0:
                take_step = self._stepper()
            demand_kw = state.factor[:, layout.loads] * site.truth.load_kw[:, step]
            take_step(step)
            missing_kw = (demand_kw - state.kw[:, layout.loads]) @ to_carriers
            is_short = missing_kw > NOTICEABLE_KW
            if is_short.any():
                totals += [is_short, is_short * missing_kw, is_short & ~was_short]
            was_short = is_short
            if step % 100 == 0:
                progress(step / site.clock.steps)
        totals[:2] *= site.clock.step_hours
        return totals

    def _start(self) -> None:
        """Start the span. If the site runs on, its stores start where the controller keeps them.

        The usual start is the cheapest one, which leaves a store for emergencies empty. The
        controller therefore first runs a week without random failures, which is not counted.
        """
        simulator, site, span = self._simulator, self._simulator.site, np.zeros(1, dtype=np.int64)
        simulator.start(span)
        levels = simulator.layout.primitives.levels
        stores = [i for i, level in enumerate(levels) if not level.has_given_start]
        if not (site.hub.is_continuous and stores):
            return
        days = min(WARM_UP_DAYS, site.clock.steps // site.clock.steps_per_day // 2)
        take_step = self._stepper()
        for step in range(days * site.clock.steps_per_day):
            take_step(step)
        level_kwh = simulator.state.contents["level_kwh"][:, stores]
        simulator.start(span)
        simulator.state.contents["level_kwh"][:, stores] = level_kwh

    def _disturbed_steps(self, seeds: tuple[int, ...]) -> Iterator[int]:
        """Yield each time step after applying its failures and loads, so that none is foreseen."""
        simulator, layout = self._simulator, self._simulator.layout
        clock, factor = simulator.site.clock, simulator.state.factor
        changes = [np.zeros((3, 0), dtype=np.int64)]
        for flow, (name, component) in zip(
            layout.fallible, layout.primitives.fallible.items(), strict=True
        ):
            if component.failure:
                rng = stream_for(name, *seeds)
                steps, copies = draw_changes(component.failure, clock, simulator.hubs, rng)
                changes.append(np.array([steps, copies, np.full(len(steps), flow)]))
        table = np.concatenate(changes, axis=1)
        steps, copies, flows = table[:, np.argsort(table[0], kind="stable")]
        edges = np.searchsorted(steps, np.arange(clock.steps + 1))

        is_up, rng = np.ones(factor.shape), stream_for("loads", *seeds)
        for step in range(clock.steps):
            changing = tuple(at[edges[step] : edges[step + 1]] for at in (copies, flows))
            is_up[changing] = 1 - is_up[changing]
            factor *= is_up  # the kernel has just set them by the scripted outages
            if layout.fluctuation.any():
                spread = rng.standard_normal((simulator.hubs, len(layout.fluctuation)))
                shares = (spread / DEVIATIONS_IN_FLUCTUATION).clip(-1, 1)
                factor[:, layout.loads] = 1 + layout.fluctuation * shares
            yield step

    def _stepper(self) -> Callable[[int], object]:
        """Return a function that takes a step's number, and moves all copies through that step."""
        simulator, now, controller = self._simulator, self._now, self._controller
        if not runs_in_batches(simulator.site, controller):
            if hasattr(controller, "reset"):
                controller.reset(now)
            return self._step_alone
        if not simulator.layout.compact_size:
            return lambda step: simulator.step(np.zeros((simulator.hubs, 0)))
        act = controller.batch_actor(now)
        running = np.ones(simulator.hubs, dtype=bool)
        return lambda step: simulator.step(act(step, running))

    def _step_alone(self, step: int) -> None:
        commit_days_due(self._controller, self._now)
        apply_action(self._controller, self._now, self._controller.act(self._now))
