"""A user's own forecaster."""

import numpy as np
import pytest
from hubs import load, make_hub, series, store

from ehgym import InputError
from ehgym.controllers import MPC
from ehgym.data import load_site
from ehgym.env import EnergyHubEnv
from ehgym.eval import compare
from ehgym.forecast import Forecaster
from ehgym.forecast.names import make_forecaster

HOME = "load.home.kw"
SOURCE = """
from ehgym.forecast import Forecaster

class Flat(Forecaster):
    def __init__(self, kw: float = 1.0):
        self.kw = kw

    def predict(self, past, steps):
        return {"load.home.kw": self.kw}
"""


class Persistence(Forecaster):
    def predict(self, past, steps):
        return {HOME: past[HOME][-1]}


def own(predict, **members):
    members["predict"] = lambda self, past, steps: predict(self, past, steps)
    return type("Own", (Forecaster,), members)()


@pytest.fixture
def site(tmp_path):
    """The load in kW equals the number of the time step."""
    home = load(series(tmp_path, np.arange(28 * 24.0)))
    keys = {"supply": {"grid": {"price": [0.1, 0.5]}}, "storage": {"battery": store()}}
    return load_site(make_hub(days=28, load={"home": home}, **keys))


def test_it_predicts_from_the_next_step_and_published_values_stand(site):
    mine = own(lambda self, past, steps: {HOME: 2 - np.arange(steps), "supply.grid.price": 9})
    window = make_forecaster(mine, site).window(30, 30, 35)
    assert window.load_kw[0].tolist() == [30, 2, 1, 0, 0]
    assert window.price[0].tolist() == [0.1] * 5


def test_it_is_handed_only_the_past_and_what_is_published(site):
    seen = []
    make_forecaster(own(lambda s, past, n: seen.append(past) or {}), site).window(514, 514, 516)
    (past,) = seen
    assert past[HOME].tolist() == list(range(515))
    assert past.is_training.tolist() == [True] * 504 + [False] * 11
    assert np.isnan(past.published(HOME, 2)).all()
    assert past.published("supply.grid.price", 2).tolist() == [0.1, 0.5]


def test_what_it_remembers_of_a_later_step_does_not_reach_an_earlier_one(site):
    def highest_seen(self, past, steps):
        self.highest = max(self.highest, past[HOME].max())
        return {HOME: self.highest}

    forecaster = make_forecaster(own(highest_seen, highest=0), site)
    assert [forecaster.window(t, t + 1, t + 2).load_kw[0, 0] for t in (90, 40, 30)] == [90, 40, 30]


def test_it_is_fitted_at_midnight(site):
    def fit(self, past):
        self.fitted_at = past.step

    mine = own(lambda self, past, steps: {HOME: self.fitted_at}, fit=fit, refit_days=2)
    found = make_forecaster(mine, site).predict(np.array([100, 47, 95]), np.array([101, 48, 96]))
    assert found.load_kw[0].tolist() == [96, 0, 48]


def test_scenarios_replay_its_own_errors_unless_it_draws_them(site):
    """On this load, persistence is always too low by the lead time."""
    rng = np.random.default_rng(0)
    drawn = make_forecaster(Persistence(), site).scenarios(250, 250, 253, 4, rng)
    assert drawn.load_kw[:, 0].tolist() == [[250, 251, 252]] * 4
    mine = own(Persistence.predict, scenarios=lambda *given: {HOME: [[1, 2], [3, 4]]})
    drawn = make_forecaster(mine, site).scenarios(250, 250, 253, 2, rng)
    assert drawn.load_kw[:, 0].tolist() == [[250, 1, 2], [250, 3, 4]]


def test_it_is_named_by_text_or_object_with_any_number_of_jobs(site, tmp_path):
    (tmp_path / "flat_forecast.py").write_text(SOURCE)
    text = f"{tmp_path}/flat_forecast.py:Flat:kw=2"
    env = EnergyHubEnv(site, forecast=text)
    env.reset(seed=0)
    assert env.situation.forecast(3).load_kw[0, 1:].tolist() == [2, 2]

    flat = own(lambda self, past, steps: {HOME: 2})
    # Expecting 2 kW, the MPC stores less than the 50 kWh that pay off in the afternoon.
    named = {"text": f"mpc:forecast={text}", "object": MPC(forecast=flat), "run": "mpc"}
    named["oracle"] = "oracle"
    alone = compare(site, named, episodes=1, forecast=text).summary["cost"]
    shared = compare(site, named, episodes=1, forecast=flat, jobs=2).summary["cost"]
    assert alone.to_dict() == shared.to_dict()
    assert alone["text"] == alone["object"] == alone["run"] > alone["oracle"] + 0.1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"load.home": 1}, "Own.predict at .*Did you mean 'load.home.kw'"),
        ({HOME: [1, 2]}, r"must have \(24,\)"),
        ({HOME: np.nan}, "NaN"),
        ([1], "must return a dict"),
    ],
)
def test_a_bad_prediction_is_named(site, given, message):
    with pytest.raises(InputError, match=message):
        make_forecaster(own(lambda *_: given), site).window(0, 0, 3)
