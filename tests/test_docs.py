"""The manual's code runs, and its reference is current."""

import ast
import re
import runpy
import sys
from pathlib import Path
from unittest.mock import MagicMock, create_autospec

import hub_keys
import pytest
import typer

from ehgym.cli import app
from ehgym.eval import benchmark
from ehgym.report.text_tables import markdown

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_is_what_the_schema_gives():
    assert hub_keys.PAGE.read_text(encoding="utf-8") == hub_keys.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", list(filter(python_in, PAGES)), ids=lambda page: page.name)
def test_a_pages_code_runs_and_prints(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(python_in(page)), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "script", sorted((ROOT / "benchmarks").glob("*.py")), ids=lambda script: script.name
)
def test_a_benchmark_imports_only_what_exists(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "ehgym":
            exec(ast.unparse(node), {})


def test_the_headline_tables_are_the_stored_baselines():
    rows = markdown(benchmark()._rows())
    assert rows in (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    headline = re.findall(
        r"^\| \S+ \| 0\.\d+ \|.*", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE
    )
    assert [line for line in headline if line in rows] == headline != []


def test_the_slurm_example_fits_the_benchmarks_signature(monkeypatch):
    page = (ROOT / "docs" / "long-runs.md").read_text(encoding="utf-8")
    slurm, called = MagicMock(), create_autospec(benchmark)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", slurm)
    monkeypatch.setattr("ehgym.eval.benchmark", called)
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], {})
    assert (
        called.call_args.kwargs["scheduler"] is slurm.SLURMCluster().__enter__().scheduler_address
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_have_only_known_options(page):
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(
        r"\behgym (\w+)([^`\n#]*--[^`\n#]*)", page.read_text(encoding="utf-8")
    ):
        known = {option for parameter in commands[name].params for option in parameter.opts}
        assert set(re.findall(r"--[\w-]+", rest)) <= known
