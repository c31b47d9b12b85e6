"""Price-responsive loads, against Wang's equations written out."""

import numpy as np
import pytest
from hubs import load, make_hub, response, run, series

from ehgym import InputError
from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.eval import dispatch, plan

RNG = np.random.default_rng(0)
POWER, HEAT, PRICE = RNG.uniform([[80], [150], [0.7]], [[120], [200], [0.9]], (3, 24))


def hub_with(price=PRICE, power=None, keys=None, **changes):
    loads = {"power": load(power or POWER.tolist()), "heat": load(HEAT.tolist(), "heat")}
    users = response("power", "heat", price, substitution=0.9) | (keys or {})
    supply = {"heat": {"carrier": "heat", "price": 0.05}}
    return make_hub(supply=supply, load=loads, response={"users": users}, **changes)


def by_the_paper():
    power, heat, cost = [], [], 0.0
    for t in range(24):
        others = sum(0.2 * POWER[u] * 0.07 * (PRICE[u] - 0.8) / 0.8 for u in range(24) if u != t)
        shiftable = 0.2 * POWER[t] * (1 - 1.725 * (PRICE[t] - 0.8) / 0.8) + others  # (5)
        fungible = 0.4 * POWER[t] * (1 - 1.3 * (PRICE[t] - 0.7) / 0.7)  # (6)
        heat.append(HEAT[t] - 0.9 * (fungible - 0.4 * POWER[t]))  # (7)
        power.append(0.4 * POWER[t] + shiftable + fungible)  # (8)
        cost += 0.8 * 0.6 * POWER[t] + 0.7 * HEAT[t]  # (16)
        cost -= PRICE[t] * (shiftable + fungible) + 0.7 * heat[-1]
    return np.array([power, heat]), cost


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_loads_and_the_programmes_cost_are_the_papers(step_minutes):
    site, (kw, cost) = load_site(hub_with(step_minutes=step_minutes, days=2)), by_the_paper()
    assert site.truth.load_kw == pytest.approx(np.tile(kw.repeat(60 // step_minutes, axis=1), 2))
    simulated = run(site, make_controller("uncontrolled"))
    assert simulated.total("demand_response") == pytest.approx(cost)
    assert dispatch(site).cost == pytest.approx(cost + kw.sum(axis=1) @ [0.1, 0.05])


def test_a_plan_sees_the_same_loads_and_cost():
    pv = {"carrier": "electricity", "capacity_kw": 0, "profile": 0.1}
    hub = hub_with(
        days=30, renewable={"pv": pv | {"size": {"max": 9, "cost": 1e6, "life_years": 9}}}
    )
    kw, cost = by_the_paper()
    assert plan(hub).annual_cost == pytest.approx(365 * (cost + kw.sum(axis=1) @ [0.1, 0.05]))


def test_no_part_of_a_load_goes_negative():
    dear = load_site(hub_with(price=9.0, keys={"cross_elasticity": 0})).truth.load_kw
    assert dear == pytest.approx(np.array([0.4 * POWER, HEAT + 0.9 * 0.4 * POWER]))
    keys = {"substitute_share": 0.01, "shiftable_share": 0}
    cheap = load_site(hub_with(price=0.01, keys=keys)).truth.load_kw
    assert cheap == pytest.approx(np.array([POWER + 0.01 * HEAT / 0.9, 0.99 * HEAT]))


@pytest.mark.parametrize("now", [5, 41, 130])
def test_no_load_rests_on_a_later_one(now, tmp_path):
    kw = np.random.default_rng(now).uniform(50, 150, 192)
    sites = [
        load_site(hub_with(power=series(tmp_path, own, 15), step_minutes=15, days=2))
        for own in (kw, kw + 500 * (np.arange(192) > now))
    ]
    assert np.array_equal(*(site.truth.values[:, : now + 1] for site in sites))
    assert not sites[0].known_hours[[0, 1, -1]].any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": "powr"}, "Did you mean 'power'"),
        ({"own_elasticity": 1.5}, "own_elasticity cannot be above zero"),
        ({"shiftable_share": [0.1, 0.7]}, "add up to over 1"),
        ({"min_price": 0.85, "max_price": 1}, "Keep it within min_price"),
        ({"substitute_price": None}, "give both 'substitute' and"),
    ],
)
def test_a_bad_response_is_named(keys, message):
    with pytest.raises(InputError, match=f"response.users.*{message}"):
        hub_with(keys=keys)


def test_a_price_that_raises_the_users_bill_is_noted():
    keys = {"own_elasticity": 0, "cross_elasticity": 0, "fungible_elasticity": 0}
    assert (
        f"pay {0.1 * 0.6 * POWER.sum():,.2f} a day more"
        in load_site(hub_with(0.9, keys=keys)).notes[-1]
    )
    assert not any("a day more" in note for note in load_site(hub_with(0.7, keys=keys)).notes)
