"""Training, recording and cloning on a site that runs on."""

import pytest
from hubs import continuous, load, store

from ehgym.data import load_site
from ehgym.eval import compare
from ehgym.train import record, train
from ehgym.train.days import learning_and_validation

HOME = {"load": {"l": load(0.5)}, "storage": {"b": store(10)}}


def test_a_clone_of_the_oracle_buys_at_night(tmp_path):
    """With no control, 3 kWh a day cost 0.08 and 9 kWh cost 0.3. At best all 12 cost 0.08."""
    hub = continuous(**HOME)
    first = next(record(hub, tmp_path / "shown", "oracle").iterate_episodes())
    assert first.truncations.tolist() == [False] * 167 + [True]
    assert not first.terminations.any()
    train(hub, tmp_path / "clone", steps=0, demonstrations=tmp_path / "shown")
    found = compare(hub, {"clone": str(tmp_path / "clone")})
    assert found.summary.loc["clone", "cost_per_day"] < 1.3


def test_the_best_policy_is_chosen_with_what_it_leaves_in_the_stores(tmp_path):
    hub = continuous(episode_hours=12, **HOME)
    best = train(hub, tmp_path, steps=0)["seeds"]["0"]
    assert best["validation_reward"] == pytest.approx(-0.01 * best["validation_cost"])


def test_one_month_is_too_little_to_validate_on():
    site = load_site(continuous(365, supply={"grid": {"demand_charge": 5}}, **HOME))
    for episodes in learning_and_validation(site):
        assert episodes.tolist() == site.episodes.train.tolist()
