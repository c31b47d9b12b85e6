"""What is counted in a run besides its ledger."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.hub import Hub
from ehgym.runs.run import Run


def pollutants_kg(hub: Hub, bought_kwh: Floats) -> dict[str, float]:
    """From each supply's imports."""
    return {
        f"{name}_kg": float(
            bought_kwh @ [getattr(s, f"{name}_g_per_kwh") for s in hub.supply.values()]
        )
        / 1000
        for name in ("so2", "nox")
    }


def flow_tallies(site: Site, layout: FlowLayout, run: Run) -> dict[str, float]:
    """The peak is that of the electricity supply, or else of the first.

    Renewable energy counts as used on site unless it is curtailed, or its carrier is exported.
    A store's cycles are what it released, over its capacity.
    """
    hub, hours, traded_kw = site.hub, site.clock.step_hours, run.kw[:, layout.supplies]
    carriers = [supply.carrier for supply in hub.supply.values()]
    main = carriers.index("electricity") if "electricity" in carriers else 0
    available_kw = (
        site.actual(run.steps.start, run.steps.stop).profile.T * layout.renewable_capacity_kw
    )
    generated_kw = run.kw[:, layout.renewables] @ layout.gain[layout.renewables]
    exported_kw = -traded_kw.clip(max=0) @ layout.gain[layout.supplies]
    stores = layout.level_table[layout.stores]
    released_kwh = (
        -run.kw[:, layout.stores].clip(max=0).sum(axis=0) * stores["kwh_per_discharge_kw"]
    )
    cycles = {
        f"storage.{name}.cycles": abs(kwh) / capacity
        for name, kwh, capacity in zip(
            hub.storage, released_kwh, stores["capacity_kwh"], strict=True
        )
        if capacity
    }
    return {
        "peak_import_kw": float(traded_kw[:, main : main + 1].max(initial=0)),
        "renewable_kwh": float(available_kw.sum() * hours),
        "self_consumed_kwh": float((generated_kw - exported_kw).clip(min=0).sum() * hours),
        **pollutants_kg(hub, traded_kw.clip(min=0).sum(axis=0) * hours),
        "store_cycles": float(np.mean(list(cycles.values()))) if cycles else np.nan,
    } | cycles
