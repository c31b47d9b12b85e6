"""What every comparison reports, against hand calculations."""

import numpy as np
import pytest
from hubs import load, make_hub, series, store

from ehgym.eval import compare
from ehgym.eval.statistics import paired_difference, tail_mean


def test_a_paired_interval_ignores_what_both_sides_share():
    rng = np.random.default_rng(0)
    shared, own = rng.normal(0, 1000, 400), rng.normal(5, 2, 400)
    mean, low, high = paired_difference(shared + own, shared)
    assert mean == pytest.approx(own.mean())
    assert high - low == pytest.approx(2 * 1.96 * own.std() / 20, rel=0.06)


def test_the_worst_tenth_takes_a_part_of_the_next_episode():
    costs = np.arange(1.0, 26)[::-1, None]
    assert tail_mean(costs) == pytest.approx([(25 + 24 + 0.5 * 23) / 2.5])
    assert tail_mean(costs[:3]) == pytest.approx([25])


def test_the_figures_of_operation():
    """A surplus of 40 kW for 6 hours. The store takes 10 kW of it, and 20 may be exported."""

    class Cycle:
        def act(self, now):
            return [{1: 0.2, 3: -0.2}.get(now.time.hour // 6, 0.0)]

    grid = {"max_export_kw": 20, "co2_kg_per_kwh": 0.5, "so2_g_per_kwh": 2, "nox_g_per_kwh": 1}
    hub = make_hub(
        supply={"grid": grid},
        load={"l": load([30, 10, 45, 30])},
        renewable={"pv": {"carrier": "electricity", "capacity_kw": 50, "profile": [0, 1, 0, 0]}},
        storage={"b": store(100, soc_initial=0)},
    )
    found = compare(hub, {"cycle": Cycle()})
    row, bought_kwh = found.summary.loc["cycle"], 6 * (30 + 45 + 20)
    assert row["peak_import_kw"] == pytest.approx(45)
    assert row["co2_kg"] == pytest.approx(0.5 * bought_kwh)
    assert row["self_consumption"] == pytest.approx(20 / 50)
    assert row["store_cycles"] == pytest.approx(0.6)
    assert found.episodes.loc[0, ["so2_kg", "nox_kg"]].tolist() == pytest.approx([1.14, 0.57])


def test_the_extra_cost_is_paired_and_against_the_best(tmp_path):
    kw = np.repeat(np.random.default_rng(0).uniform(100, 2000, 20), 24)
    keys = {"supply": {"grid": {"price": [0.1, 0.3]}}, "storage": {"b": store()}}
    hub = make_hub(days=20, load={"l": load(series(tmp_path, kw))}, **keys)
    found = compare(hub, ["uncontrolled", "mpc"])
    row = found.summary.loc["uncontrolled"]
    # Each day, 50 kWh are bought at 0.1 in place of 0.3, whatever the load.
    assert row[["extra_cost", "extra_cost_low", "extra_cost_high"]].tolist() == pytest.approx(
        [10] * 3
    )
    assert row["cost_high"] - row["cost_low"] > 1000
    assert "| uncontrolled | +10.00 | +10.00 to +10.00 |" in found.to_markdown()
    assert r"uncontrolled & +10.00 & +10.00 to +10.00 \\" in found.to_latex()
