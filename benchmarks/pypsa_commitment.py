"""Prints PyPSA's optimum for a week of engines with ramps and minimum times.

tests/sim/test_flexibility.py holds `dispatch` to the same figure. This needs PyPSA, and not ehgym.

Usage: python benchmarks/pypsa_commitment.py
"""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

CASE = Path(__file__).parents[1] / "tests" / "cases" / "commitment-week.toml"


def generator(engine: dict[str, Any], gas_price: float) -> dict[str, Any]:
    """Return an engine's keys in PyPSA's terms, for hourly steps."""
    ramp = engine["ramp_kw_per_hour"] / engine["capacity_kw"]
    jump = max(engine.get("min_load", 0.0), ramp)
    return {
        "p_nom": engine["capacity_kw"],
        "marginal_cost": gas_price / engine["outputs"]["electricity"],
        "committable": True,
        "p_min_pu": engine.get("min_load", 0.0),
        "start_up_cost": engine.get("start_cost", 0.0),
        "ramp_limit_up": ramp,
        "ramp_limit_down": ramp,
        "ramp_limit_start_up": jump,
        "ramp_limit_shut_down": jump,
        "min_up_time": engine.get("min_up_hours", 0),
        "min_down_time": engine.get("min_down_hours", 0),
        "up_time_before": 0,
        "down_time_before": 168,
    }


def main() -> None:
    hub = tomllib.loads(CASE.read_text())
    week = pd.read_csv(CASE.with_suffix(".csv"), index_col="time", parse_dates=True)
    network = pypsa.Network()
    network.set_snapshots(week.index)
    network.add("Bus", "site")
    network.add("Load", "plant", bus="site", p_set=week["kw"])
    network.add("Generator", "grid", bus="site", p_nom=1e4, marginal_cost=week["price"])
    for name, engine in hub["converter"].items():
        keys = generator(engine, hub["supply"]["gas"]["price"])
        network.add("Generator", name, bus="site", **keys)
    network.optimize(solver_options={"mip_rel_gap": 0.0, "output_flag": False})
    print(f"PyPSA {pypsa.__version__}: {network.objective:.6f}")


if __name__ == "__main__":
    main()
