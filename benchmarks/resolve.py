"""How fast an mpc step is, against cold solves and with ten times the EVs.

Usage: python benchmarks/resolve.py
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from ehgym.controllers import make_controller
from ehgym.controllers.mpc.evs.stated import StatedDepartures
from ehgym.data import Site, load_site
from ehgym.hub import load_hub
from ehgym.optim.backends import Conic
from ehgym.optim.highs import WarmHighs
from ehgym.runs.run import run_episode
from ehgym.sim.simulator import Simulator

COLD_EVERY = 6
EPISODES = {"office": (150, 151), "campus": (22, 23)}


def ms_per_step(site: Site, episodes: tuple[int, ...], text: str = "mpc") -> float:
    """The whole step: forecast, numbers, solve and action. The model's one build is left out."""
    simulator, controller = Simulator(site), make_controller(text)
    runs = [run_episode(simulator, controller, episode) for episode in (episodes[0], *episodes)][1:]
    return 1000 * sum(run.seconds for run in runs) / sum(len(run.steps) for run in runs)


def cold_ms(site: Site, episodes: tuple[int, ...]) -> float:
    """Only the call of `casadi.conic("highs")`, on the very problems that mpc solves."""
    solve, conic, seconds, calls = WarmHighs.solve_relaxed, Conic("highs"), [], 0

    def also_cold(backend: WarmHighs, problem: Any, limit: float) -> Any:
        nonlocal calls
        warm, calls = solve(backend, problem, limit), calls + 1
        if calls % COLD_EVERY == 0:
            if problem.matrix is not conic._matrix:
                conic.solve_relaxed(problem, 600)  # builds its solver, which is not timed
            started = time.perf_counter()
            cold = conic.solve_relaxed(problem, 600)
            seconds.append(time.perf_counter() - started)
            if not np.isclose(cold.cost, warm.cost, rtol=1e-6, atol=1e-5):
                raise RuntimeError(f"the solvers disagree: {cold.cost} and {warm.cost}")
        return warm

    simulator = Simulator(site)
    with patch.object(WarmHighs, "solve_relaxed", also_cold):
        for episode in episodes:
            run_episode(simulator, make_controller("mpc"), episode)
    return 1000 * float(np.mean(seconds))


@contextmanager
def without(measure: str) -> Iterator[None]:
    """Turns one of the measures off."""
    solve, group = WarmHighs.solve_relaxed, StatedDepartures._like_cars

    def cold(backend: WarmHighs, *arguments: Any) -> Any:
        backend.forget()
        return solve(backend, *arguments)

    changes = {
        "warm starts": (WarmHighs, "solve_relaxed", cold),
        "leaving out empty chargers": (WarmHighs, "_open_columns", lambda _, p: p.upper == p.upper),
        "grouping like cars": (
            StatedDepartures,
            "_like_cars",
            lambda self, cars, *beliefs: group(self, cars, cars.flow, *beliefs),
        ),
    }
    with patch.object(*changes[measure]):
        yield


def times_the_cars(name: str, factor: int) -> Site:
    """The connection grows with the cars."""
    hub = load_hub(name)
    garage, grid = hub.fleet["garage"], hub.supply["grid"]
    cars: dict[str, Any] = {"chargers": garage.chargers * factor}
    if garage.driving:
        cars["driving"] = {"cars": garage.driving.cars * factor}
    elif garage.arrivals:
        cars["arrivals"] = {
            "weekday": {"cars_per_day": garage.arrivals.weekday.cars_per_day * factor}
        }
    limit = {"max_kw": (grid.max_kw or 0) + (factor - 1) * garage.chargers * garage.charge_kw}
    days = max(EPISODES[name]) + 1
    return load_site(load_hub(hub, days=days, fleet={"garage": cars}, supply={"grid": limit}))


def main() -> None:
    office_days = load_site(load_hub("office", episode_hours=48))
    hubs: dict[str, tuple] = {name: (load_site(name), days) for name, days in EPISODES.items()}
    hubs["office, two-day episodes"] = (office_days, (75,))
    for name, (site, episodes) in hubs.items():
        warm, cold = ms_per_step(site, episodes), cold_ms(site, episodes)
        print(f"{name}: mpc step {warm:.1f} ms, cold solve {cold:.1f} ms, {cold / warm:.1f} times")
        if name not in EPISODES:
            continue
        tenfold = ms_per_step(times_the_cars(name, 10), episodes)
        print(f"  ten times the cars: {tenfold:.1f} ms, {tenfold / warm:.1f} times the time")
        for measure in ("warm starts", "leaving out empty chargers", "grouping like cars"):
            with without(measure):
                print(
                    f"  without {measure}: {ms_per_step(site, episodes) / warm:.1f} times the time"
                )
        print(f"  cc-mpc: {ms_per_step(site, episodes, 'cc-mpc') / warm:.1f} times the time")


if __name__ == "__main__":
    main()
