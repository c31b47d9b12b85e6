"""Checks `dispatch` against a folder of hub files with known optima in `expected.json`.

Usage: python benchmarks/reference_cases.py FOLDER
"""

import json
import sys
from pathlib import Path

from ehgym.eval import dispatch


def main(folder: Path) -> int:
    misses = 0
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "cost" in expected:
            found = dispatch(folder / name)
            gap = abs(found.replayed_cost - found.cost)
            misses += abs(found.cost - expected["cost"]) > 1e-4 or gap > 1e-6
            print(f"{name}: {found.cost:.4f}, expected {expected['cost']}, replay off by {gap:.0e}")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
