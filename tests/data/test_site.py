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
    assert site.sessions["garage"][["arrival", "departure"]].tolist() == [(1, 5), (5, 6)]
    assert site.notes[-1].endswith("outside the span: 1, no whole step: 1, no free charger: 1.")


def test_energy_alone_gives_a_battery_that_is_large_enough(tmp_path):
    cars = fleet(tmp_path, [car(1, 2, 10), car(3, 4, 100)], charge_efficiency=0.9)
    sessions = load_site(make_hub(fleet=cars)).sessions["garage"]
    assert sessions["capacity_kwh"] == pytest.approx([60, 100])
    assert sessions["arrival_kwh"] == pytest.approx([45, 0])
    assert sessions["target_kwh"] == pytest.approx([54, 90])


def test_an_unstated_departure_is_shown_as_the_typical_stay_so_far(tmp_path):
    cars = [car(24 * day + 9, 24 * day + 12, 5) for day in range(7)]
    sessions = load_site(make_hub(days=7, fleet=fleet(tmp_path, cars))).sessions["garage"]
    assert (sessions["stated"] - sessions["arrival"]).tolist() == [8] * 5 + [3] * 2


def fitted(tmp_path, cars, **keys):
    garage = fleet(tmp_path, cars, chargers=50, use="fit")
    return load_site(make_hub(fleet=garage, **keys)).sessions["garage"]


def test_a_fitted_model_draws_days_like_the_logs_for_any_year(tmp_path):
    weekdays = [day for day in range(28) if day % 7 < 5]
    cars = [
        car(24 * day + 7 + i, 24 * day + 17.5, 5 + i, stated_departure=24 * day + 16)
        for day in weekdays
        for i in range(4)
    ]
    sessions = fitted(tmp_path, cars, start=datetime(2029, 1, 1), days=700, step_minutes=5)
    assert (len(sessions), sessions["weekend"].sum()) == (500 * 4, 0)
    assert np.bincount(sessions["arrival_hour"].astype(int))[7:] == pytest.approx(500, rel=0.15)
    assert (sessions["departure"] - sessions["stated"]) / 12 == pytest.approx(1.5, abs=0.1)
    assert (sessions["target_kwh"] - sessions["arrival_kwh"]).mean() == pytest.approx(6.5, abs=0.1)
    assert (
        np.corrcoef(sessions["arrival_hour"], sessions["departure"] - sessions["arrival"])[0, 1]
        < -0.9
    )


def test_the_fit_leaves_out_test_days(tmp_path):
    cars = [car(24 * day + 8, 24 * day + 17, 50 if day // 7 == 3 else 5) for day in range(56)]
    sessions = fitted(tmp_path, [*cars, *cars[:21]], days=56)
    assert sessions["target_kwh"] - sessions["arrival_kwh"] == pytest.approx(5)


def test_a_log_from_another_year_is_refused_not_ignored(tmp_path):
    with pytest.raises(InputError, match=r'from 2024-01-01 to 2024-01-01.*use = "fit"'):
        load_site(make_hub(start=datetime(2026, 1, 1), fleet=fleet(tmp_path, [car(1, 5, 5)])))


def test_sessions_keep_their_clock_times_on_a_short_day(tmp_path):
    day = 24 * 90  # 31 March
    keys = {"start": datetime(2024, 3, 31), "timezone": "Europe/Paris"}
    site = load_site(make_hub(fleet=fleet(tmp_path, [car(day + 1, day + 8, 5)]), **keys))
    assert site.sessions["garage"][["arrival", "departure"]].tolist() == [(1, 7)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": {f"l{i}": load(1) for i in range(2001)}}, "2,002 components"),
        ({"load": {f"l{i}": load(1) for i in range(999)}, "days": 9999}, "the limit is 99,800"),
    ],
)
def test_limits(keys, message):
    with pytest.raises(InputError, match=message):
        load_site(make_hub(**keys))


@pytest.mark.parametrize(
    "text",
    [
        "day,00:00,06:00,12:00,18:00\n2024-01-01,1,2,3,4\n2024-01-02,5,6,7,8",
        "time,Load (K W)\n" + "\n".join(f"2024-01-01 {6 * i:02}:00,{i + 1}" for i in range(4)),
        "time,kW\n1 Jan 2024,1\n1 Jan 2024 06:00,2\n1 Jan 2024 12:00,3\n1 Jan 2024 18:00,4",
    ],
)
def test_exports_in_other_shapes_give_the_same_load(text, tmp_path):
    (tmp_path / "meter.csv").write_text(text)
    hub = make_hub(step_minutes=360, load={"l": load({"file": str(tmp_path / "meter.csv")})})
    assert load_site(hub).truth.load_kw[0].tolist() == [1, 2, 3, 4]
