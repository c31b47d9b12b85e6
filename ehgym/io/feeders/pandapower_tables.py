"""Gets pandapower's tables from a network's name or from JSON, and reads their rows."""

import inspect
import json
import math
import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ehgym.errors import InputError, MissingExtraError, suggest
from ehgym.hub.nesting import too_deep

Tables = Mapping[str, Any]


@dataclass(frozen=True)
class Element:
    """A row of one of pandapower's tables."""

    table: str
    index: Any
    cells: Mapping[str, Any]

    def number(self, column: str, default: float | None = None) -> float:
        """Return a finite number. Without a default, an empty cell is an input error."""
        cell = self.cells.get(column)
        try:
            # JSON holds both NaN and infinity as null.
            if not (cell is None or cell is pd.NA) and math.isfinite(number := float(cell)):
                return number
        except (TypeError, ValueError, OverflowError):
            raise self.error(f"has {cell!r:.40} as its {column}. Write a number.") from None
        if default is not None:
            return default
        if column not in self.cells:
            raise self.error(f"lacks '{column}'. Save the network with a current pandapower.")
        raise self.error(f"has no value for {column}. Fill it in.")

    def positive(self, column: str, default: float | None = None) -> float:
        """Like `number`, for a column that must be above zero."""
        if (number := self.number(column, default)) <= 0:
            raise self.error(f"has {number:g} as its {column}. Make it positive.")
        return number

    def bus(self, column: str = "bus") -> int:
        """Return the index of the bus that this column names."""
        return int(self.number(column))

    def error(self, problem: str) -> InputError:
        """Return an input error that names this element."""
        return InputError(f"{self.table} {self.index} {problem}")


def in_service(net: Tables, table: str) -> list[Element]:
    """Return the table's elements that are in service. A missing table has none."""
    frame = net.get(table)
    if not isinstance(frame, pd.DataFrame):
        return []
    rows = zip(frame.index, frame.to_dict("records"), strict=False)
    return [Element(table, index, cells) for index, cells in rows if cells.get("in_service", True)]


def named_net(name: str) -> Tables:
    """Build one of the networks that pandapower ships."""
    try:
        from pandapower import networks
    except ImportError:
        raise MissingExtraError(f"The network '{name}'", "feeder") from None
    makers = {
        own: maker
        for own, maker in vars(networks).items()
        if getattr(maker, "__module__", "").startswith("pandapower.networks.")
        and not own.startswith(("_", "get_"))
        and _needs_no_arguments(maker)
    }
    if name not in makers:
        nearest = suggest(name, makers).partition(" Known")[0]
        raise InputError(
            f"pandapower has no network '{name}'. {nearest} For a file, write "
            'branches = { file = "..." }.'
        )
    # The Kerber networks draw their cables from Python's global generator. A name has to give the
    # same network in every run and every worker.
    state = random.getstate()
    random.seed(0)
    try:
        return makers[name]()
    finally:
        random.setstate(state)


def _needs_no_arguments(maker: Any) -> bool:
    """Tell pandapower's networks from its helper functions, which need arguments."""
    try:
        inspect.signature(maker).bind()
    except (TypeError, ValueError):
        return False
    return True


def tables_in_json(text: str) -> Tables:
    """Read as plain data, since pandapower's own reader builds any object that a file names."""
    try:
        stored = json.loads(text)["_object"]
        parts = json.loads(stored) if isinstance(stored, str) else stored
        frames = {
            name: json.loads(part["_object"])
            for name, part in parts.items()
            if isinstance(part, dict) and part.get("_class") == "DataFrame"
            # Tables with several index levels are stored by column. None of them holds elements.
            if not name.startswith("res_") and part.get("orient", "split") == "split"
        }
        return {"user_pf_options": dict(parts.get("user_pf_options") or {})} | {
            name: pd.DataFrame(own["data"], own["index"], own["columns"])
            for name, own in frames.items()
        }
    except RecursionError:
        raise too_deep("it") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("it is not as pandapower's to_json writes it. Save it again.") from None
