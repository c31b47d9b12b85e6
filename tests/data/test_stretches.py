"""How the span of a format-2 hub is cut into episodes."""

from datetime import date, datetime

import pytest
from hubs import continuous, load, make_hub, vans

from ehgym import InputError
from ehgym.data import load_site
from ehgym.data.writing import hub_files
from ehgym.hub import load_hub

MONTHLY = {"supply": {"grid": {"demand_charge": 10}}, "start": datetime(2025, 1, 6)}


def days_of(hub, split):
    site = load_site(hub)
    episodes = site.episodes.for_agents if split == "agents" else site.episodes.of(split)
    return [
        tuple(f"{site.clock.time(s):%d %b %H}" for s in site.episodes.bounds(e)) for e in episodes
    ]


def test_every_fourth_week_is_tested_unbroken():
    hub = continuous(60)
    assert days_of(hub, "test") == [("22 Jan 00", "29 Jan 00"), ("19 Feb 00", "26 Feb 00")]
    assert len(days_of(hub, "train")) == 7
    assert days_of(hub, "agents")[-1] == ("26 Feb 00", "01 Mar 00")


def test_weeks_are_cut_when_the_fewest_evs_are_parked():
    assert days_of(continuous(fleet=vans([(18, 30)])), "test") == [("21 Jan 12", "28 Jan 12")]
    assert days_of(continuous(fleet=vans([(8, 17)])), "test") == [("22 Jan 00", "29 Jan 00")]


def test_a_demand_charge_makes_the_tests_whole_months_on_the_local_clock():
    hub = continuous(330, timezone="Europe/Paris", **MONTHLY)
    assert days_of(hub, "test") == [("01 May 00", "01 Jun 00"), ("01 Sep 00", "01 Oct 00")]


@pytest.mark.parametrize(
    ("hub", "tested"),
    [
        (continuous(15), ("08 Jan 00", "15 Jan 00")),
        (continuous(56, **MONTHLY), ("01 Feb 00", "01 Mar 00")),
    ],
)
def test_a_short_span_tests_its_last_whole_stretch(hub, tested):
    assert days_of(hub, "test") == [tested]
    assert tested not in days_of(hub, "train")


def test_a_span_with_nothing_to_hold_out_says_so():
    hub = continuous(3)
    assert days_of(hub, "test") == days_of(hub, "train") == [("01 Jan 00", "04 Jan 00")]
    assert "too short" in load_site(hub).notes[0]


def test_a_named_test_period_is_one_episode_and_training_comes_before_it():
    hub = continuous(90, test={"from": date(2024, 1, 18), "days": 30})
    assert days_of(hub, "test") == [("18 Jan 00", "17 Feb 00")]
    assert days_of(hub, "train")[-1] == ("15 Jan 00", "18 Jan 00")
    assert load_site(hub).episodes.is_test_step.sum() == 24 * (90 - 17)


def test_format_1_tests_the_episodes_of_a_named_period():
    hub = make_hub(days=30, test={"from": date(2024, 1, 18), "days": 2})
    assert days_of(hub, "test") == [("18 Jan 00", "19 Jan 00"), ("19 Jan 00", "20 Jan 00")]
    assert len(days_of(hub, "train")) == 17


def test_a_test_period_survives_being_written(tmp_path):
    hub = continuous(test={"from": date(2024, 1, 18)}, load={"home": load(1)})
    (tmp_path / "hub.toml").write_bytes(hub_files(hub, tmp_path)["hub.toml"])
    assert days_of(load_hub(tmp_path), "test") == [("18 Jan 00", "29 Jan 00")]


@pytest.mark.parametrize(
    "test",
    [
        {"from": date(2023, 1, 1)},
        {"from": date(2024, 1, 29)},
        {"from": date(2024, 1, 20), "days": 1e9},
    ],
)
def test_a_test_period_outside_the_span_is_refused(test):
    with pytest.raises(InputError, match=r"the test period, from .* does not lie within the span"):
        load_site(continuous(test=test))


def test_agents_may_train_on_shorter_episodes():
    hub = continuous(35, episode_hours=48)
    assert days_of(hub, "test") == [("22 Jan 00", "29 Jan 00")]
    assert days_of(hub, "agents")[9:11] == [("19 Jan 00", "21 Jan 00"), ("29 Jan 00", "31 Jan 00")]
