"""Lists the commands' flags, and the keys, files and columns that they write."""

import csv
import io
import json
import runpy
import sys
from contextlib import chdir, redirect_stdout
from importlib import resources
from unittest.mock import patch

import typer

PLAN = "plan site/hub.toml --typical-days 1 --step-minutes 360"
SEARCH = "--population 4 --generations 1 --jobs 1"
FEW_YEARS = "--reliability-controller uncontrolled --reliability-years 2"
WEATHER = resources.files("pvlib") / "data" / "723170TYA.CSV"
LINES = {
    "init": "init campus new",
    "inspect a hub": "inspect site/hub.toml",
    "inspect a series": "inspect site/series.csv --timezone Europe/Lisbon --key column=price",
    "inspect a log": "inspect site/sessions.csv",
    "inspect a tariff": "inspect site/tariff.json",
    "inspect weather": "inspect {weather}",
    "inspect a feeder": "inspect site/feeder.csv --key kv=0.4",
    "dispatch": "dispatch site/hub.toml --episode 22 --out new",
    "compare": "compare site/hub.toml --controllers rule,policy --episodes 2 --out new",
    "benchmark": "benchmark uncontrolled --tasks office-day --quick --out new",
    "reliability": "reliability site/hub.toml --controller uncontrolled --years 2 --out new",
    "plan": f"{PLAN} --validate rule --validate-episodes 1 --sweep discount_rate=0.03 --out new",
    "plan with tuning": f"{PLAN} --tune uncontrolled --tune-designs 2 --out new",
    "plan stochastic": f"{PLAN} --method stochastic --scenarios 2 --out new",
    "plan robust": f"{PLAN} --method robust --out new",
    "plan to a limit": f"{PLAN} --method robust --max-eens-kwh 1e6 {FEW_YEARS} --out new",
    "plan interval": f"{PLAN} --method interval {SEARCH} --out new",
    "plan pareto": f"{PLAN} --method pareto {SEARCH} --out new",
    "study": "study demand-response-park --quick --jobs 1 --out new",
    "record": "record site/hub.toml --controller rule --episodes 1 --out {files}/new",
    "train": "train site/hub.toml --steps 24 --recipe site/recipe.toml --resume --out new",
}
# What lies beneath these keys depends on the installed packages, or on the tuned recipe.
OPEN_KEYS = ("versions", "algorithm")


def run(line, folder):
    """Runs `python -m ehgym` in this process, and returns what it printed."""
    arguments = ["ehgym", *(word.format(files=folder, weather=WEATHER) for word in line.split())]
    with chdir(folder), patch.object(sys, "argv", arguments), redirect_stdout(io.StringIO()) as out:
        try:
            runpy.run_module("ehgym", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, f"`ehgym {line}` exited with {stop.code}."
    return out.getvalue()


def flags(folder):
    """By command, its arguments and flags with their defaults."""
    apps = []
    with patch.object(typer.Typer, "__call__", lambda app, *_, **__: apps.append(app)):
        run("", folder)
    group = typer.main.get_command(apps[0])
    found = {}
    for name, command in ({"": group} | group.commands).items():
        facts = found[f"ehgym {name}".strip()] = []
        arguments = [own for own in command.params if own.param_type_name == "argument"]
        for own in command.params:
            labels = [f"argument {arguments.index(own)}"] if own in arguments else own.opts
            for label in labels:
                facts.append(f"{label} is a switch" if getattr(own, "is_flag", False) else label)
                if own.nargs == -1 or own.multiple:
                    facts.append(f"{label} repeats")
                if own.required:
                    facts.append(f"requires {label}")
                elif isinstance(own.default, str | int | float):
                    facts.append(f"{label} = {own.default!r}")
    return found


def outputs(name, files):
    """The keys that a command prints with --json, and what it writes."""
    facts = [f"prints {key}" for key in _keys(json.loads(run(f"{LINES[name]} --json", files)))]
    for path in sorted((files / "new").glob("*")):
        if not path.name.startswith(("events.", ".")):
            facts.append(f"writes {path.name}")
        if path.name == "run.json":
            facts += [f"run.json has {key}" for key in _keys(json.loads(path.read_bytes()))]
        elif path.suffix == ".csv":
            header = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
            facts += [f"{path.name} has {column}" for column in header]
    return list(dict.fromkeys(facts))


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, own in value.items():
            yield (inner := f"{path}.{key}".lstrip("."))
            if key not in OPEN_KEYS:
                yield from _keys(own, inner)
