"""Plans for hubs whose converters' efficiencies vary."""

import numpy as np
import pytest
from hubs import converter, load, make_hub, series

from ehgym.data import load_site
from ehgym.hub import load_hub
from ehgym.planning import plan
from ehgym.planning.periods.period import whole_days
from ehgym.planning.periods.typical_days import peak_days

SIZE = {"max": 40, "cost": 100, "life_years": 10}
SMALL = {"population": 6, "generations": 2, "scenarios": 3, "jobs": 1}
YEARLY_KWH = 365 * (120 / 2 + 120 / 4)


def heated(cop, pumps=None, **keys):
    pump = converter("electricity", 12, {"heat": cop}, balancing=True, size=SIZE)
    return make_hub(
        converter={name: pump | own for name, own in (pumps or {"pump": {}}).items()},
        load={"l": load(10, "heat")},
        supply={"grid": {"co2_kg_per_kwh": 0.4}},
        discount_rate=0,
        **keys,
    )


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "interval", "pareto"])
def test_each_step_is_planned_at_its_own_cop(method):
    found = plan(heated([2, 4]), method, **SMALL)
    assert found.capacities["pump"] == pytest.approx(10, rel=1e-3)
    assert found.annual_cost == pytest.approx(100 + 0.1 * YEARLY_KWH, rel=1e-3)


def test_a_robust_plan_pools_only_units_of_the_same_efficiency():
    """The spare unit has the same mean COP, and the better one at night."""
    failure = {"failure": {"mttf_hours": 1000, "mttr_hours": 4}}
    pumps = {"day": failure, "night": failure | {"outputs": {"heat": [4, 2]}}}
    found = plan(heated([2, 4], pumps), "robust", jobs=1)
    assert found.capacities == pytest.approx({"day": 10, "night": 10}, rel=1e-3)
    assert found.annual_cost == pytest.approx(200 + 0.1 * 87_600 / 4, rel=1e-3)


def test_the_feeder_carries_each_steps_input():
    """Its 4 kW would do at the mean COP of 3, but give only 8 kW of heat until noon."""
    branch = {"between": [1, 2], "r_ohm": 0.001, "x_ohm": 0, "max_kw": 4}
    feeder = {"kv": 1, "branches": [branch], "nodes": {"converter.pump": 2}}
    gas = {"carrier": "gas", "price": 0.2}
    boiler = {"input": "gas", "outputs": {"heat": 1}}
    hub = load_hub(
        heated([2, 4], {"pump": {}, "boiler": boiler}, feeder=feeder), supply={"gas": gas}
    )
    found = plan(hub, jobs=1)
    assert found.capacities == pytest.approx({"pump": 10, "boiler": 2}, rel=1e-3)
    assert found.to_dict()["feeder"]["loading"] == pytest.approx(1, rel=1e-3)


def test_the_day_of_the_worst_cop_is_a_peak_day(tmp_path):
    cop = np.full((10, 24), 3.0)
    cop[6, 5] = 1.5
    site = load_site(heated(series(tmp_path, cop.ravel()), days=10))
    assert peak_days(site, whole_days(site, False)) == {6: "peak net electricity"}
