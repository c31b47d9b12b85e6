"""Reports as a browser sees them."""

import os
import shutil
import subprocess
import tempfile
from html.parser import HTMLParser

import pytest

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
QUIET += "--disable-component-update --disable-sync"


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


def drawn(folder):
    """A report as headless Chromium has drawn it, and the number of its plots."""
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [browser, "--headless", *QUIET.split(), *as_root, f"--user-data-dir={profile}"]
        command += ["--dump-dom", (folder / "report.html").as_uri()]
        text = subprocess.run(
            command, capture_output=True, text=True, timeout=120, check=True
        ).stdout
    page, plots = Page(text), text.count('class="js-plotly-plot"')
    assert "img" not in page.tags
    assert text.count('class="xtitle"') == plots
    assert text.index('class="conclusion"') < text.rindex("<section")
    return page, plots
