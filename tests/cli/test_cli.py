import json
import sys

import pandas as pd
import pytest
from hubs import CASES

from ehgym.cli import main

HUB = str(CASES / "negative-prices.toml")
OWN_CONTROLLER = """
import numpy as np

class Idle:
    def __init__(self, level: float = 0.0):
        self.level = level

    def act(self, now):
        print("thinking")
        return np.full(now.layout.compact_size, self.level)
"""


@pytest.fixture
def ehgym(tmp_path, monkeypatch, capfd):
    """Runs a command in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ehgym", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capfd.readouterr()

    return run


@pytest.mark.parametrize("solver", ["highspy", "clp"])
def test_dispatch_prints_one_json_object(solver, ehgym):
    _, out, _ = ehgym("dispatch", str(CASES / "trigeneration.toml"), "--json", "--solver", solver)
    found = json.loads(out)
    assert [found[k] for k in ("cost", "bound", "replayed_cost")] == pytest.approx([1419.6288] * 3)


def test_compare_writes_files_that_agree(ehgym, tmp_path):
    names = "rule,mpc:horizon_hours=6"
    code, out, err = ehgym("compare", HUB, "--controllers", names, "--out", "r", "--json")
    results = json.loads(out)["controllers"]
    assert (code, list(results)) == (0, names.split(","))
    assert set(results["rule"]) >= {"cost", "score", "short_share", "unserved_kwh", "ms_per_step"}
    assert "too short to hold out" in err
    by_step, by_episode = (
        pd.read_csv(tmp_path / "r" / name).groupby("controller")["cost"].sum()
        for name in ("steps.csv", "episodes.csv")
    )
    assert by_step.to_numpy() == pytest.approx(by_episode.to_numpy())
    worst = by_episode["uncontrolled"]
    assert results["rule"]["score"] == pytest.approx((worst - by_step["rule"]) / (worst + 30.9048))
    assert json.loads((tmp_path / "r" / "run.json").read_text())["format"] == 1


def test_inspect_takes_keys_and_prints_json(ehgym, tmp_path):
    (tmp_path / "m.csv").write_text("time;kW\n03/04/2024 00:00;1,234\n03/04/2024 01:00;2,000\n")
    _, out, _ = ehgym("inspect", "m.csv", "--key", "decimal=,", "--key", "date_order=dmy", "--json")
    assert json.loads(out)["columns"]["kW"]["sum"] == pytest.approx(3.234)
    assert "start = 2024-04-03T00:00:00" in json.loads(out)["hub_lines"]


def test_plan_prints_json_and_writes_a_hub_that_runs(ehgym):
    sweep = ("--sweep", "discount_rate=0.02,0.2")
    _, out, _ = ehgym("plan", str(CASES / "sizing.toml"), *sweep, "--out", "p", "--json")
    found = json.loads(out)
    assert (round(found["annual_cost"], 2), found["capacities"]["wind"]) == (8_836_048.30, 1000)
    assert (
        found["sweep"]["plans"][0]["annual_cost"]
        < 8.8e6
        < found["sweep"]["plans"][1]["annual_cost"]
    )
    assert (
        json.loads(ehgym("dispatch", "p/hub.toml", "--json")[1])["cost_breakdown"]["unserved"] == 0
    )


def test_a_users_controller_is_scored(ehgym, tmp_path):
    (tmp_path / "mine.py").write_text(OWN_CONTROLLER)
    _, out, _ = ehgym("compare", HUB, "--controllers", "mine:Idle:level=-1", "--json")
    assert json.loads(out)["controllers"]["mine:Idle:level=-1"]["short_share"] == 1
    code, _, err = ehgym("compare", HUB, "--controllers", "mine:Idle:level=inf")
    assert code == 2
    assert "Idle at 2024-07-01 00:00:00: Entry 0" in err


def test_results_are_never_overwritten_by_another_run(ehgym, tmp_path):
    command = ("compare", HUB, "--out", "r", "--controllers")
    assert ehgym(*command, "rule")[0] == ehgym(*command, "rule")[0] == 0
    code, _, err = ehgym(*command, "oracle")
    assert code == 2
    assert "differs in: controllers" in err
    (tmp_path / "r" / "run.json").unlink()
    assert "would be overwritten" in ehgym(*command, "rule")[2]
    for _ in range(2):
        ehgym("compare", HUB, "--controllers", "rule")
    assert sorted(p.name for p in (tmp_path / "results").iterdir()) == ["compare-1", "compare-2"]


def test_init_writes_a_hub_that_runs_and_keeps_edits(ehgym, tmp_path):
    assert ehgym("init", "my site")[0] == 0
    assert ehgym("dispatch", "my site/hub.toml")[0] == 0
    (tmp_path / "my site" / "hub.toml").write_text("edited")
    assert ehgym("init", "office", "my site")[0] == 2
    assert (tmp_path / "my site" / "hub.toml").read_text() == "edited"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("compare", "absent.toml"), "absent.toml: no such hub file"),
        (("compare", HUB, "--controllers", "ppo"), "trained on 'office', whose layout differs"),
        (("compare", HUB, "--episodes", "0"), "at least 1"),
        (("compare", HUB, "--episodes", "many"), "or 'all'"),
        (("dispatch", HUB, "--episode", "3"), "no episode 3"),
        (("plan", HUB, "--sweep", "days"), "Write it like"),
        (("plan", HUB, "--method", "stocastic"), "Did you mean 'stochastic'"),
        (("init", "offices", "here"), "Did you mean 'office'"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, message, ehgym, tmp_path):
    code, out, err = ehgym(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert len(err.strip().splitlines()) == 1
    assert not list(tmp_path.iterdir())
