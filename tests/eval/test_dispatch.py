"""Optima that were computed independently, with PyPSA or by hand."""

import itertools

import numpy as np
import pytest
from hubs import CASES, converter, load, make_hub, store

from ehgym import InputError
from ehgym.eval import dispatch
from ehgym.optim.highs import WarmHighs


@pytest.mark.parametrize(
    ("case", "cost"),
    [("trigeneration", 1419.6288), ("negative-prices", -30.9048), ("commitment", 5013.3819)],
)
def test_reference_hubs(case, cost):
    best = dispatch(CASES / f"{case}.toml")
    assert (best.cost, best.bound) == pytest.approx((cost, cost), abs=1e-4)
    assert best.replayed_cost == pytest.approx(best.cost, abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_casadi_plug_ins_agree_and_print_nothing(solver, capfd):
    best = dispatch(CASES / "negative-prices.toml", solver=solver)
    assert best.replayed_cost == pytest.approx(-30.9048, abs=1e-4)
    assert capfd.readouterr().out == ""


def test_an_unknown_solver_is_named():
    with pytest.raises(InputError, match="cannot load a solver 'hihgs'"):
        dispatch(make_hub(), solver="hihgs")


def test_binaries_are_added_only_where_the_relaxation_cheats(monkeypatch):
    binaries, solve = [], WarmHighs.solve_integer

    def counting(self, problem, *args):
        binaries.append(problem.is_integer.sum())
        return solve(self, problem, *args)

    monkeypatch.setattr(WarmHighs, "solve_integer", counting)
    dispatch(CASES / "trigeneration.toml")
    assert binaries == []
    dispatch(CASES / "negative-prices.toml")
    pairs = 2 * 24 + 4 + 3 * 7
    assert 0 < max(binaries) < pairs / 2


def test_a_full_store_cannot_burn_energy_at_a_negative_price():
    battery = store(soc_initial=1, charge_efficiency=0.5, discharge_efficiency=0.5)
    hub = make_hub(episode_hours=1, supply={"grid": {"price": -1}}, storage={"b": battery})
    assert dispatch(hub).cost == pytest.approx(0)


def test_a_supply_cannot_import_and_export_at_once():
    grid = {"price": 0.1, "export_price": 0.3, "max_export_kw": 50}
    battery = store(c_rate=0.1, end_shortfall_cost=0.35)
    assert (
        dispatch(make_hub(episode_hours=1, supply={"grid": grid}, storage={"b": battery})).cost == 0
    )


def test_a_converter_idles_to_save_a_start():
    engine = converter("electricity", 10, {"heat": 1}, start_cost=5)
    keys = {"converter": {"e": engine}, "load": {"l": load([10.0, 0.0] * 12, "heat")}}
    best = dispatch(make_hub(episode_hours=4, **keys))
    assert (best.cost, best.replayed_cost) == pytest.approx((5 + 2, 5 + 2))


@pytest.mark.parametrize("seed", range(5))
def test_commitment_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    price, demand = rng.uniform(0.02, 0.4, 24), rng.uniform(30, 120, 24)
    engine = converter("gas", 80, {"electricity": 0.4}, min_load=0.5, start_cost=4)
    supplies = {"grid": {"price": price.tolist()}, "gas": {"carrier": "gas", "price": 0.07}}
    keys = {"converter": {"e": engine}, "load": {"l": load(demand.tolist())}}
    price, demand, costs = price[:8], demand[:8], []
    for on in map(np.array, itertools.product([0, 1], repeat=8)):
        if (demand >= 40 * on).all():
            output = on * np.where(price > 0.175, np.minimum(demand, 80), 40)
            starts = (np.diff(on, prepend=0) > 0).sum()
            costs.append(0.175 * output.sum() + price @ (demand - output) + 4 * starts)
    best = dispatch(make_hub(episode_hours=8, supply=supplies, **keys))
    assert best.replayed_cost == pytest.approx(min(costs))
