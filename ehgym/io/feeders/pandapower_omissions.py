"""Names what a pandapower network holds and the feeder's model does not."""

from collections.abc import Iterator

import pandas as pd

from ehgym.errors import InputError
from ehgym.hub.feeder import Feeder
from ehgym.io.feeders.pandapower_tables import Tables, in_service

TAKEN = ("bus", "line", "trafo", "switch", "load", "ext_grid")
# These join buses, so the network would have another shape without them.
REFUSED = ("trafo3w", "impedance", "dcline")
EQUIPMENT = ("sgen", "gen", "storage", "motor", "asymmetric_load", "asymmetric_sgen")


def refuse_unmodelled_branches(net: Tables) -> None:
    """Raise an input error for a branch that is neither a line, a transformer nor a switch."""
    for table in REFUSED:
        if in_service(net, table):
            raise InputError(f"its '{table}' elements are not modelled. Replace them by lines.")


def omissions(net: Tables, feeder: Feeder) -> Iterator[str]:
    """Yield a sentence for each kind of element or setting that is left out."""
    # Elements are told by their column, so that kinds which pandapower adds later get a note too.
    unused = [
        table
        for table, frame in net.items()
        if isinstance(frame, pd.DataFrame) and "in_service" in frame.columns
        if table not in TAKEN and not table.startswith(("_", "res_")) and in_service(net, table)
    ]
    if equipment := [table for table in unused if table in EQUIPMENT]:
        yield f"its {', '.join(equipment)} are left out. Give them as components."
    if others := [table for table in unused if table not in EQUIPMENT]:
        yield f"its {', '.join(others)} are not modelled, and are left out."
    if len(in_service(net, "ext_grid")) > 1:
        yield "only the source supplies it. Its other external grids are left out."
    if _any_set(net, "line", ("c_nf_per_km", "g_us_per_km")):
        yield "the lines' capacitance and conductance are left out."
    if (net.get("user_pf_options") or {}).get("consider_line_temperature"):
        yield "the lines' resistance is not corrected for their temperature."
    if in_service(net, "trafo"):
        yield "transformers are taken at their buses' ratio, with no tap."
    if _any_set(net, "trafo", ("pfe_kw", "i0_percent")):
        yield "the transformers' iron losses and magnetising current are left out."
    if _any_set(net, "load", ("const_z_", "const_i_")):
        yield "loads draw constant power. Their const_z and const_i shares are left out."
    grid_buses = {raw.bus() for raw in in_service(net, "ext_grid")}
    if any(
        bus.number("min_vm_pu", 0) > feeder.min_voltage
        or bus.number("max_vm_pu", feeder.max_voltage) < feeder.max_voltage
        for bus in in_service(net, "bus")
        if bus.index not in grid_buses
    ):
        yield "the buses' min_vm_pu and max_vm_pu are left out. Set min_voltage and max_voltage."
    branches = in_service(net, "line") + in_service(net, "trafo")
    if any(branch.number("max_loading_percent", 0) not in (0, 100) for branch in branches):
        yield "max_loading_percent is left out. To derate a branch, set its df."


def _any_set(net: Tables, table: str, prefixes: tuple[str, ...]) -> bool:
    """Whether any element has a value other than zero in a column that starts like this."""
    return any(
        element.number(column, 0)
        for element in in_service(net, table)
        for column in element.cells
        if str(column).startswith(prefixes)
    )
