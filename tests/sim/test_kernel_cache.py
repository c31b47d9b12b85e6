"""A bad cache costs one compilation, and never runs old code."""

import ast
import errno
import importlib
import os
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from ehgym.sim import compiling

SOURCES = {
    "__init__.py": "",
    "records.py": "from collections import namedtuple\nPair = namedtuple('Pair', 'left right')\n",
    "deeper/__init__.py": "",
    "deeper/rates.py": "RATE = 2\n",
    "kernel.py": f"""
from {compiling.__name__} import entry
from tiny.deeper.rates import RATE

@entry
def combine(pair):
    return RATE * pair.left + pair.right
""",
}


class Tiny:
    """A package with one compiled function. Each run imports it afresh, as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in SOURCES.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def run(self, left=10, record="Pair"):
        self.forget()
        combine = importlib.import_module("tiny.kernel").combine
        result = combine(getattr(importlib.import_module("tiny.records"), record)(left, 1))
        return result, "cached" if combine.stats.cache_hits else "compiled"

    def edit(self, name, old, new):
        (self.folder / name).write_text((self.folder / name).read_text().replace(old, new))

    def cache_files(self):
        files = sorted((self.folder / "__pycache__").iterdir())
        assert files
        return files


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    package = Tiny(tmp_path / "tiny")
    assert package.run() == (21, "compiled")
    yield package
    package.forget()


def failing(code):
    def fail(*arguments, **keywords):
        raise OSError(code, os.strerror(code))

    return fail


def test_each_signature_is_compiled_once(tiny):
    assert tiny.run(0.25) == (1.5, "compiled")
    assert [tiny.run(), tiny.run(0.25)] == [(21, "cached"), (1.5, "cached")]


def flip_a_bit(content):
    place = len(content) // 4
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: bytes(len(old)), flip_a_bit],
    ids=["empty", "truncated", "zeroed", "flipped"],
)
def test_a_damaged_file_is_replaced(damage, tiny):
    for file in tiny.cache_files():
        file.write_bytes(damage(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(21, "compiled"), (21, "cached")]


def test_a_file_that_can_be_neither_read_nor_replaced_is_left_alone(tiny):
    for file in tiny.cache_files():
        file.unlink()
        file.mkdir()
    assert tiny.run() == (21, "compiled")


def test_the_code_of_another_signature_is_not_run(tiny):
    tiny.run(0.25)
    first, second = (file for file in tiny.cache_files() if file.suffix == ".nbc")
    first.write_bytes(second.read_bytes())
    assert [tiny.run()[0], tiny.run(0.25)[0]] == [21, 1.5]


def test_a_renamed_record_is_compiled_again(tiny):
    tiny.edit("records.py", "Pair", "Couple")
    assert tiny.run(record="Couple") == (21, "compiled")


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [("deeper/rates.py", "2", "3", 31), ("records.py", "left right", "right left", 12)],
)
def test_an_edit_in_another_file_replaces_the_cached_code(name, old, new, expected, tiny):
    before = tiny.cache_files()
    tiny.edit(name, old, new)
    assert [tiny.run(), tiny.run()] == [(expected, "compiled"), (expected, "cached")]
    assert tiny.cache_files() == before


def test_another_version_of_numpy_compiles_again(tiny, monkeypatch):
    monkeypatch.setattr(np, "__version__", f"{np.__version__}.post1")
    assert tiny.run() == (21, "compiled")


def test_old_code_is_not_run_after_a_failed_write(tiny, monkeypatch):
    before = tiny.cache_files()
    tiny.edit("kernel.py", "+", "-")
    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "replace", failing(errno.ENOSPC))
        assert tiny.run() == (19, "compiled")
    assert tiny.cache_files() == before
    assert [tiny.run(), tiny.run()] == [(19, "compiled"), (19, "cached")]


def test_it_runs_where_no_folder_is_writable(tiny, monkeypatch):
    tiny.edit("deeper/rates.py", "2", "3")
    # File modes do not bind root, so the test fails numba's trial write.
    monkeypatch.setattr("tempfile.TemporaryFile", failing(errno.EROFS))
    monkeypatch.setattr("os.makedirs", failing(errno.EROFS))
    assert [tiny.run(), tiny.run()] == [(31, "compiled"), (31, "compiled")]


def test_an_editors_dangling_lock_file_is_ignored(tiny):
    (tiny.folder / ".#kernel.py").symlink_to("nowhere")
    assert tiny.run() == (21, "cached")


def test_the_digest_covers_all_that_the_kernels_parts_import():
    package = Path(sys.modules["ehgym"].__file__).parent
    with_parts = [file for file in package.rglob("*.py") if "\n@part\n" in file.read_text("utf-8")]
    needed = set(with_parts)
    for file in with_parts:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ehgym"):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                module = importlib.import_module(node.module)
                needed |= {Path(sys.modules.get(name, module).__file__) for name in names}
    assert with_parts
    # arrays.py holds only type annotations.
    assert needed - set(compiling.source_files()) <= {package / "arrays.py"}
