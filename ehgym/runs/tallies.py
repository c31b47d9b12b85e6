"""Indicators that are computed from a run's flows, such as the peak import and store cycles."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.ageing import life_used, stored_kwh
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site
from ehgym.hub import Hub
from ehgym.runs.run import Run


def pollutants_kg(hub: Hub, bought_kwh: Floats) -> dict[str, float]:
    """Return the SO2 and NOx that come with the energy bought from each supply."""
    return {
        f"{name}_kg": float(
            bought_kwh @ [getattr(s, f"{name}_g_per_kwh") for s in hub.primitives.trades]
        )
        / 1000
        for name in ("so2", "nox")
    }


def flow_tallies(site: Site, layout: FlowLayout, run: Run) -> dict[str, float]:
    """Return a run's indicators, by their column names in the table of episodes.

    The peak import is that of the electricity supply, or of the first supply if there is none.
    Renewable energy counts as used on site unless it is curtailed or its carrier is exported. A
    store's cycles are the energy that it released, divided by its capacity.
    """
    hub, hours, traded_kw = site.hub, site.clock.step_hours, run.kw[:, layout.supplies]
    carriers = [supply.carrier for supply in layout.primitives.trades]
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
        f"{level.name}.cycles": abs(kwh) / level.capacity_kwh
        for level, kwh in zip(layout.primitives.levels, released_kwh, strict=True)
        if level.capacity_kwh and not level.band
    }
    return (
        {
            "peak_import_kw": float(traded_kw[:, main : main + 1].max(initial=0)),
            "renewable_kwh": float(available_kw.sum() * hours),
            "self_consumed_kwh": float((generated_kw - exported_kw).clip(min=0).sum() * hours),
            **pollutants_kg(hub, traded_kw.clip(min=0).sum(axis=0) * hours),
            "store_cycles": float(np.mean(list(cycles.values()))) if cycles else np.nan,
        }
        | cycles
        | _outside_bands(site, layout, run)
        | _missed(layout, run)
        | {f"{name}.capacity_lost": lost for name, lost in capacity_lost(site, layout, run).items()}
    )


def capacity_lost(site: Site, layout: FlowLayout, run: Run) -> dict[str, float]:
    """Return the share of its capacity that each ageing store loses in the run, by name."""
    lost, hours = {}, site.clock.step_hours
    for store, level in enumerate(layout.primitives.levels):
        if level.ageing and level.capacity_kwh:
            changes = stored_kwh(layout.level_table[store], run.kw[:, store]) / level.capacity_kwh
            soc = run.soc[:, store].astype(float)
            life = life_used(level.ageing, changes, soc, hours, site.hub.is_continuous)
            lost[level.name] = life * (1 - level.ageing.end_of_life_capacity)
    return lost


def _missed(layout: FlowLayout, run: Run) -> dict[str, float]:
    if run.missed_kwh is None:
        return {}
    names = (f"{name}.missed_kwh" for name in layout.primitives.duties)
    return dict(zip(names, run.missed_kwh.tolist(), strict=True))


def _outside_bands(site: Site, layout: FlowLayout, run: Run) -> dict[str, float]:
    """Return the unit-hours, such as K·h, that each level with a band spent outside it."""
    limits = layout.band_limits(site.actual(run.steps.start, run.steps.stop))
    # A run records the levels at the start of each step, but the band applies at its end.
    gained_kwh = run.kw[:, layout.banded].T * limits.specs["kwh_per_charge_kw"] + limits.drift_kwh
    level_kwh = run.level_kwh[:, layout.banded].T * limits.specs["keep"] + gained_kwh
    outside = (limits.outside_kwh(level_kwh) / limits.specs["kwh_per_reading"]).round(4)
    return {
        f"{name}.{band.excess}": float(own.sum() * site.clock.step_hours)
        for (name, band), own in zip(layout.primitives.bands.items(), outside, strict=True)
    }
