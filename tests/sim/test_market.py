"""Two settlements, worked out by hand."""

import numpy as np
import pytest
from hubs import car, fleet, load, make_hub, run, series, store

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.controllers.rules.uncontrolled import Uncontrolled
from ehgym.env import EnergyHubEnv
from ehgym.eval import dispatch


def market_hub(market, price=0.1, **keys):
    grid = {"price": price, "max_kw": 100, "max_export_kw": 20, "market": market}
    return make_hub(supply={"grid": grid}, **({"load": {"l": load(50)}} | keys))


class Committing(Uncontrolled):
    def __init__(self, kw):
        self.kw, self.asked = kw, []

    def commit(self, ahead):
        self.asked.append((ahead.step, ahead.steps_left))
        return np.full(ahead.steps_left, self.kw)


@pytest.mark.parametrize(
    ("market", "committed", "hourly"),
    [
        ({"real_time_price": 0.3}, 30, 3 + 20 * 0.3),
        ({"real_time_price": 0.3}, 80, 8 - 30 * 0.3),
        ({"imbalance_fee": 0.02}, 30, 3 + 20 * 0.12),
        ({"imbalance_fee": 0.02}, 80, 8 - 30 * 0.08),
        ({"shortage_price": 0.5, "surplus_price": 0.01}, 80, 8 - 30 * 0.01),
        ({"shortage_price": 0.5, "surplus_price": 0.01}, -10, -1 + 60 * 0.5),
        ({"real_time_price": 0.3}, 999, 10 - 50 * 0.3),
    ],
)
def test_the_bill(market, committed, hourly):
    assert run(market_hub(market), Committing(committed)).total("cost") == pytest.approx(
        24 * hourly
    )


def test_the_oracle_bets_on_the_spread_within_the_connections_limits():
    best = dispatch(market_hub({"real_time_price": [0.3, 0.05]}))
    expected = 12 * (10 - 50 * 0.3) + 12 * (-2 + 70 * 0.05)
    assert (best.cost, best.replayed_cost) == pytest.approx((expected, expected))


def test_the_default_commitment_is_the_expected_import_with_no_control(tmp_path):
    cars = fleet(tmp_path, [car(24 * day + 8, 24 * day + 17, 15) for day in range(5)])
    done = run(market_hub({"imbalance_fee": 1}, days=5, fleet=cars), Uncontrolled(), episode=4)
    assert done.committed_kw[6:11, 0] == pytest.approx([50, 50, 60, 55, 50])
    assert done.total("imbalance") == pytest.approx(0)


def test_each_day_is_committed_once_at_its_gate():
    hub, controller = market_hub({"gate_closure_hour": 10}, days=6, episode_hours=72), Committing(7)
    run(hub, controller, episode=1)
    assert controller.asked == [(72, 24), (96, 24), (120, 24)]
    env = EnergyHubEnv(hub)
    env.reset(options={"episode": 1})
    now, first_day = env.situation, env.situation.days_due[0]
    env.commit(first_day, np.full(24, 9.0))
    with pytest.raises(InputError, match="of shape"):
        env.commit(first_day, [1.0])
    due = []
    for _ in range(11):
        assert np.isnan(now.committed_kw(30)[0, -1]) == (now.step < 82)
        due += [(now.step, ahead.step) for ahead in now.days_due]
        observation = env.step([])[0] * env.observation_scales
    assert due == [(72, 72), (82, 96)]
    assert observation[env.observation_names.index("supply.grid.committed_kw")] == pytest.approx(9)
    with pytest.raises(InputError, match="gate is not closing now"):
        env.commit(first_day, np.zeros(24))
    assert np.isclose((env.reset(options={"episode": 1})[0] * env.observation_scales), 9).sum() == 0


@pytest.mark.parametrize("text", ["day-ahead", "mpc", "cc-mpc", "scenario-mpc"])
def test_with_nothing_uncertain_a_plan_is_committed_and_kept(text):
    hub = market_hub({"imbalance_fee": 0.05}, [0.1, 0.3, 0.1], storage={"b": store(c_rate=0.25)})
    done = run(hub, make_controller(text))
    expected = 400 * (0.1 + 0.3 + 0.1) - 100 * 0.2
    assert (done.planned_cost, done.total("cost")) == pytest.approx((expected, expected))


def test_day_ahead_keeps_to_its_plan_while_mpc_absorbs_the_error(tmp_path):
    kw = np.full(24 * 5, 50.0)
    kw[[100, 101]] = 60, 40
    keys = {
        "storage": {"b": store(wear_cost_per_kwh=0.001)},
        "load": {"l": load(series(tmp_path, kw))},
    }
    hub = market_hub({"imbalance_fee": 0.05}, days=5, **keys)
    fixed, rolling = (
        run(hub, make_controller(t), 4) for t in ("day-ahead", "mpc:forecast=noisy:error=0")
    )
    assert not fixed.kw[:, 0].any()
    assert (fixed.planned_cost, fixed.total("cost")) == pytest.approx((120, 120 + 20 * 0.05))
    assert rolling.total("cost") < 120.1


@pytest.mark.parametrize(
    ("grid", "message"),
    [({}, "needs 'max_kw'"), ({"max_kw": 1, "export_price": 0.1}, "Remove 'export_price'")],
)
def test_a_market_that_makes_no_sense_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        make_hub(supply={"grid": grid | {"market": {}}})
