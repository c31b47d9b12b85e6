"""Runs the baselines on a suite, and stores them in the package.

Usage: python benchmarks/baselines.py [SUITE]

It refuses a suite whose tasks have changed, because such a change needs a new version of the suite.
"""

import json
import platform
import re
import sys
from pathlib import Path

import pandas as pd

from ehgym.cli.running import progress_bar
from ehgym.data import load_site
from ehgym.eval.benchmarks import stored
from ehgym.eval.benchmarks.running import run_tasks, specs_by_task
from ehgym.folders import versions
from ehgym.hub.suites import suites
from ehgym.runs.tables import as_csv
from ehgym.work.run import Work
from ehgym.work.workers import Workers


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def main(suite: str = "v1") -> None:
    episodes = {name: task.episodes for name, task in suites()[suite].items()}
    sites = {name: load_site(f"{suite}/{name}") for name in episodes}
    if (stored.FOLDER / f"{suite}.json").exists():
        prints = stored.stored_facts(suite)["fingerprints"]
        for name, site in sites.items():
            if not stored.is_as_stored(suite, name, site, episodes[name]):
                sys.exit(f"{name} no longer runs as it did in {suite}. Add a suite of a new name.")
    else:
        prints = {
            name: dict(zip(own, stored.fingerprint(sites[name], own).tolist(), strict=True))
            for name, own in episodes.items()
        }
    named = specs_by_task({name: f"{name}:" for name in stored.BASELINES}, sites, [])
    with progress_bar("Baselines") as progress, Workers(jobs=None) as workers:
        tables, _ = run_tasks(sites, named, episodes, Work(workers, None, progress))
    facts = {"format": stored.FORMAT, "machine": processor(), "versions": versions()}
    (stored.FOLDER / f"{suite}.csv").write_bytes(as_csv(pd.concat(tables)))
    text = json.dumps(facts | {"fingerprints": prints}, indent=1)
    one_line_lists = re.sub(r"\[[^]]*]", lambda found: " ".join(found[0].split()), text)
    (stored.FOLDER / f"{suite}.json").write_text(one_line_lists + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
