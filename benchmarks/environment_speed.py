"""Steps per second of ehgym's environments and of EV2Gym's, in one run.

Usage: python benchmarks/environment_speed.py PEER_PYTHON

PEER_PYTHON is the interpreter of a separate virtual environment with:
pip install ev2gym==2.0.0 pandapower numba psutil multicopula 'setuptools<81'
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ehgym.hub import load_hub

ID = "ehgym/EnergyHub-v0"
SECONDS = 5.0


def single_rate(**settings: Any) -> float:
    """Return one environment's steps per second, with random actions and resets as in EV2Gym."""
    env, rng, steps = gymnasium.make(ID, **settings), np.random.default_rng(0), 0
    env.reset(seed=0)
    env.step(env.action_space.sample())
    started = time.perf_counter()
    while time.perf_counter() - started < SECONDS:
        env.reset()
        done = False
        while not done:
            done, steps = env.step(rng.uniform(-1, 1, env.action_space.shape))[2], steps + 1
    return steps / (time.perf_counter() - started)


def vector_rate(copies: int, threads: int, steps: float = 3e6) -> float:
    """The steps that only restart an episode cost time, and are not counted."""
    envs, rng, done = gymnasium.make_vec(ID, copies, threads=threads), np.random.default_rng(0), 0
    envs.reset(seed=0)
    started = time.perf_counter()
    while done < steps:
        done += envs.step(rng.uniform(-1, 1, envs.action_space.shape))[4]["_cost"].sum()
    return done / (time.perf_counter() - started)


def slowdown_over_a_year() -> float:
    """The median step of a year-long episode's last tenth, over that of its first."""
    env = gymnasium.make(ID, hub=load_hub("office", episode_hours=8760))
    env.reset(seed=0)
    seconds = []
    for action in np.random.default_rng(0).uniform(-1, 1, (35_040, 26)):
        started = time.perf_counter()
        env.step(action)
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds[-3504:]) / np.median(seconds[:3504]))


def memory_growth_mb() -> float:
    """Return how much the peak memory grows in ten million steps, after the first million."""
    envs, rng, peaks = gymnasium.make_vec(ID, 256), np.random.default_rng(0), []
    envs.reset(seed=0)
    for steps in (1e6, 1e7):
        for _ in range(int(steps / 256)):
            envs.step(rng.uniform(-1, 1, envs.action_space.shape))
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return (peaks[1] - peaks[0]) / (1e6 if sys.platform == "darwin" else 1e3)


def main(peer_python: str) -> None:
    script = Path(__file__).absolute().with_name("ev2gym_speed.py")
    printed = subprocess.check_output([peer_python, script, str(2 * SECONDS)], text=True)
    peer = json.loads(printed.splitlines()[-1])
    print(f"Memory over ten million steps: {memory_growth_mb():+.1f} MB")
    print(f"EV2Gym: {peer['whole']:,.0f} steps/s, and {peer['steps_only']:,.0f} without resets")
    for name, rate in {
        "gymnasium.make": single_rate(),
        "gymnasium.make, fleet action and safety": single_rate(action_mode="fleet", safety=0.5),
        "256 copies, one core": vector_rate(256, 1),
        "4,096 copies, one core": vector_rate(4096, 1),
        "4,096 copies, two cores": vector_rate(4096, 2),
    }.items():
        ratios = f"{rate / peer['whole']:,.0f} times, or {rate / peer['steps_only']:,.0f} times"
        print(f"{name}: {rate:,.0f} steps/s, {ratios} its steps alone")
    print(f"A step at a year's end takes {slowdown_over_a_year():.2f} times one at its start")


if __name__ == "__main__":
    main(sys.argv[1])
