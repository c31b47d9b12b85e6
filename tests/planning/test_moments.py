import numpy as np
import pytest
from scipy import stats

from ehgym import InputError
from ehgym.planning import Targets, match_moments

CORRELATION = np.array([[1, 0.6, -0.4], [0.6, 1, -0.2], [-0.4, -0.2, 1]])
# The third variable is Beta(2, 5).
MOMENTS = np.array([[100, 10, 0, 3], [50, 8, 0.5, 3.5], [0.285714, 0.159719, 0.596285, 2.88]]).T


def measured(x):
    return np.array([x.mean(0), x.std(0), stats.skew(x), stats.kurtosis(x, fisher=False)])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("count", [10, 50, 200])
def test_moments_and_correlations_are_met_within_the_bounds(count, seed):
    bounds = np.array([-np.inf, -np.inf, 0]), np.array([np.inf, np.inf, 1])
    x = match_moments(Targets(*MOMENTS, CORRELATION, *bounds), count, seed).scenarios
    assert measured(x) == pytest.approx(MOMENTS, abs=1e-3)
    assert np.corrcoef(x.T) == pytest.approx(CORRELATION, abs=1e-3)
    assert 0 <= x[:, 2].min() <= x[:, 2].max() <= 1


def test_constants_stay_and_one_scenario_is_the_mean():
    samples = np.random.default_rng(0).gamma(2, size=(300, 3)) * [1, 0, 1] + [0, 0.1, 0]
    assert match_moments(Targets.of(samples), 20).scenarios[:, 1].tolist() == [0.1] * 20
    assert match_moments(Targets.of(samples), 1).scenarios[0] == pytest.approx(samples.mean(axis=0))


def test_with_more_variables_than_scenarios_it_matches_what_it_can_and_reports_the_rest():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(365, 6)) @ rng.normal(size=(6, 72)) + 0.4 * rng.normal(
        size=(365, 72)
    )
    samples = samples.clip(min=0)
    found = match_moments(Targets.of(samples), 20)
    x, errors = found.scenarios, found.errors
    assert x.min() >= 0
    assert errors["correlation"] == pytest.approx(
        np.abs(np.corrcoef(x.T) - np.corrcoef(samples.T)).max()
    )
    assert errors["skewness"] == pytest.approx(np.abs(stats.skew(x) - stats.skew(samples)).max())
    sampling_error = 1 / np.sqrt(20)  # of a mean, or a small correlation, from 20 random days
    for statistic in ("mean", "deviation", "correlation"):
        assert errors[f"{statistic}_rms"] < sampling_error / 2
    assert "20 scenarios can hold the correlations only" in found.notes[0]


def test_impossible_targets_are_named():
    impossible = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    found = match_moments(Targets(*MOMENTS, impossible), 50)
    assert "correlations are impossible" in found.notes[0]
    assert found.errors["correlation"] == pytest.approx(0.4, abs=0.01)
    with pytest.raises(InputError, match="Variable 0 has a kurtosis of 0"):
        match_moments(Targets(*MOMENTS[:3], MOMENTS[3] - 3, CORRELATION), 50)
