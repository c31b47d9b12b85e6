import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(path.parent.relative_to(ROOT).parts).removeprefix("ehgym").strip(".")
        for top in ("ehgym", "controllers", "train", "eval")
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert {name.removeprefix("ehgym").strip(".") for name in listed} == found


def test_the_lowest_job_pins_the_lower_bounds_and_caps_the_rest():
    pyproject = """
    [project]
    dependencies = ["Solver>=1.13.1,!=1.14.*", "zones", "my_tables[fast] <4, >= 2.2"]
    optional-dependencies = { rl = ["agents>=2.6", "free; python_version>='3.11'"] }
    """
    pinned = "# A comment.\nsolver==1.16\nMy.Tables==3.0\nzones==2026.6\nindirect==0.5\n"
    constraints = runpy.run_path(str(ROOT / ".ci" / "lowest.py"))["lowest_constraints"]
    assert constraints(pyproject, pinned) == [
        "agents==2.6",
        "indirect<=0.5",
        "my-tables==2.2",
        "solver==1.13.1",
        "zones<=2026.6",
    ]


def test_a_users_train_and_eval_files_are_left_alone(tmp_path):
    for name in ("train", "eval", "controllers"):
        (tmp_path / f"{name}.py").write_text("owner = 'user'")
    script = (
        "import ehgym.eval, ehgym.controllers, train, eval, controllers;"
        "print(train.owner, eval.owner, controllers.owner, ehgym.eval.compare.__module__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == ["user", "user", "user", "ehgym.eval.comparison"]


@pytest.mark.parametrize(
    ("module", "extra", "command"),
    [
        ("stable_baselines3", "rl", "train"),
        ("distributed", "cluster", "plan hub.toml --scheduler tcp://127.0.0.1:1"),
        ("pandapower", "feeder", "plan feeder.toml"),
    ],
)
def test_a_missing_extra_gives_its_install_command(module, extra, command, tmp_path):
    hub = (ROOT / "tests" / "cases" / "sizing.toml").read_text()
    (tmp_path / "hub.toml").write_text(hub)
    (tmp_path / "feeder.toml").write_text(hub + '[feeder]\nnetwork = "case33bw"\n')
    script = f"import sys; sys.modules[{module!r}] = None; from ehgym.cli import main; main()"
    arguments = [sys.executable, "-c", script, *command.split()]
    done = subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.strip().endswith(f'pip install ".[{extra}]"')


def test_help_imports_nothing_heavy():
    # Old releases of typer import rich themselves, which ehgym cannot prevent.
    script = (
        "import sys, typer; before = set(sys.modules);"
        "import ehgym.cli; print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"casadi", "numba", "pandas", "pydantic", "rich", "scipy", "torch"} & set(loaded)
