"""Only the user's own modules travel with a job, wherever symbolic links lead."""

import site
import subprocess
import sys
import sysconfig
from types import ModuleType

import pytest

from ehgym.work.shipping import users_modules


@pytest.fixture
def is_users(monkeypatch):
    def check(file):
        module = ModuleType("probe")
        module.__file__ = str(file)
        monkeypatch.setitem(sys.modules, "probe", module)
        return module in users_modules()

    return check


def linked(tmp_path, link, target):
    (tmp_path / target).mkdir(parents=True)
    (tmp_path / link).symlink_to(tmp_path / target)
    return tmp_path / link, tmp_path / target


@pytest.mark.parametrize("kind", ["stdlib", "purelib", "platlib", "system", "user"])
@pytest.mark.parametrize("named", [0, 1], ids=["named by link", "named by target"])
def test_a_library_is_known_by_either_path(kind, named, is_users, tmp_path, monkeypatch):
    paths = linked(tmp_path, "link", "target")
    folder, get_path = str(paths[named]), sysconfig.get_path
    if kind == "system":
        (tmp_path / "site-packages").symlink_to(folder)
        monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path / "site-packages")])
    elif kind == "user":
        monkeypatch.setattr(site, "getusersitepackages", lambda: folder)
    else:
        monkeypatch.setattr(sysconfig, "get_path", lambda n: folder if n == kind else get_path(n))
    assert [is_users(path / "probe.py") for path in paths] == [False, False]
    assert is_users(f"{folder}-project/probe.py")


@pytest.mark.parametrize("names", [("site-packages", "store"), ("alias", "env/site-packages")])
def test_another_environments_packages_are_installed_ones(names, is_users, tmp_path):
    assert not is_users(linked(tmp_path, *names)[0] / "probe.py")


def test_a_linked_project_is_the_users_even_in_the_prefix(is_users, tmp_path, monkeypatch):
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path)])
    assert all(is_users(path / "probe.py") for path in linked(tmp_path, "project", "disk/project"))


def test_a_job_is_packed_where_pythons_prefix_is_a_link(tmp_path):
    (tmp_path / "prefix").symlink_to(sys.base_prefix)
    (tmp_path / "mine.py").write_text(
        "import logging\nlog = logging.getLogger('mine')\n"
        "def job(piece):\n    log.debug(piece)\n    return 2 * piece\n"
    )
    # As with Homebrew, sysconfig names the link while the modules are loaded from its target.
    script = (
        "import pickle, sys, sysconfig, mine\n"
        "from ehgym.work.shipping import packed, users_modules\n"
        "sysconfig.get_config_vars()['installed_base'] = sys.argv[1]\n"
        "assert sysconfig.get_path('stdlib').startswith(sys.argv[1])\n"
        "own = {module.__name__ for module in users_modules()}\n"
        "job = packed(mine.job, is_remote=True)\n"
        "sys.modules['mine'] = None\n"
        "print('mine' in own, own & sys.stdlib_module_names, pickle.loads(job)(21))"
    )
    command = [sys.executable, "-c", script, tmp_path / "prefix"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == "True set() 42"
