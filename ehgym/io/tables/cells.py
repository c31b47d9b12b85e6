"""Recognises what a cell holds from its shape, which is the cell with every digit set to 0.

Even a long column has few shapes, so patterns are matched once per shape and not once per row.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice

import numpy as np
import pandas as pd

from ehgym.arrays import Ints
from ehgym.io.times.stamp_formats import match_stamp

BLANK, TEXT, NUMBER = "blank", "text", "number"
DATE, TIME, DATETIME = "date", "time", "datetime"
STAMP_KINDS = (DATE, TIME, DATETIME)

_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST_VALUE = 100
_SAMPLE_CELLS = 300
_MISSING = re.compile(
    r"[-\u2013\u2014.?*]*|n[./]?[ade]\.?|-?nan|nat|null|none|nil|missing|no data|<na>|\\n"
    r"|#(n/a|nv|value!|div/0!|ref!|num!)",
    re.IGNORECASE,
)
NUMBER_SHAPE = re.compile(
    r"(?P<open>\()?(?P<sign>[-+\u2212\u2013])?\s*[$€£¥]?\s*(?P<late_sign>-)?"
    r"(?P<digits>(?:0[0.,'\u2019\s]*)?[.,]?0\.?(?:[eE][-+]?0+)?)"
    r"(?P<minus>-)?\s*(?:[$€£¥]|(?P<unit>%|°\s?[CFK]|[$€£¢]?[A-Za-z/]{1,10}))?(?(open)\))"
)


def shape_of(cell: str) -> str:
    return cell.translate(_ZEROS)


def by_shape(cells: list[str]) -> Iterator[tuple[str, Ints]]:
    """Each shape in a column with its rows, in order of first appearance."""
    if not cells:
        return
    codes, shapes = pd.factorize(np.array(shape_of("\0".join(cells)).split("\0"), dtype=object))
    rows = np.argsort(codes, kind="stable")
    yield from zip(shapes, np.split(rows, np.cumsum(np.bincount(codes))[:-1]), strict=True)


def is_missing(shape: str) -> bool:
    return _MISSING.fullmatch(shape) is not None


def match_number(shape: str) -> re.Match[str] | None:
    return NUMBER_SHAPE.fullmatch(shape) if len(shape) <= _LONGEST_VALUE else None


def kind_of(cell: str) -> str:
    """One of the kinds above. A bare number is a number, even if it could be a stamp."""
    shape = shape_of(cell.strip().lstrip("'"))
    return _kind_of_shape(shape) if len(shape) <= _LONGEST_VALUE else TEXT


def usual_kind(cells: Iterable[str]) -> str:
    """The commonest kind among the first cells that are not blank."""
    kinds = (kind for kind in map(kind_of, filter(None, cells)) if kind != BLANK)
    counts = Counter(islice(kinds, _SAMPLE_CELLS))
    return counts.most_common(1)[0][0] if counts else BLANK


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> str:
    if is_missing(shape):
        return BLANK
    stamp = None if re.fullmatch(r"0*[.,]?0*", shape) else match_stamp(shape)
    if stamp is None:
        return NUMBER if match_number(shape) else TEXT
    return TIME if not stamp.has_date else DATETIME if "hour" in stamp.spans else DATE
