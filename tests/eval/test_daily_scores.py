"""Costs per day, and the intervals of a site that runs on."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hubs import START, continuous, load, make_hub, series, store
from scipy import signal

from ehgym.data import inspect, load_site
from ehgym.eval import compare, dispatch
from ehgym.eval.batches import in_batches
from ehgym.eval.episode_choice import DEFAULT_EPISODES, choose_episodes
from ehgym.eval.statistics import daily_tail_mean, ratio_interval

ENDS = ["uncontrolled", "oracle"]


def test_a_format_1_hub_has_a_cost_per_day():
    hub = make_hub(days=2, episode_hours=48, load={"l": load(10)})
    found = compare(hub, ENDS)
    assert found.to_dict()["controllers"]["oracle"]["cost_per_day"] == pytest.approx(24)
    assert found.episodes["cost_per_day"].tolist() == pytest.approx([24, 24])
    assert "| oracle | 48.00 | 24.00 |" in found.to_markdown()
    assert dispatch(hub).to_dict()["cost_per_day"] == pytest.approx(24)


def test_february_has_28_days_and_one_peak(tmp_path):
    start, kw = datetime(2025, 1, 1), np.full(59 * 24, 50.0)
    kw[40 * 24 + 9] = 150
    keys = {"supply": {"grid": {"price": 0, "demand_charge": 14}}, "start": start}
    demand = load(series(tmp_path, kw, start=start), unserved_cost=100)  # dearer than the peak
    hub = continuous(59, load={"l": demand}, **keys)
    found = compare(hub, ENDS)
    assert (28 * found.summary["cost_per_day"]).tolist() == pytest.approx([2100, 2100])
    assert found.summary["cost_per_day_low"].isna().all()
    assert "no intervals" in found.notes[1]
    assert np.isnan(found.difference(*ENDS)[1:]).all()


def test_months_are_weighed_by_their_days_across_a_change_of_the_clock():
    keys = {"supply": {"grid": {"price": 0, "demand_charge": 10}}, "timezone": "Europe/Berlin"}
    hub = continuous(90, start=datetime(2025, 1, 1), load={"l": load(3)}, **keys)
    found = compare(hub, ENDS, split="all")
    row = found.summary.loc["oracle"]
    assert found.episodes["days"][:3].tolist() == [31, 28, 31]
    assert row["cost_per_day"] == pytest.approx(1)
    assert row["cvar_per_day"] == pytest.approx(30 / 28)
    # The months' residuals are -1, 2 and -1, and Student's t for two degrees of freedom is 4.303.
    assert row["cost_per_day_high"] == pytest.approx(1 + 4.303 * 3 / 90, rel=1e-4)


def test_a_named_period_is_cut_into_weeks_that_are_paired(tmp_path):
    kw = np.repeat(np.random.default_rng(0).uniform(100, 2000, 44), 24)
    keys = {"load": {"l": load(series(tmp_path, kw))}, "storage": {"b": store()}}
    first = START + timedelta(14)
    hub = continuous(44, price=[0.1, 0.3], test={"from": first, "days": 30}, **keys)
    shown = []
    found = compare(hub, ENDS, progress=lambda done, total: shown.append(done / total))
    row = found.summary.loc["uncontrolled"]
    # Each day, 100 kWh are bought at 0.1 in place of 0.3, whatever the load.
    assert found.difference(*ENDS) == pytest.approx([30 * 20] * 3, rel=0.05)
    assert row["cost_per_day_high"] - row["cost_per_day_low"] > 200
    assert "4 batches of whole weeks" in found.notes[1]
    assert "| Controller | Cost per day" in found.to_markdown()
    assert shown == sorted(shown)
    assert any(0 < share < 0.5 for share in shown)
    assert [own["episode"] for own in inspect(hub).facts["test_stretches"]] == [2]


def drawn_days(rng, shape, carried=0.6):
    """Standard normal days, of which each keeps the share `carried` of the one before."""
    noise = np.sqrt(1 - carried**2) * rng.standard_normal((shape[0] + 50, shape[1]))
    return signal.lfilter([1], [1, -carried], noise, axis=0)[50:]


@pytest.mark.parametrize(
    ("period", "firsts", "lengths"),
    [
        ("week", [0, 7, 14, 21], [7, 7, 7, 9]),
        ("week", range(0, 84, 28), [7] * 3),
        ("week", range(0, 364, 28), [7] * 13),
        ("week", range(0, 364, 7), [7] * 52),
        ("month", [0, 122, 244], [30, 31, 31]),
    ],
)
def test_intervals_cover_the_truth_when_days_are_alike(period, firsts, lengths):
    """Possible savings average 10 a day, and the controller gets 8 of them, so it scores 0.8."""
    rng, trials = np.random.default_rng(0), 1500
    possible = 10 + 3 * drawn_days(rng, (364, trials))
    saved = 0.8 * possible + drawn_days(rng, (364, trials))
    index = pd.MultiIndex.from_arrays([firsts, lengths], names=["first_step", "days"])
    possible, saved = (
        in_batches(pd.DataFrame([own[i : i + n].sum(axis=0) for i, n in index], index), period)
        for own in (possible, saved)
    )
    _, low, high = ratio_interval(saved.to_numpy(), saved.index.to_numpy())
    assert 0.91 < np.mean((low < 8) & (high > 8)) < 0.97
    pairs = zip(saved.to_numpy().T, possible.to_numpy().T, strict=True)
    _, low, high = np.hstack([ratio_interval(own[:, None], base) for own, base in pairs])
    assert 0.91 < np.mean((low < 0.8) & (high > 0.8)) < 0.97


def test_the_worst_tenth_is_a_tenth_of_the_days():
    costs, days = np.array([[90.0], [40], [14]]), np.array([90.0, 8, 2])
    assert daily_tail_mean(costs, days) == pytest.approx([(14 + 40) / 10])


def test_the_default_takes_fewer_long_episodes_from_every_season():
    site = load_site(continuous(365, step_minutes=15, load={"l": load(1)}))
    for seed in range(5):
        chosen, note = choose_episodes(site, "test", DEFAULT_EPISODES, seed)
        assert note.startswith("Ran 8 of the hub's 13 test weeks, 56 days in all.")
        assert set(np.diff(chosen, append=chosen[0] + 52)) == {4, 8}
    assert len(choose_episodes(site, "test", 20, 0)[0]) == 13


def test_the_oracle_runs_a_test_period_of_several_months():
    """All 12 kWh of a day are bought at night, at 0.08."""
    keys = {"load": {"l": load(0.5)}, "storage": {"b": store(10)}}
    hub = continuous(77, test={"from": START + timedelta(7), "days": 70}, **keys)
    assert compare(hub, ENDS).summary.loc["oracle", "cost_per_day"] == pytest.approx(0.96)
