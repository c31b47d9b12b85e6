"""Tells which character separates the cells of a text."""

import re
from collections import Counter

from ehgym.io.tables.cells import NUMBER, STAMP_KINDS, TEXT, kind_of

# A comma is also a decimal mark and a part of prose, so it is the weakest sign of a delimiter.
_WEIGHTS = {"\t": 1.0, ";": 0.99, "|": 0.9, ",": 0.6}
_LONE_NUMBER = re.compile(r"\s*-?\d[\d.]*(,\d+)?\s*")
_QUOTED = re.compile(r'"([^"]*)"')
_WITHOUT_DELIMITERS = str.maketrans(dict.fromkeys(_WEIGHTS))
_SAMPLE_COLUMNS = 100


def find_delimiter(lines: list[str]) -> str:
    """Return the delimiter of a table, given its first lines."""
    lines = [
        _QUOTED.sub(lambda quoted: quoted[1].translate(_WITHOUT_DELIMITERS), line)
        for line in lines
        if line.strip()
    ]
    even = {delimiter: _evenly_cut(lines, delimiter) for delimiter in _WEIGHTS}
    scores = {delimiter: weight * len(even[delimiter]) for delimiter, weight in _WEIGHTS.items()}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    # A cell may hold a list such as "A; B; C", so several characters can cut the lines evenly.
    rivals = [own for own in _WEIGHTS if len(even[own]) > len(even[best]) / 2]
    if len(rivals) > 1:
        best = max(rivals, key=lambda own: (_signs_of_a_table(even[own], own), scores[own]))
    if best == "," and len(lines) > 1 and "," not in lines[0]:
        # One header over numbers such as 1,5 is one column with decimal commas.
        return "\t" if all(map(_LONE_NUMBER.fullmatch, lines[1:])) else ","
    return best


def _evenly_cut(lines: list[str], delimiter: str) -> list[str]:
    """Return the largest group of lines that hold the delimiter equally often."""
    counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
    usual = max(counts, key=lambda count: (counts[count], count), default=None)
    return [line for line in lines if line.count(delimiter) == usual]


def _signs_of_a_table(lines: list[str], delimiter: str) -> tuple[bool, bool, bool, int]:
    """Rate the cells that this delimiter gives, with the strongest sign first."""
    first, typical = (
        [kind_of(cell.strip()) for cell in line.split(delimiter)[:_SAMPLE_COLUMNS]]
        for line in (lines[0], lines[len(lines) // 2])
    )
    value_kinds = (NUMBER, *STAMP_KINDS)
    values = sum(kind in value_kinds for kind in typical)
    has_only_values = values > 0 and TEXT not in typical
    has_times = any(kind in STAMP_KINDS for kind in typical)
    has_header = values > 0 and not any(kind in value_kinds for kind in first)
    return has_only_values, has_times, has_header, values
