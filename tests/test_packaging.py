import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(path.parent.relative_to(ROOT).parts).removeprefix("ehgym").strip(".")
        for top in ("ehgym", "controllers", "train", "eval")
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert {name.removeprefix("ehgym").strip(".") for name in listed} == found


def test_a_users_train_and_eval_files_are_left_alone(tmp_path):
    for name in ("train", "eval", "controllers"):
        (tmp_path / f"{name}.py").write_text("owner = 'user'")
    script = (
        "import ehgym.eval, ehgym.controllers, train, eval, controllers;"
        "print(train.owner, eval.owner, controllers.owner, ehgym.eval.compare.__module__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == ["user", "user", "user", "ehgym.eval.comparison"]


def test_a_missing_extra_gives_its_install_command():
    script = (
        "import sys; sys.modules['stable_baselines3'] = None; from ehgym.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "train"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.strip().endswith('pip install ".[rl]"')
