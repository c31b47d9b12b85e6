"""Series from other years on the hub's calendar."""

import numpy as np
import pandas as pd
import pytest

from ehgym.hub import Hub
from ehgym.io.records import Intervals
from ehgym.io.series.alignment import align_to_hub
from ehgym.io.times.instants import wall_seconds


def aligned(first, last, how, follows_sun=False, **keys):
    """The hub's local times, and the local times in the file that they take."""
    hub = Hub.model_validate({"format": 1, "load": {"a": {"carrier": "e", "kw": 1.0}}} | keys)
    edges = pd.date_range(first, last, freq="h", tz=hub.timezone).as_unit("s").asi8
    walls = wall_seconds(edges[:-1], hub.timezone).astype(float)
    moved = align_to_hub(Intervals(edges, walls), hub, how, follows_sun)
    assert (np.diff(moved.edges) == 3600).all()
    own = pd.to_datetime(wall_seconds(moved.edges[:-1], hub.timezone), unit="s")
    return own, pd.to_datetime(moved.values.astype("int64"), unit="s")


@pytest.mark.parametrize("start", ["2023-01-01", "2024-01-01", "2023-07-15", "2026-01-01"])
@pytest.mark.parametrize(
    "span",
    [
        ("2011-01-01", "2012-01-01"),
        ("2011-01-01 01:00", "2012-01-01"),
        ("2019-06-10", "2020-06-10"),
    ],
)
@pytest.mark.parametrize("how", ["weekday", "date"])
def test_a_year_wraps_round(start, span, how):
    own, taken = aligned(*span, how, start=start, timezone="America/Denver")
    assert own[0] == pd.Timestamp(start)
    assert own[-1] == pd.Timestamp(start) + pd.DateOffset(years=1, hours=-1)
    assert (own.hour != taken.hour).sum() <= 2  # the hour that the file's clock skips
    if how == "weekday":
        assert (own.day_of_week == taken.day_of_week).all()
        apart = np.abs((own.day_of_year - taken.day_of_year + 182) % 365 - 182)
        assert (apart > 4).sum() <= 72  # at the seam, a weekday may have no nearer day
    else:
        assert (own.day != taken.day).sum() <= 25


def test_a_short_file_covers_what_it_covers():
    own, taken = aligned("2011-03-01", "2011-03-15", "weekday", start="2023-03-01")
    assert [str(t)[:13] for t in (own[0], taken[0], own[-1])] == [
        "2023-02-28 00",
        "2011-03-01 00",
        "2023-03-13 23",
    ]


def test_a_shift_by_weeks_keeps_the_start_covered():
    own, taken = aligned("2011-03-01", "2011-03-15", "weekday", start="2021-03-01")
    assert (str(own[0].date()), str(taken[0].date())) == ("2021-03-01", "2011-03-07")


def test_several_years_follow_each_other():
    _, taken = aligned("2018-01-01", "2020-01-01", "date", start="2021-01-01", days=1095)
    assert taken.year[::8760].tolist() == [2018, 2019, 2018]


def test_the_sun_ignores_clock_changes():
    keys = {"start": "2024-03-30T12:00", "timezone": "Europe/Paris"}
    _, taken = aligned("2020-01-01", "2021-01-01", "date", follows_sun=True, **keys)
    assert str(taken[0]) == "2020-03-30 13:00:00"
