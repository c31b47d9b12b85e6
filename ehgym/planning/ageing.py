"""How long the batteries of a design last."""

import numpy as np

from ehgym.data.ageing import life_used, stored_kwh
from ehgym.data.layout import FlowLayout
from ehgym.hub.editing import with_capacities
from ehgym.planning.sizing.costs import NOTHING_BUILT
from ehgym.planning.sizing.design import Design


def ageing_figures(design: Design) -> dict[str, dict[str, float]]:
    """Return the life and the yearly loss of capacity of each built store that ages."""
    periods, figures = design.periods, {}
    layout = FlowLayout(with_capacities(periods.site.hub, design.capacities))
    for store, level in enumerate(layout.primitives.levels):
        if not level.ageing or level.capacity_kwh <= NOTHING_BUILT:
            continue
        changes_kwh = stored_kwh(layout.level_table[store], design.kw[:, store])
        changes, socs = (
            np.split(kwh / level.capacity_kwh, periods.edges[1:-1])
            for kwh in (changes_kwh, design.level_kwh[:, store])
        )
        per_year = sum(
            float(times) * life_used(level.ageing, change, soc, periods.site.clock.step_hours, True)
            for times, change, soc in zip(periods.times_a_year, changes, socs, strict=True)
        )
        figures[level.name] = {
            "life_years": 1 / per_year,
            "capacity_lost_per_year": per_year * (1 - level.ageing.end_of_life_capacity),
        }
    return figures
