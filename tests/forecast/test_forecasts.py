import numpy as np
import pytest
from hubs import load, make_hub, series

from ehgym.data import load_site
from ehgym.forecast.names import make_forecaster


def site_with(tmp_path, kw, **keys):
    return load_site(make_hub(days=len(kw) // 24, load={"l": load(series(tmp_path, kw))}, **keys))


def errors(site, text, lead):
    origins = np.flatnonzero(site.episodes.is_test_step)[:-lead]
    expected = make_forecaster(text, site).predict(origins, origins + lead)
    return expected.values - site.truth.values[:, origins + lead]


def test_history_learns_weekdays_and_weekends(tmp_path):
    week = np.concatenate([np.tile(np.arange(24.0), 5), np.full(48, 3.0)])
    site = site_with(tmp_path, np.tile(week, 4))
    friday_noon = 24 * 25 + 12
    expected = make_forecaster("history", site).window(friday_noon, friday_noon, friday_noon + 24)
    assert expected.load_kw[0] == pytest.approx([*range(12, 24), *[3] * 12])


def test_with_no_history_the_present_persists(tmp_path):
    site = site_with(tmp_path, np.arange(48.0))
    assert make_forecaster("history", site).window(5, 5, 12).load_kw[0].tolist() == [5] * 7


def test_history_beats_persistence_and_yesterday(office):
    truth, origins = office.truth.values[:4], np.flatnonzero(office.episodes.is_test_step)[:-16]
    ours = errors(office, "history", 16)[:4].std(axis=1)
    for naive_source in (origins, origins + 16 - 96):
        assert (ours < (truth[:, naive_source] - truth[:, origins + 16]).std(axis=1)).all()


def test_history_expects_no_sun_at_night(office):
    noon = 96 * 23 + 48
    assert make_forecaster("history", office).window(noon, noon + 44, noon + 60).profile.max() == 0


def test_prices_are_exact_only_as_far_as_published(tmp_path):
    grid = {"price": series(tmp_path, np.arange(24.0)), "published_hours": 3}
    forecast = make_forecaster("history", load_site(make_hub(supply={"grid": grid})))
    assert forecast.window(4, 4, 9).price[0].tolist() == [4, 5, 6, 4, 4]


def test_noisy_error_is_seeded_and_grows_with_the_root_of_the_lead(tmp_path):
    site = site_with(tmp_path, np.full(24 * 400, 100.0))
    spreads = [errors(site, "noisy:error=0.1", lead)[0].std() for lead in (6, 24)]
    assert spreads == pytest.approx([5, 10], rel=0.1)
    assert np.array_equal(errors(site, "noisy", 6), errors(site, "noisy", 6))
    assert not np.array_equal(errors(site, "noisy", 6), errors(site, "noisy:seed=1", 6))
    assert not errors(site, "perfect", 6).any()


@pytest.mark.parametrize("text", ["history", "noisy"])
def test_scenarios_start_at_the_present_and_cover_the_truth(text, office):
    forecast, rng, covered = make_forecaster(text, office), np.random.default_rng(0), []
    for origin in 96 * office.episodes.test[7:] + 24:
        loads = forecast.scenarios(origin, origin, origin + 48, 30, rng).load_kw
        truth = office.actual(origin, origin + 48).load_kw
        assert (loads[:, :, 0] == truth[:, 0]).all()
        low, high = np.percentile(loads[:, :, -1], [10, 90], axis=0)
        covered.append((low <= truth[:, -1]) & (truth[:, -1] <= high))
    assert 0.65 < np.mean(covered) < 0.9
