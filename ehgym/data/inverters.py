"""Finds the converters that pass on a surplus of their input, as an inverter does with PV."""

import numpy as np

from ehgym.data.ratings import NO_CARRIER, looped_inputs
from ehgym.hub.primitives import Conversion, Primitives


def mark_inverters(
    table: np.ndarray, specs: list[Conversion], own: Primitives, by_default: bool
) -> list[tuple[int, int]]:
    """Set `passes_surplus` in the table, and return each such converter with its supplied output.

    Only a balancing converter from a carrier with a renewable or a store to a carrier with a supply
    has anything to pass on.
    """
    supplied = {trade.carrier for trade in own.trades}
    fed = {source.carrier for source in own.sources} | {level.carrier for level in own.levels}
    inverters = []
    for j, spec in enumerate(specs):
        outlets = [carrier for carrier in spec.outputs if carrier in supplied]
        passes = by_default if spec.passes_surplus is None else spec.passes_surplus
        if passes and spec.balancing and outlets and spec.input in fed:
            table["passes_surplus"][j] = True
            inverters.append((j, own.carriers.index(outlets[0])))
    # In a loop with a rectifier, the inverter must be the one that uses only a surplus. Otherwise
    # it would take back what the rectifier draws from the grid.
    order = np.argsort(table["passes_surplus"], kind="stable")
    for j, looped in zip(order, looped_inputs([specs[j] for j in order]), strict=True):
        table["closes_loop"][j] = looped is not None
        table["loop_input"][j] = own.carriers.index(looped) if looped else NO_CARRIER
    return inverters
