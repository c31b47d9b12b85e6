"""Times EV2Gym for environment_speed.py, which runs this in EV2Gym's virtual environment."""

import json
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import ev2gym
import numpy as np
from ev2gym.models.ev2gym_env import EV2Gym


def rates(seconds: float) -> dict[str, float]:
    package = Path(next(iter(ev2gym.__path__)))
    config = next(package.rglob("V2GProfitPlusLoads.yaml")).read_text()
    Path("config.yaml").write_text(re.sub(r"\./ev2gym/", f"{package.as_posix()}/", config))
    env, rng = EV2Gym(config_file="config.yaml"), np.random.default_rng(0)
    env.reset(seed=0)
    steps, stepping, started = 0, 0.0, time.perf_counter()
    while time.perf_counter() - started < seconds:
        env.reset()
        done, reset_at = False, time.perf_counter()
        while not done:
            done, steps = any(env.step(rng.uniform(-1, 1, env.action_space.shape))[2:4]), steps + 1
        stepping += time.perf_counter() - reset_at
    return {"whole": steps / (time.perf_counter() - started), "steps_only": steps / stepping}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print(json.dumps(rates(float(sys.argv[1]))))
