"""pandapower's networks. The JSON is written here, so most of these tests run without it."""

import json
import random

import pytest
from hubs import load, make_hub

from ehgym import InputError
from ehgym.data import load_site

LINE = {"from_bus": 1, "to_bus": 2, "length_km": 1, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1}
LINE |= {"max_i_ka": 0.1, "df": 1, "parallel": 1}
COUPLER = {"bus": 0, "element": 1, "et": "b", "closed": True, "z_ohm": 0, "in_ka": None}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 2, "vk_percent": 5, "vkr_percent": 3, "parallel": 2}
LOAD = {"bus": 2, "p_mw": 1, "q_mvar": 0, "scaling": 1}
NET = {
    "bus": [{"vn_kv": 10}] * 3,
    "ext_grid": [{"bus": 0, "vm_pu": 1}],
    "switch": [COUPLER],
    "line": [LINE],
    "load": [LOAD],
}
KW_PER_KA = 17320.508  # at 10 kV


def site_of(feeder):
    return load_site(make_hub(load={"l": load(100)}, feeder=feeder))


def as_frame(rows):
    rows = [{"in_service": True} | row for row in rows]
    data = [list(row.values()) for row in rows]
    split = {"columns": list(rows[0]), "index": list(range(len(rows))), "data": data}
    return {"_class": "DataFrame", "_object": json.dumps(split), "orient": "split"}


@pytest.fixture
def read(tmp_path):
    def read(**tables):
        parts = {
            name: as_frame(rows) if isinstance(rows, list) else rows
            for name, rows in (NET | tables).items()
            if rows
        }
        path = tmp_path / "net.json"
        path.write_text(json.dumps({"_class": "pandapowerNet", "_object": parts}))
        return site_of({"branches": {"file": str(path)}})

    return read


@pytest.mark.parametrize(("options", "ohms"), [({}, 4 + 2j), ({"switch_rx_ratio": 0.5}, 2 + 4j)])
def test_a_switch_has_its_impedance(read, options, ohms):
    network = read(switch=[COUPLER | {"z_ohm": 20**0.5}], user_pf_options=options).network
    assert network.impedance[0] == pytest.approx(ohms / 1e5)  # 10 kV and 1 kVA make 100 kΩ.


@pytest.mark.parametrize(
    ("tables", "limits_kw"),
    [
        ({"line": [LINE | {"max_i_ka": None}]}, [float("inf")] * 2),
        ({"line": [LINE | {"df": 0.5, "parallel": 3}]}, [float("inf"), 0.15 * KW_PER_KA]),
        ({"switch": [], "trafo": [TRAFO | {"df": 0.8}]}, [3200, 0.1 * KW_PER_KA]),
        ({"switch": [COUPLER | {"in_ka": 0.2}]}, [0.2 * KW_PER_KA, 0.1 * KW_PER_KA]),
        (
            {"switch": [COUPLER, COUPLER | {"bus": 1, "element": 0, "et": "l", "in_ka": 0.05}]},
            [float("inf"), 0.05 * KW_PER_KA],
        ),
    ],
)
def test_ratings_limit_the_branches(read, tables, limits_kw):
    assert read(**tables).network.max_kw == pytest.approx(limits_kw)


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        *(
            ({table: [{"bus": 2}]}, f"its {table} are")
            for table in ("sgen", "asymmetric_sgen", "svc", "ssc", "vsc", "controller", "new_kind")
        ),
        ({"line": [LINE | {"c_nf_per_km": 210}]}, "capacitance"),
        ({"line": [LINE | {"max_loading_percent": 60}]}, "max_loading_percent"),
        ({"load": [LOAD | {"const_z_p_percent": 30}]}, "constant power"),
        ({"switch": [], "trafo": [TRAFO | {"pfe_kw": 2}]}, "iron losses"),
        ({"bus": [{"vn_kv": 10, "min_vm_pu": 0.95}] * 3}, "min_vm_pu"),
        ({"user_pf_options": {"consider_line_temperature": True}}, "temperature"),
    ],
)
def test_what_is_left_out_gets_a_note(read, tables, note):
    assert note in "\n".join(read(**tables).notes)


def test_a_network_that_is_taken_whole_gets_no_note(read):
    site = read(svc=[{"bus": 2, "in_service": False}])
    assert not [note for note in site.notes if "feeder" in note]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"dcline": [{"from_bus": 1, "to_bus": 2}]}, "'dcline' elements are not modelled"),
        ({"line": [LINE | {"r_ohm_per_km": None}]}, "line 0 has no value for r_ohm_per_km"),
        ({"line": [LINE | {"length_km": "far"}]}, "line 0 has 'far' as its length_km"),
        ({"line": [LINE | {"parallel": 0}]}, "line 0 has 0 as its parallel"),
        ({"load": [{"bus": 2, "p_kw": 5}]}, "load 0 lacks 'p_mw'"),
        ({"bus": [{"vn_kv": None}] * 3}, "bus 0 has no value for vn_kv"),
        ({"switch": [], "trafo": [TRAFO | {"vkr_percent": 6}]}, "vkr_percent above"),
        ({"line": {"_class": "DataFrame", "_object": "[" * 100_000}}, "nested too deeply"),
    ],
)
def test_a_network_that_cannot_be_used_gets_a_message(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


def test_a_helper_function_is_no_network():
    pytest.importorskip("pandapower")
    with pytest.raises(InputError, match="Did you mean 'create_dickert_lv_network'"):
        site_of({"network": "create_dickert_lv_feeders"})


@pytest.mark.parametrize("as_file", [False, True])
def test_voltages_and_loading_match_pandapowers_power_flow(as_file, tmp_path):
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv) for kv in (20, 0.4, 0.4, 0.4)]
    pp.create_ext_grid(net, buses[0])
    pp.create_transformer_from_parameters(net, *buses[:2], 0.4, 20, 0.4, 1, 4, 0, 0, df=0.8)
    pp.create_switch(net, *buses[1:3], "b", z_ohm=0.1)
    pp.create_line_from_parameters(net, *buses[2:], 0.1, 0.2, 0.08, 0, float("nan"))
    pp.create_load(net, buses[3], 0.1, 0.03)
    pp.runpp(net, numba=False)
    pp.to_json(net, str(path := tmp_path / "net.json"))
    network = site_of({"branches": {"file": str(path)}} if as_file else {"network": net}).network
    assert network.power_flow().voltage == pytest.approx(net.res_bus["vm_pu"].to_numpy(), abs=1e-6)
    sent_kva = 1000 * abs(complex(*net.res_trafo.loc[0, ["p_hv_mw", "q_hv_mvar"]]))
    assert 100 * sent_kva / network.max_kw[0] == pytest.approx(net.res_trafo["loading_percent"][0])


def test_a_network_that_pandapower_draws_at_random_is_the_same_each_time():
    pytest.importorskip("pandapower")
    impedances = []
    for _ in range(2):
        random.random()
        state = random.getstate()
        impedances.append(site_of({"network": "create_kerber_landnetz_kabel_1"}).network.impedance)
        assert random.getstate() == state
    assert impedances[0].tolist() == impedances[1].tolist()
