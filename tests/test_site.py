"""The span, its episodes and split, and cars on its steps."""

from datetime import datetime

import numpy as np
import pytest
from hubs import GRID, START, car, fleet, load, make_hub, series

from ehgym import InputError
from ehgym.data import load_site
from ehgym.hub import Hub


def undated(**keys):
    return load_site(Hub(format=1, start=START, supply=GRID, **keys))


def test_what_ends_the_span(tmp_path):
    cars = fleet(tmp_path, [car(60, 62, 5)])
    loads = {"a": load(series(tmp_path, [1] * 200)), "b": load(series(tmp_path, [1] * 100))}
    assert undated(days=2, load=loads, fleet=cars).clock.steps == 48
    assert undated(load=loads, fleet=cars).clock.steps == 100
    assert undated(fleet=cars).clock.steps == 72
    assert undated().clock.steps == 366 * 24


@pytest.mark.parametrize("keys", [{"days": 3}, {"start": datetime(2023, 12, 31)}])
def test_a_file_that_does_not_cover_the_span_is_refused(keys, tmp_path):
    with pytest.raises(InputError, match=r"load\.l\.kw: the file runs from 2024-01-01 00:00"):
        load_site(make_hub(load={"l": load(series(tmp_path, [1] * 48))}, **keys))


def test_a_list_that_does_not_fit_the_steps_is_averaged_by_overlap():
    site = load_site(make_hub(step_minutes=720, load={"l": load([3.0, 6.0, 12.0])}))
    assert site.truth.load_kw[0] == pytest.approx([4, 10])


def test_every_fourth_week_is_for_testing():
    episodes = load_site(make_hub(days=60)).episodes
    assert episodes.test.tolist() == [*range(21, 28), *range(49, 56)]
    assert len(episodes.train) == 60 - 14


def test_episodes_that_touch_a_test_week_are_not_trained_on():
    episodes = load_site(make_hub(days=32, episode_hours=48)).episodes
    assert (episodes.test.tolist(), episodes.train.tolist()) == ([11, 12, 13], [*range(10), 14, 15])


def test_long_episodes_hold_out_every_fourth():
    assert load_site(make_hub(days=240, episode_hours=720)).episodes.test.tolist() == [3, 7]


def test_a_short_span_is_used_whole_and_says_so():
    site = load_site(make_hub(days=10))
    assert site.episodes.test.tolist() == site.episodes.train.tolist() == list(range(10))
    assert "too short" in site.notes[0]


def test_days_follow_the_local_clock():
    keys = {"start": datetime(2024, 3, 30), "timezone": "Europe/Paris", "days": 3}
    site = load_site(make_hub(load={"l": load([float(h) for h in range(24)])}, **keys))
    assert np.diff(site.episodes.edges).tolist() == [24, 23, 24]
    assert site.truth.load_kw[0, 24:28].tolist() == [0, 1, 3, 4]


def test_cars_that_cannot_plug_in_are_counted(tmp_path):
    cars = [car(1, 5, 5), car(2, 4, 5), car(5, 6, 5), car(7.2, 8.7, 5), car(30, 35, 5)]
    site = load_site(make_hub(fleet=fleet(tmp_path, cars)))
    assert site.stays["garage"][["arrival", "departure"]].tolist() == [(1, 5), (5, 6)]
    assert site.notes[-1].endswith("outside the span: 1, no whole step: 1, no free charger: 1.")


def test_energy_alone_gives_a_battery_that_is_large_enough(tmp_path):
    cars = fleet(tmp_path, [car(1, 2, 10), car(3, 4, 100)], charge_efficiency=0.9)
    stays = load_site(make_hub(fleet=cars)).stays["garage"]
    assert stays["capacity_kwh"] == pytest.approx([60, 100])
    assert stays["arrival_kwh"] == pytest.approx([45, 0])
    assert stays["target_kwh"] == pytest.approx([54, 90])


def test_an_unstated_departure_is_shown_as_the_typical_stay_so_far(tmp_path):
    cars = [car(24 * day + 9, 24 * day + 12, 5) for day in range(7)]
    stays = load_site(make_hub(days=7, fleet=fleet(tmp_path, cars))).stays["garage"]
    assert (stays["stated"] - stays["arrival"]).tolist() == [8] * 5 + [3] * 2
