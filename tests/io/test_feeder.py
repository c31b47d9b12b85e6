"""The feeder. The figures of Baran and Wu's 33 buses are pandapower's, by Newton-Raphson."""

import numpy as np
import pandas as pd
import pytest
from hubs import CASES, load, make_hub

from ehgym import InputError
from ehgym.data import inspect, load_site
from ehgym.eval import plan
from ehgym.hub import load_hub

BARAN_WU = {"branches": {"file": str(CASES / "baran-wu.csv")}, "kv": 12.66}


def on_feeder(feeder, kw=3715, pv_cost=1e6, **keys):
    size = {"max": 9000, "cost": pv_cost, "life_years": 20}
    pv = {"carrier": "electricity", "capacity_kw": 0, "profile": 1, "size": size}
    return make_hub(load={"l": load(kw)}, renewable={"pv": pv}, feeder=feeder, **keys)


@pytest.mark.parametrize(
    ("scale", "losses_kw", "voltage", "index"),
    [
        (1, 202.677, 0.913090, 0.074593),
        (2, 975.712, 0.807602, 0.167699),
        (3.6, 6941.181, 0.466734, 0.473976),
    ],
)
def test_the_33_bus_feeder(scale, losses_kw, voltage, index):
    network = load_site(on_feeder(BARAN_WU)).network
    flow = network.power_flow(scale * network.load_kva)
    assert flow.losses_kw == pytest.approx(losses_kw, abs=1e-3)
    assert (flow.voltage.min(), flow.stability_index.max()) == pytest.approx(
        (voltage, index), abs=1e-6
    )
    assert network.nodes[flow.voltage.argmin()] == "18"
    assert network.branches[flow.stability_index.argmax()] == "5-6"
    assert np.isnan(network.power_flow(3.7 * network.load_kva).losses_kw)


def test_a_plan_spreads_its_load_like_the_feeders():
    feeder = plan(on_feeder(BARAN_WU)).results["feeder"]
    assert feeder["losses_kwh"] / 8760 == pytest.approx(202.677, abs=1e-3)
    assert (feeder["weakest_branch"], feeder["excess"]) == ("5-6", 0)


def test_generation_is_sized_to_keep_the_exact_voltage():
    feeder = BARAN_WU | {"nodes": {"renewable.pv": 18}}
    dear = plan(on_feeder(feeder | {"min_voltage": 0.925}, pv_cost=3e4))
    assert dear.capacities["pv"] > 100
    assert dear.results["feeder"]["min_voltage"] == pytest.approx(0.925, abs=0.002)
    # The linear rows leave out losses, so they err on the safe side of the upper limit.
    cheap = plan(on_feeder(feeder | {"max_voltage": 1.03}, pv_cost=1))
    assert 1.02 < cheap.results["feeder"]["max_voltage"] <= 1.03


def test_branch_and_reverse_flow_limits():
    first = {"between": ["grid", "a"], "r_ohm": 0, "x_ohm": 0, "max_kw": 700, "load_kw": 9}
    second = {"between": ["a", "b"], "r_ohm": 0, "x_ohm": 0, "max_kw": 1000, "load_kw": 1}
    feeder = {"branches": [first, second], "kv": 10, "nodes": {"renewable.pv": "b"}}
    assert plan(on_feeder(feeder, 1000, 3e4)).capacities["pv"] == pytest.approx(1000 - 700)
    assert plan(on_feeder(feeder, 1000, 1)).capacities["pv"] == pytest.approx(100 + 0.3 * 1000)
    # (26): with no export, all generation is used on the feeder.
    assert plan(on_feeder(feeder, 200, 1)).capacities["pv"] == pytest.approx(200)
    with pytest.raises(InputError, match="the feeder's limits"):
        plan(on_feeder(feeder, 2000, 1))


def test_other_headers_units_and_an_open_tie_line(tmp_path):
    table = pd.read_csv(CASES / "baran-wu.csv").assign(status=1)
    table.loc[32] = [18, 33, 0.5, 0.5, 0, 0, 0]
    table["load_kw"] /= 1000
    table.columns = ["From bus", "To bus", "R (Ω)", "X [ohm]", "P (MW)", "Q (kvar)", "Status"]
    table[::-1].to_csv(tmp_path / "f.csv", sep=";", decimal=",", index=False)
    facts = inspect(tmp_path / "f.csv", keys={"kv": 12.66}).facts
    assert (facts["losses_kw"], facts["lowest_node"]) == (pytest.approx(202.677, abs=1e-3), "18")
    with pytest.raises(InputError, match="lies on a loop"):
        inspect(table.drop(columns="Status"), keys={"kv": 12.66})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kv": None}, "'kv' is missing"),
        ({"nodes": {"renewable.pv": 34}}, "stands at node 34, which it lacks"),
        ({"nodes": {"pv": 3}}, "Did you mean 'renewable.pv'"),
        ({"branches": {"file": "net.p"}}, "is a pickle"),
    ],
)
def test_a_bad_feeder_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        load_site(on_feeder(BARAN_WU | keys))


def test_pandapowers_networks_by_name_object_and_file(tmp_path):
    networks = pytest.importorskip("pandapower.networks")
    plan(on_feeder({"network": networks.case33bw()}), out=tmp_path)
    assert load_hub(tmp_path).feeder.branches.file == "feeder.json"
    for hub in (tmp_path, on_feeder({"network": "case33bw"})):
        flow = load_site(hub).network.power_flow()
        found = (flow.losses_kw, flow.voltage.min(), flow.stability_index.max())
        assert found == pytest.approx((202.6771, 0.913090, 0.074593), rel=1e-5)


def test_transformers_and_switches_give_pandapowers_voltages():
    pandapower, networks = (pytest.importorskip(n) for n in ("pandapower", "pandapower.networks"))
    net = networks.create_cigre_network_mv()
    net.line["c_nf_per_km"] = 0.0
    pandapower.runpp(net, numba=False)
    network = load_site(on_feeder({"network": net})).network
    expected = net.res_bus["vm_pu"][list(map(int, network.nodes))]
    assert network.power_flow().voltage == pytest.approx(expected.to_numpy(), abs=1e-6)
