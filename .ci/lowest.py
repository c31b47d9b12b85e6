"""Print pip constraints that hold each dependency in pyproject.toml at its lower bound.

All other packages are capped at their version in constraints.txt, so that a new release of one of
them does not change the job. Pinning them would fail, since old packages need old dependencies.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def normalized(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def lowest_constraints(pyproject: str, pinned: str) -> list[str]:
    """Return the constraints, given the text of pyproject.toml and of constraints.txt."""
    pins = re.findall(r"^([\w.-]+)==(\S+)", pinned, re.MULTILINE)
    limits = {normalized(name): f"<={version}" for name, version in pins}
    project = tomllib.loads(pyproject)["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in group:
            if bound := re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement):
                limits[normalized(bound[1])] = f"=={bound[2]}"
    return [name + limit for name, limit in sorted(limits.items())]


if __name__ == "__main__":
    texts = [(ROOT / name).read_text("utf-8") for name in ("pyproject.toml", "constraints.txt")]
    print("\n".join(lowest_constraints(*texts)))
