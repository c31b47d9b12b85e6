import pytest
from hubs import CASES

from ehgym import InputError
from ehgym.data import load_site
from ehgym.hub import Hub, load_hub

TEXT = (CASES / "sizing.toml").read_text()


def written(tmp_path, content):
    path = tmp_path / "site.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_byte_order_marks_and_line_ends_change_nothing(encoding, line_end, tmp_path):
    saved = TEXT.replace('"sizing"', '"Bürohaus"').replace("\n", line_end).encode(encoding)
    hub = load_hub(written(tmp_path, saved))
    assert (hub.name, hub.converter["chp"].size.step) == ("Bürohaus", 250)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "c_rate = 0.2",
            "crate = 0.2",
            "storage.battery: unknown key 'crate'. Did you mean 'c_rate'",
        ),
        ("[load.power]", "[loads.power]", "unknown key 'loads'. Did you mean 'load'"),
        ("life_years = 25", "life = 25", "renewable.wind.size: unknown key 'life'"),
        ("format = 1", "", "'format' is missing. Add format = 2"),
        ("format = 1", "format = 3", "Upgrade ehgym"),
        (
            "max_kw = 1500",
            "max_kw = -1",
            "supply.grid.max_kw: should be greater than or equal to 0",
        ),
        ("max_kw = 1500", 'max_kw = "1500"', "supply.grid.max_kw: should be a number"),
        ("max_kw = 1500", "max_kw = nan", "should be a finite number"),
        ("max_kw = 1500", "max_kw = 1,5", r"not valid TOML.*line 14"),
        ("price = 0.356", 'price = "gas.csv"', r"supply.gas.price: should be a number, a list"),
        ("price = 0.356", 'price = { file = "x", colum = "a" }', "Did you mean 'column'"),
        ("price = 0.356", "", "give either 'price' or 'tariff'"),
        ("price = 0.356", 'price = { file = "absent.csv" }', r"supply.gas.price: .*absent.csv"),
        ("charge_efficiency = 0.95", "charge_efficiency = 95", "less than or equal to 1, not 95"),
        ('rated_on = "electricity"', "", "converter.chp: set 'rated_on'"),
        ('rated_on = "electricity"', 'rated_on = "power"', "not one of its outputs"),
        ("soc_initial = 0.5", "soc_initial = 0.1", r"soc_initial \(0.1\) must lie between"),
        ("step_minutes = 60", "step_minutes = 7", "does not divide a day"),
        ("episode_hours = 24", "episode_hours = 1.5", "not a whole number of 60-minute steps"),
        ('carrier = "gas"', 'carrier = "electricity"', "both deliver 'electricity'"),
        ("[supply.gas]", "[carrier.haet]\n[supply.gas]", "carrier.haet: .*Did you mean 'heat'"),
        ("T00:00:00", "T00:00:00+02:00", "set 'timezone'"),
        ("currency =", 'timezone = "Paris"\ncurrency =', "unknown zone 'Paris'"),
        ("currency =", "days = 1e6\ncurrency =", "the limit is 5,000,000"),
        ("kw = [699.0", "kw = [-699.0", "load.power.kw: it is -699 at 2024-07-01 00:00"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(old, new, message, tmp_path):
    assert old in TEXT
    with pytest.raises(InputError, match=f"site.toml.*{message}"):
        load_site(written(tmp_path, TEXT.replace(old, new, 1)))


def test_a_legacy_code_page_is_named_with_its_line(tmp_path):
    with pytest.raises(InputError, match="line 3: not UTF-8"):
        load_hub(written(tmp_path, TEXT.replace('"sizing"', '"Büro"').encode("cp1252")))


def test_a_missing_file_points_to_the_presets():
    with pytest.raises(InputError, match=r"no such hub file.*office"):
        load_hub("ofice")


def test_failures_are_parsed():
    failure = {"failure": {"mttf_hours": 900, "mttr_hours": 30}}
    assert (
        load_hub("office", converter={"engine": failure}).converter["engine"].failure.mttr_hours
        == 30
    )


def test_changes_are_merged_and_checked():
    hub = load_hub("office", storage={"battery": {"capacity_kwh": 7}})
    assert (hub.storage["battery"].capacity_kwh, hub.storage["battery"].soc_min) == (7, 0.1)
    assert load_hub(hub, name="x").folder == hub.folder
    with pytest.raises(InputError, match="step_minutes"):
        load_hub(hub, step_minutes=0)


def test_a_carrier_that_nothing_delivers_is_pointed_out(tmp_path):
    site = load_site(written(tmp_path, TEXT.replace('carrier = "heat"', 'carrier = "haet"', 1)))
    assert any("delivers 'haet'" in note for note in site.notes)


DEEP_TOML = {
    "lists": "name = " + "[" * 5000 + "]" * 5000,
    "lists that tomllib can parse": "name = " + "[" * 100 + "]" * 100,
    "inline tables": "name = " + "{ a = " * 5000 + "1" + " }" * 5000,
    "a dotted key": "name" + ".a" * 5000 + " = 1",
    "a quoted key": "name" + ' . "a\\"b"' * 1500 + " = 1",
    "a header": "[name" + ".a" * 5000 + "]",
}


@pytest.mark.parametrize("shape", DEEP_TOML)
def test_a_deeply_nested_file_gets_a_message(shape, tmp_path):
    with pytest.raises(InputError, match=r"site\.toml is nested too deeply"):
        load_hub(written(tmp_path, f"format = 1\n{DEEP_TOML[shape]}\n"))


def test_deeply_nested_or_circular_changes_get_a_message():
    deep, circular = {}, []
    for _ in range(5000):
        deep = {"a": deep}
    circular += [circular, circular]
    for changes in ({"name": deep}, {"storage": {"battery": deep}}, {"name": circular}):
        with pytest.raises(InputError, match="nested too deeply"):
            load_hub("office", **changes)


def test_a_hub_built_in_python_names_a_deeply_nested_value():
    deep = []
    for _ in range(5000):
        deep = [deep]
    for keys in (
        {"load": {"a": {"carrier": "heat", "kw": {"file": deep}}}},
        {"load": {"a": {"carrier": "heat", "kw": {"file": "a.csv", "where": {"Site": deep}}}}},
        {"feeder": {"network": deep}},
    ):
        with pytest.raises(ValueError, match=r"should be a .*, not \[\[\["):
            Hub(format=1, start="2024-01-01", **keys)
