"""The files that the release wrote open whole. The program also runs the policy and data set."""

import json

import pandas as pd
import pytest

from ehgym import InputError
from ehgym.eval import compare, dispatch, plan
from ehgym.hub import load_hub

FIXED = ["uncontrolled", "oracle", "policy"]


@pytest.fixture(autouse=True)
def among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


def record_of(folder):
    return json.loads((folder / "run.json").read_bytes())


def costs_in(folder):
    rows = pd.read_csv(folder / "episodes.csv").set_index(["controller", "episode"])
    return rows.loc[FIXED, "cost"].to_dict()


def test_the_hub_and_its_data_keep_their_digests(files):
    dispatch("site/hub.toml", out="new")
    found, released = record_of(files / "new"), record_of(files / "comparison")
    assert found["settings"]["hub_sha256"] == released["settings"]["hub_sha256"]
    assert found["data_sha256"] == released["data_sha256"]


@pytest.mark.parametrize("name", ["comparison", "stopped-comparison"])
def test_a_comparison_goes_on_in_its_folder(name, files):
    released = costs_in(files / "comparison")
    assert record_of(files / name)["finished"] == (name == "comparison")
    compare("site/hub.toml", ["rule", "policy"], episodes=2, out=name)
    assert record_of(files / name)["finished"]
    assert costs_in(files / name) == pytest.approx(released, rel=1e-6)


def test_another_run_leaves_a_folder_as_it_is(files):
    before = {path: path.read_bytes() for path in (files / "comparison").iterdir()}
    with pytest.raises(InputError, match="episodes"):
        compare("site/hub.toml", ["rule", "policy"], episodes=1, out="comparison")
    assert {path: path.read_bytes() for path in (files / "comparison").iterdir()} == before


def test_a_plans_hub_file_has_its_capacities_and_finds_its_data(files):
    hub, chosen = load_hub("plan"), record_of(files / "plan")["results"]["capacities"]
    assert chosen == pytest.approx(
        {
            "roof": hub.renewable["roof"].capacity_kw,
            "heat_pump": hub.converter["heat_pump"].capacity_kw,
            "battery": hub.storage["battery"].capacity_kwh,
        },
        abs=1e-3,
    )
    assert len(dispatch(hub).steps) == 24


def test_a_plan_is_repeated_in_its_folder(files):
    (files / "plan/hub.toml").unlink()
    found = plan("site/hub.toml", typical_days=2, step_minutes=180, out="plan")
    assert load_hub("plan").renewable["roof"].capacity_kw == pytest.approx(found.capacities["roof"])


def test_minari_reads_the_data_set(files):
    # Minari opens no data set that a later Minari wrote.
    minari = pytest.importorskip("minari", minversion="0.5.4")
    dataset = minari.MinariDataset(files / "dataset/data")
    assert [episode.actions.shape for episode in dataset.iterate_episodes()] == [(12, 3)] * 3
