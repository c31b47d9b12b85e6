import io
import os
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from hubs import load, make_hub, store

from ehgym.eval import compare

HOSTILE = "</script><img src=x onerror=alert(1)><b>"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    keys = {"storage": {HOSTILE: store()}, "load": {"l": load(30)}}
    hub = make_hub(name=HOSTILE, currency=HOSTILE, supply={"grid": {"price": [0.1, 0.3]}}, **keys)
    out = tmp_path_factory.mktemp("report")
    compare(hub, {"=cmd|calc": "rule", HOSTILE: "mpc"}, out=out)
    return out


def test_names_stay_text_and_nothing_is_fetched(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert not {"img", "b"} & set(page.tags)
    assert page.links == ["data:,"]
    assert HOSTILE in page.texts


def test_a_spreadsheet_runs_no_name_as_a_formula(folder):
    for name in ("episodes.csv", "steps.csv"):
        assert (
            pd.read_csv(io.BytesIO((folder / name).read_bytes()))["controller"][0] == "'=cmd|calc"
        )


def test_a_browser_draws_every_figure(folder, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    quiet += "--disable-component-update --disable-sync"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, "--headless", *quiet.split(), *as_root, f"--user-data-dir={tmp_path}"]
    command += ["--dump-dom", (folder / "report.html").as_uri()]
    drawn = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    page = Page(drawn)
    assert drawn.count('class="js-plotly-plot"') == 4
    assert f"storage.{HOSTILE}" in page.texts
    assert "img" not in page.tags
