"""What a duty owes when an episode starts within its window, and what is left of it at the end."""

from math import ceil

import numpy as np

from ehgym.data.duties import duty_steps
from ehgym.data.duty_costs import cheapest_run, cost_per_kwh
from ehgym.data.layout import FlowLayout
from ehgym.data.reference_week import ReferenceWeek
from ehgym.data.site import Site
from ehgym.sim.records import DUTY_EDGE


def fresh_duty_edges(site: Site, episodes: np.ndarray) -> np.ndarray:
    """Return a `DUTY_EDGE` by episode and duty, with nothing done before an episode starts."""
    first = duty_steps(site)[:, episodes["first"]].T
    table = np.zeros(first.shape, DUTY_EDGE)
    table["due_steps"], table["open_steps"] = first["due_steps"], first["open_steps"]
    return table


def continue_duties(
    site: Site, layout: FlowLayout, week: ReferenceWeek, bounds: np.void, edges: np.ndarray
) -> None:
    """Fill a format-2 episode's `edges` as if each duty took the reference week's cheapest run."""
    for edge, j, steps in zip(edges, layout.duties.tolist(), duty_steps(site), strict=True):
        spec = layout.converter_table[j]
        costs = np.minimum(cost_per_kwh(site.hub, layout, week.series, j), spec["missed_cost"])
        costs *= spec["capacity_kw"] * site.clock.step_hours
        duty = layout.conversions[j].duty
        assert duty is not None
        length = duty.whole_steps(int(site.clock.wall[0]), site.clock.step_seconds)
        for key in ("first", "end"):
            own = steps[bounds[key]]
            if own["opens"] or not own["open_steps"]:
                continue
            past = max(length - own["open_steps"], 0)
            ahead = week.position(site, bounds[key]) + np.arange(-past, own["open_steps"])
            window = costs[ahead % len(costs)]
            shares = cheapest_run(window, spec["run_steps"], spec["is_interruptible"])
            due = max(min(spec["run_steps"], len(window)) - np.count_nonzero(shares[:past]), 0.0)
            if key == "first":
                edge["due_steps"] = due
                if shares[:past].any() and not spec["is_interruptible"]:
                    edge["open_steps"] = ceil(due)
            else:
                # At this value, neither more nor less running before the edge would pay.
                dearest, mean = window[shares > 0].max(), np.average(window, weights=shares)
                edge["step_value"] = dearest if spec["is_interruptible"] else mean
                edge["usual_steps"] = due
