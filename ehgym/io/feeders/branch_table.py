"""Reads a table with a row for each branch."""

import re

import numpy as np

from ehgym.arrays import Floats
from ehgym.errors import InputError
from ehgym.hub.feeder import Branch
from ehgym.hub.loading import checked
from ehgym.io.tables.numbers import read_numbers, refuse_unreadable
from ehgym.io.tables.table import Table, squeezed

_NODE = "(?:bus|node)?(?:id|no|number)?"
# Patterns of squeezed headers. Their one group is the unit.
HEADERS = {
    "from": rf"(?:from|sending|send|start|f){_NODE}()|{_NODE}from",
    "to": rf"(?:to|receiving|receive|end|t){_NODE}()|{_NODE}to",
    "branch": r"(?:branch|line|between)()",
    "r_ohm": r"(?:r|resistance)(ohms?|ω|)",
    "x_ohm": r"(?:x|reactance)(ohms?|ω|)",
    "load_kw": r"(?:load|p|pl|pd|pload|loadp|activeload|activepower|demand)(kw|mw|)",
    "load_kvar": r"(?:load(?=[km]var)|q|ql|qd|qload|loadq|reactiveload|reactivepower)(kvar|mvar|)",
    "max_kw": r"(?:max|limit|rating|capacity|smax|pmax)(kw|mw|kva|mva|)",
    "status": r"(?:status|inservice|closed)()",
}
IS_CLOSED = dict.fromkeys(["1", "true", "yes", "closed", "on", ""], True)
IS_CLOSED |= dict.fromkeys(["0", "false", "no", "open", "off"], False)


def looks_like_branches(table: Table) -> bool:
    """Return whether the table has columns for a resistance and a reactance."""
    return {"r_ohm", "x_ohm"} <= _columns(table).keys()


def table_branches(table: Table, decimal: str | None, notes: list[str]) -> list[Branch]:
    """Return the table's branches, without those that are switched open."""
    columns = _columns(table)
    needed = ["r_ohm", "x_ohm"] + ["from", "to"] * ("branch" not in columns)
    if missing := [key for key in needed if key not in columns]:
        raise table.error(
            f"it has no column '{missing[0]}'. Name them from, to, r_ohm and x_ohm, and perhaps "
            f"load_kw, load_kvar and max_kw. It has {table.listed()}."
        )
    known = {column for column, _ in columns.values()}
    if others := [i for i, header in enumerate(table.headers) if header and i not in known]:
        notes.append(f"{table.name}: not used: {table.listed(others)}.")
    numbers = {
        key: _numbers(table, column, decimal) * (1000 if unit.startswith("m") else 1)
        for key, (column, unit) in columns.items()
        if key in Branch.model_fields
    }
    branches = []
    for row, between in enumerate(_ends(table, columns)):
        status = node_name(table.cells(columns["status"][0])[row]) if "status" in columns else ""
        if status.lower() not in IS_CLOSED:
            raise table.error(f"the status '{status}' is neither 1 nor 0.", [row])
        if len(between) != 2 or not all(between):
            raise table.error("it does not name two nodes. Fill in 'from' and 'to'.", [row])
        keys = {key: float(own[row]) for key, own in numbers.items() if not np.isnan(own[row])}
        if IS_CLOSED[status.lower()]:
            place = f"{table.name}, {table.where([row])}"
            branches.append(checked(Branch, keys | {"between": between}, place))
    if not branches:
        raise InputError(f"{table.name} has no closed branch.")
    return branches


def node_name(given: object) -> str:
    """Return a node's name as text. A spreadsheet may have written node 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", str(given).strip())


def _columns(table: Table) -> dict[str, tuple[int, str]]:
    columns: dict[str, tuple[int, str]] = {}
    for column, header in enumerate(table.headers):
        for key, pattern in HEADERS.items():
            if found := re.fullmatch(pattern, squeezed(header)):
                if key in columns and table.cells(column) != table.cells(columns[key][0]):
                    both = table.listed([columns[key][0], column])
                    raise table.error(f"{both} both stand for {key}. Rename one.")
                columns[key] = column, found[1] or ""
    return columns


def _ends(table: Table, columns: dict[str, tuple[int, str]]) -> list[list[str]]:
    if {"from", "to"} <= columns.keys():
        pairs = zip(*(table.cells(columns[key][0]) for key in ("from", "to")), strict=True)
        return [[node_name(node) for node in pair] for pair in pairs]
    return [re.split(r"\s*[-\u2013]\s*", cell) for cell in table.cells(columns["branch"][0])]


def _numbers(table: Table, column: int, decimal: str | None) -> Floats:
    numbers = read_numbers(table, column, decimal)
    refuse_unreadable(table, column, numbers)
    if numbers.unit:
        raise table.error(f"move '{numbers.unit}' from the cells of {table.listed([column])} up.")
    return numbers.values
