"""Writes hub-keys.md from the schema. Usage: python docs/hub_keys.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from ehgym.hub import Hub
from ehgym.hub.table import Table

PAGE = Path(__file__).parent / "hub-keys.md"
INTRODUCTION = """# Keys of the hub file

`python docs/hub_keys.py` writes this page from the schema. [The hub file](hub-file.md) explains
how the parts fit together. Power is in kW, energy in kWh, and prices are per kWh.
"""


def tables_in(annotation: Any) -> Iterator[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for part in get_args(annotation):
        yield from tables_in(part)


def page() -> str:
    lines, tables = [INTRODUCTION], [Hub]
    for table in tables:
        lines += [f"## {table.__name__}", "", " ".join(str(table.__doc__).split()), ""]
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        for key, field in table.model_fields.items():
            inner = list(tables_in(field.annotation))
            tables += [t for t in inner if t not in tables]
            links = [f"See [{t.__name__}](#{t.__name__.lower()})." for t in inner]
            meaning = " ".join([*(field.description or "").split(), *links])
            lines.append(f"| `{key}` | {default_of(field)} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


def default_of(field: Any) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or default in ("", {}, []) or isinstance(default, Table):
        return ""
    if isinstance(default, list | dict):
        return f"`{json.dumps(default, separators=(', ', ' = '))}`"
    return f'`"{default}"`' if isinstance(default, str) else f"`{str(default).lower()}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
