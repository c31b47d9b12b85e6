"""Compares the simulator's cost of cycling with rainflow counting by the `rainflow` package.

Usage: pip install rainflow, then python benchmarks/rainflow_check.py
"""

from datetime import datetime

import numpy as np
import rainflow

from ehgym.env import EnergyHubEnv
from ehgym.hub import Hub

HOURS, CAPACITY_KWH, PRICE, CYCLE_LIFE = 168, 10.0, 300.0, 5000.0


def simulated_cost(soc: np.ndarray, segments: int) -> float:
    """Return the wear that the environment charges for following `soc` hour by hour."""
    ageing = {"replacement_cost_per_kwh": PRICE, "full_to_empty_ratio": 1, "segments": segments}
    battery = {"carrier": "electricity", "capacity_kwh": CAPACITY_KWH, "c_rate": 1}
    hub = Hub.model_validate(
        {"format": 1, "start": datetime(2024, 1, 1), "days": 7, "episode_hours": HOURS}
        | {"supply": {"grid": {"carrier": "electricity", "price": 0, "max_export_kw": 100}}}
        | {"storage": {"battery": battery | {"soc_initial": 1, "ageing": ageing}}}
    )
    env = EnergyHubEnv(hub)
    env.reset(options={"episode": 0})
    return sum(env.step(np.array([rise]))[4]["cost_breakdown"]["wear"] for rise in np.diff(soc))


def main() -> None:
    hours = np.arange(HOURS + 1)
    soc = 0.5 + 0.3 * np.cos(2 * np.pi * hours / 24) + 0.2 * np.cos(hours**2)
    soc[[0, -1]] = 1.0  # so that every cycle closes
    for name, own in (("as it is", soc), ("in eighths", np.round(8 * soc) / 8)):
        full_cycles = sum(count * depth**2 for depth, count in rainflow.count_cycles(own))
        counted = full_cycles / CYCLE_LIFE * PRICE * CAPACITY_KWH
        print(f"State of charge {name}: rainflow counting gives {counted:.6f}")
        for segments in (4, 8, 16, 48):
            cost = simulated_cost(own, segments)
            print(f"  {segments:2} segments: {cost:.6f} ({cost / counted - 1:+.2%})")


if __name__ == "__main__":
    main()
