"""Compares the speed of this checkout with that of another one, such as the last release.

Usage: python benchmarks/against_release.py OTHER_CHECKOUT [--repeats 5]

Each repeat times both checkouts in fresh processes, and they take turns to go first. The best CPU
time of each is kept. A ratio above 1 means that this checkout is faster.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent.parent
ENVIRONMENT = "ehgym/EnergyHub-v0"
COPIES = 256
FIRST_EPISODE = 150
# Idle threads of the numerical libraries spin, which would count as CPU time.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def environment_step(env: Any, steps: int, resets_itself: bool) -> float:
    """Return the seconds per step under random actions, which are drawn in advance."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(100)]
    env.reset(seed=0)

    def run(count: int) -> None:
        for step in range(count):
            ended = env.step(actions[step % len(actions)])[2]
            if not resets_itself and ended:
                env.reset()

    run(len(actions))
    return cpu_seconds(lambda: run(steps)) / steps


def controller_step(name: str, episodes: int) -> float:
    """Return the seconds per decision. A first episode, which builds the model, is not counted."""
    from ehgym.controllers import make_controller
    from ehgym.env import EnergyHubEnv

    env, controller = EnergyHubEnv("office", action_mode="full"), make_controller(name)

    def run(episode: int) -> list[float]:
        env.reset(seed=0, options={"episode": episode})
        now, seconds, ended = env.situation, [], False
        controller.reset(now)
        while not ended:
            started = time.process_time()
            action = controller.act(now)
            seconds.append(time.process_time() - started)
            ended = env.step(now.layout.completed(action))[2]
        return seconds

    run(FIRST_EPISODE)
    seconds = [step for n in range(episodes) for step in run(FIRST_EPISODE + n)]
    return sum(seconds) / len(seconds)


def measure() -> dict[str, float]:
    """Time the checkout in the working directory, and return the seconds for each task."""
    import gymnasium

    import ehgym
    from ehgym.eval import plan

    if Path(ehgym.__file__).resolve().parent.parent != Path.cwd().resolve():
        sys.exit(f"Python imported {ehgym.__file__}, not the checkout in {Path.cwd()}.")
    single = gymnasium.make(ENVIRONMENT, hub="office")
    batch = gymnasium.make_vec(ENVIRONMENT, num_envs=COPIES, hub="office")
    plan("office", typical_days=1)  # keeps imports and first calls out of the timed plan
    return {
        "gymnasium.make step": environment_step(single, 20_000, resets_itself=False),
        f"step of {COPIES} copies": environment_step(batch, 1_000, resets_itself=True),
        "rule step": controller_step("rule", episodes=10),
        "cc-mpc step": controller_step("cc-mpc", episodes=2),
        "deterministic plan": cpu_seconds(lambda: plan("office")),
    }


def measure_in(checkout: Path) -> dict[str, float]:
    """Run `measure` in a fresh process that imports ehgym from `checkout`."""
    done = subprocess.run(
        [sys.executable, str(Path(__file__).resolve()), str(checkout), "--measure"],
        cwd=checkout,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    if done.returncode:
        sys.exit(f"The timing of {checkout} failed.")
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare this checkout's speed with another's.")
    parser.add_argument("other", type=Path, help="the folder of the other checkout")
    parser.add_argument("--repeats", type=int, default=5, help="how often each one is timed")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure()))
        return
    if not (arguments.other / "ehgym" / "__init__.py").is_file():
        parser.error(f"{arguments.other} is not a checkout of ehgym.")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1.")

    ours: list[dict[str, float]] = []
    theirs: list[dict[str, float]] = []
    turns = [(HERE, ours), (arguments.other.resolve(), theirs)]
    for _ in range(arguments.repeats):
        for checkout, timings in turns:
            timings.append(measure_in(checkout))
        turns.reverse()
    print(f"{'':22}{'this, ms':>12}{'other, ms':>12}{'speed ratio':>13}")
    for task in ours[0]:
        this, other = (1000 * min(run[task] for run in timings) for timings in (ours, theirs))
        print(f"{task:22}{this:12.4g}{other:12.4g}{other / this:13.3f}")


if __name__ == "__main__":
    main()
