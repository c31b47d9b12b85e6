"""How the time and memory of loading a hub grow with ten times the data.

Usage: python benchmarks/large_inputs.py
"""

import tempfile
import time
import tracemalloc
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ehgym.env import EnergyHubEnv
from ehgym.hub import Hub

START = datetime(2015, 1, 1)
SESSIONS_PER_YEAR = 10_000


def write_hub(folder: Path, years: int) -> Hub:
    """A meter file at 15 minutes, and a charging log."""
    rng, steps, cars = np.random.default_rng(0), 35_040 * years, SESSIONS_PER_YEAR * years
    times = pd.date_range(START, periods=steps, freq="15min", name="time")
    meter = pd.DataFrame({"load (kW)": rng.uniform(50, 200, steps).round(2)}, index=times)
    meter.to_csv(folder / "meter.csv", date_format="%d.%m.%Y %H:%M", sep=";", decimal=",")
    arrival = START + pd.to_timedelta(np.sort(rng.integers(0, 900 * steps, cars)), unit="s")
    departure = arrival + pd.to_timedelta(rng.integers(3600, 36_000, cars), unit="s")
    log = {
        "arrival": arrival,
        "departure": departure,
        "energy_kwh": rng.uniform(1, 30, cars).round(2),
    }
    pd.DataFrame(log).to_csv(folder / "log.csv", index=False)
    garage = {"chargers": 20, "charge_kw": 7, "sessions": {"file": str(folder / "log.csv")}}
    return Hub.model_validate(
        {
            "format": 1,
            "start": START,
            "step_minutes": 15,
            "supply": {"grid": {"carrier": "power", "price": [0.1, 0.3]}},
            "load": {"site": {"carrier": "power", "kw": {"file": str(folder / "meter.csv")}}},
            "fleet": {"garage": {"carrier": "power"} | garage},
        }
    )


def measure(years: int) -> tuple[float, float]:
    """The best of three times from files to a ready environment, and the peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        hub, seconds = write_hub(Path(folder), years), []
        for _ in range(3):
            started = time.process_time()
            EnergyHubEnv(hub)
            seconds.append(time.process_time() - started)
        tracemalloc.start()
        EnergyHubEnv(hub)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return min(seconds), peak / 1e6


if __name__ == "__main__":
    (seconds, memory), (long_seconds, long_memory) = measure(1), measure(10)
    print(f"One year and {SESSIONS_PER_YEAR:,} sessions: {seconds:.2f} s, {memory:.0f} MB")
    print(f"Ten times that: {long_seconds / seconds:.1f} times the time,", end=" ")
    print(f"{long_memory / memory:.1f} times the memory")
