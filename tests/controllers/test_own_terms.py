"""A user's variables, constraints and costs in the MPC, against optima worked out by hand."""

import casadi
import numpy as np
import pytest
from hubs import car, converter, fleet, load, make_hub, run, store

from ehgym import InputError
from ehgym.controllers import MPC, ChanceConstrainedMPC, DayAhead, ScenarioMPC
from ehgym.optim import highs
from ehgym.optim.program import Program

KINDS = [MPC, ChanceConstrainedMPC, ScenarioMPC, DayAhead]
ENGINE = "converter.engine"


def extended(extend, kind=MPC, **settings):
    return type("Own", (kind,), {"extend": lambda self, model: extend(model)})(**settings)


def engine_hub(**keys):
    """A load of 10 kW. The grid costs 0.3 until noon and then 0.5, and the engine 0.1."""
    return make_hub(
        load={"home": load(10)},
        supply={"grid": {"price": [0.3, 0.5]}, "gas": {"carrier": "gas", "price": 0.1}},
        converter={"engine": converter("gas", 10, {"electricity": 1.0})},
        **keys,
    )


def engine_kw(controller, **keys):
    result = run(engine_hub(**keys), controller)
    assert result.fallbacks == 0
    return result.kw[:, 0]


def ramp(model):
    last = model.parameter("last", lambda now, steps: now.previous_kw(ENGINE), per_step=False)
    change = casadi.diff(casadi.vertcat(last, model.flow(ENGINE)))
    model.constrain(change <= 3)
    model.constrain(change >= -3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_ramp_holds_from_the_last_step_and_does_not_bind_at_the_end(kind):
    assert engine_kw(extended(ramp, kind)) == pytest.approx([3, 6, 9] + [10] * 21)


@pytest.mark.parametrize("hours", [1, 2, 5])
def test_the_model_is_built_once_and_the_solver_stays_warm(hours, monkeypatch):
    calls, compile_program, new_highs = [], Program.compile, highs._new_highs
    monkeypatch.setattr(Program, "compile", lambda p: calls.append("built") or compile_program(p))
    monkeypatch.setattr(highs, "_new_highs", lambda **k: calls.append("cold") or new_highs(**k))
    kw = engine_kw(extended(ramp, horizon_hours=hours))
    assert kw == pytest.approx([3, 6, 9] + [10] * 21)
    assert calls == ["built", "cold"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_sum_runs_over_the_steps_that_are_left(kind):
    """With 50 kWh a day, the engine runs only in the dear afternoon."""
    used = []

    def left_kwh(now, steps):
        used.append(now.previous_kw(ENGINE))
        return 50 - sum(used)

    def cap(model):
        left = model.parameter("left", left_kwh, per_step=False)
        model.constrain(casadi.sum1(model.flow(ENGINE)) <= left)

    kw = engine_kw(extended(cap, kind))
    assert (kw[:12].sum(), kw[12:].sum()) == pytest.approx((0, 50), abs=1e-6)


def test_a_running_total_restarts_at_midnight_while_the_horizon_rolls():
    def is_midnight(now, steps):
        return now.clock.step_of_day[now.step : now.step + steps] == 0

    class DailyCap(MPC):
        def extend(self, model):
            kwh, total = model.flow(ENGINE), model.variable("total", upper=50)
            so_far = model.parameter(
                "so_far", lambda now, steps: self.planned.get("total", [0])[0], per_step=False
            )
            restarts = model.parameter("restarts", is_midnight)
            before = casadi.vertcat(so_far, total[:-1])
            model.constrain(total == before + kwh, where=1 - restarts)
            model.constrain(total == kwh, where=restarts)

    kw = engine_kw(DailyCap(), days=3, episode_hours=72)
    assert kw.reshape(6, 12).sum(axis=1) == pytest.approx([0, 50] * 3, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_an_integer_variable_with_a_cost_that_changes(kind):
    """A block of 4 kW saves 0.8 an hour before noon and 1.6 after. It costs 1, and 2 from 18:00."""

    def blocks(model):
        count = model.variable("count", integer=True)
        model.constrain(model.flow(ENGINE) == 4 * count)
        fee = model.parameter("fee", lambda now, steps: 1 + (now.step + np.arange(steps) >= 18))
        model.add_cost(fee * count)

    assert engine_kw(extended(blocks, kind)) == pytest.approx([0] * 12 + [8] * 6 + [0] * 6)


def test_a_constraint_by_time_step_counts_from_the_present():
    def by_lead(model):
        model.constrain(model.flow(ENGINE) <= 2 + np.arange(model.steps))
        model.constrain(model.flow(ENGINE) <= 0.5 * model.flow("load.home"))

    assert engine_kw(extended(by_lead, horizon_hours=4)) == pytest.approx([2] * 24)


def test_levels_and_fleets_are_found_by_name(tmp_path):
    def limits(model):
        model.constrain(model.level("storage.battery") >= 70)
        model.constrain(model.flow("fleet.garage") <= 4)

    cars = fleet(tmp_path, [car(0, 5, 12), car(0, 5, 8)], chargers=2, charge_efficiency=1)
    hub = make_hub(storage={"battery": store(c_rate=1)}, fleet=cars)
    result = run(hub, extended(limits, forecast="perfect"))
    assert result.level_kwh[1:, 0].min() == pytest.approx(70)
    assert result.kw[:5, 1:3].sum(axis=1) == pytest.approx([4] * 5)


def test_a_zone_is_read_in_degrees():
    house = {"heating": "electricity", "capacity_kwh_per_k": 2, "loss_kw_per_k": 0.2}
    hub = make_hub(zone={"house": house | {"outdoor_c": 0, "min_c": 20, "max_c": 24}})
    result = run(hub, extended(lambda model: model.constrain(model.reading("zone.house") >= 21)))
    band = hub.primitives.bands["zone.house"]
    assert band.read(result.level_kwh[1:, 0]) == pytest.approx([21] * 23, abs=1e-3)


@pytest.mark.parametrize(
    "extend",
    [
        lambda model: model.constrain(model.flow(ENGINE) >= 11),
        lambda model: model.variable("a", lower=2, upper=1),
        lambda model: model.add_cost(-model.variable("unbounded")),
    ],
)
def test_a_problem_with_no_optimum_is_a_counted_fallback(extend):
    assert run(engine_hub(), extended(extend)).fallbacks == 24


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        (lambda m: m.flow("converter.engin"), "Did you mean 'converter.engine'"),
        (lambda m: m.flow("supply.grid", "charge"), "no part 'charge'"),
        (lambda m: m.level(ENGINE), "no level"),
        (lambda m: m.add_cost(m.flow(ENGINE) ** 2), "not linear"),
        (lambda m: m.add_cost(m.flow(ENGINE) > 0), "not linear"),
        (lambda m: m.constrain(casadi.fabs(m.flow(ENGINE)) <= 1), "not linear"),
        (lambda m: m.constrain(casadi.floor(m.flow(ENGINE)) <= 1), "not linear"),
        (lambda m: m.constrain(m.flow(ENGINE) < 1), "must compare"),
        (lambda m: m.constrain(m.flow(ENGINE) <= casadi.SX.sym("a")), "model.parameter"),
        (lambda m: m.constrain(m.parameter("p", min) * m.flow(ENGINE) <= 1), "by a parameter"),
        (lambda m: m.variable("a", upper=m.flow(ENGINE)), "no variable"),
        (lambda m: m.variable("a", m.parameter("p", lambda now, steps: [1, 2])), "gave 2 values"),
    ],
)
def test_a_mistake_is_named(extend, message):
    with pytest.raises(InputError, match=message):
        run(engine_hub(), extended(extend))
