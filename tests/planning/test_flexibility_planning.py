"""Plans for converters with ramps and minimum times."""

import pytest
from hubs import converter, load, make_hub

from ehgym.planning import plan

SPIKE = [0.1] * 18 + [0.4] + [0.1] * 5
SIZE = {"max": 400, "cost": 10, "life_years": 10}
SMALL = {"population": 6, "generations": 2, "scenarios": 3, "jobs": 1}
FAILURE = {"mttf_hours": 4000, "mttr_hours": 2}


def engine_site(limits, price=SPIKE, kw=100, **keys):
    """The engine's power costs 0.15 per kWh, and its capacity 1 per kW and year."""
    return make_hub(
        supply={"grid": {"price": price}, "gas": {"carrier": "gas", "price": 0.06}},
        load={"plant": load(kw)},
        converter={"engine": converter("gas", 100, {"electricity": 0.4}, size=SIZE, **limits)},
        discount_rate=0,
        **keys,
    )


@pytest.mark.parametrize("method", ["deterministic", "robust"])
@pytest.mark.parametrize(("hub_format", "shift"), [(1, 0), (2, 5)])
def test_the_minimum_time_is_paid_for(method, hub_format, shift):
    """With the shift, the spike is the day's last hour."""
    price = SPIKE[-shift:] + SPIKE[:-shift]
    limits = {"min_load": 0.5, "min_up_hours": 4, "failure": FAILURE}
    hub = engine_site(limits, price, format=hub_format, days=28)
    found = plan(hub, method, **SMALL)
    assert found.annual_cost == pytest.approx(100 + 365 * (270 - 25 + 3 * 2.5), rel=1e-3)
    assert found.results["cost_breakdown"]["forced_running"] == 0


def test_a_start_reaches_the_minimum_load_of_the_chosen_capacity():
    """To jump to 100 kW and straight back to nothing, the engine must have twice that size."""
    found = plan(engine_site({"min_load": 0.5, "ramp_kw_per_hour": 10}))
    assert found.capacities["engine"] == pytest.approx(200, rel=1e-4)
    assert found.annual_cost == pytest.approx(200 + 365 * (270 - 25), rel=1e-5)


def test_a_robust_plan_does_not_pool_a_slow_unit_with_a_quick_one():
    """The slow boiler is cheaper, but it cannot meet the step in the load."""

    def boiler(cost, **limits):
        size = SIZE | {"cost": cost}
        return converter("gas", 0, {"heat": 1}, size=size, failure=FAILURE, **limits)

    hub = make_hub(
        supply={"gas": {"carrier": "gas", "price": 0.06}},
        load={"heating": load([0] * 12 + [100] + [0] * 11, "heat", unserved_cost=100)},
        converter={
            "quick": boiler(20),
            "spare": boiler(20),
            "slow": boiler(10, ramp_kw_per_hour=10),
        },
        discount_rate=0,
    )
    capacities = plan(hub, "robust").capacities
    assert capacities == pytest.approx({"quick": 90, "spare": 90, "slow": 10}, abs=0.5)
