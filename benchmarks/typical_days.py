"""How much more the design from typical days costs than the whole-year optimum, over that year.

Usage: python benchmarks/typical_days.py [HUB]
"""

import sys
import time

from ehgym.data import load_site
from ehgym.hub import load_hub
from ehgym.optim.solver import Solver
from ehgym.planning.periods.period import whole_span
from ehgym.planning.periods.typical_days import typical_days
from ehgym.planning.sizing.solving import cheapest_design, operate


def main(hub: str = "office") -> None:
    site, solver = load_site(load_hub(hub, step_minutes=60)), Solver(time_limit=3600, gap=1e-6)
    year, days = whole_span(site), typical_days(site, 20)
    started = time.process_time()
    quick = cheapest_design(site.hub, days, solver)
    seconds = time.process_time() - started
    over_year = operate(site.hub, year, quick.capacities, solver)
    print(f"Typical days: planned {quick.annual_cost:,.0f} in {seconds:.1f} s")
    print(f"  over the year: {over_year.annual_cost:,.0f}", end=", ")
    print(f"with {over_year.unserved_kwh:,.0f} kWh unserved", flush=True)
    started = time.process_time()
    best = cheapest_design(site.hub, year, solver)
    slower = (time.process_time() - started) / seconds
    print(f"Whole year: {best.annual_cost:,.0f}, in {slower:.0f} times the time")
    print(f"The design from typical days costs {over_year.annual_cost / best.bound - 1:.2%} more")


if __name__ == "__main__":
    main(*sys.argv[1:])
