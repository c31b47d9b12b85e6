"""A converter's input and cost at part load."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ehgym.arrays import Floats
from ehgym.hub.table import NonNegative, Positive, Table

MAX_PIECES = 32


class Curve(Table):
    """A piecewise linear curve over the rated output Q, through a table or along aQ² + bQ + c.

    At another capacity, output and value scale alike. A converter that is off takes nothing.
    """

    kw: Annotated[list[NonNegative], Field(min_length=2, max_length=MAX_PIECES + 1)] | None = None
    """The table's outputs, in rising order. The last is the capacity that it is stated for."""
    values: list[NonNegative] | None = None
    """The curve's value at each of those outputs."""
    a: float = 0.0
    """Without a table: the factor on Q²."""
    b: float = 0.0
    """The factor on Q."""
    c: NonNegative = 0.0
    """The value at no load, while it runs."""
    capacity_kw: Positive | None = None
    """The capacity that `a`, `b` and `c` are stated for. Required with them."""
    pieces: Annotated[int, Field(ge=1, le=MAX_PIECES)] = 4
    """Number of equal straight pieces that approximate the parabola."""

    @property
    def corners(self) -> tuple[Floats, Floats]:
        """The breakpoints as shares of the capacity, and their values per kW of capacity."""
        if self.kw and self.values:
            return np.array(self.kw) / self.kw[-1], np.array(self.values) / self.kw[-1]
        capacity_kw, shares = self.capacity_kw or 1.0, np.linspace(0, 1, self.pieces + 1)
        return shares, np.polyval([self.a, self.b, self.c], shares * capacity_kw) / capacity_kw

    def at(self, shares: ArrayLike) -> Floats:
        """Return the values per kW of capacity. The first piece extends below the first corner."""
        known, values = self.corners
        slope = (values[1] - values[0]) / (known[1] - known[0])
        under = np.minimum(np.subtract(shares, known[0]), 0)
        return np.interp(np.asarray(shares, dtype=float), known, values) + slope * under

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kw is None and self.values is None:
            if self.capacity_kw is None:
                raise ValueError("add the 'capacity_kw' that a, b and c are stated for")
        elif others := self.model_fields_set - {"kw", "values"}:
            raise ValueError(f"'{min(others)}' is for a parabola, not for a table. Remove it")
        elif len(self.kw or ()) != len(self.values or ()):
            raise ValueError("give 'kw' and 'values' of one length")
        elif any(low >= high for low, high in pairwise(self.kw or ())):
            raise ValueError("the outputs in 'kw' must rise")
        if self.corners[1].min() < 0:
            raise ValueError("it falls under zero. Check a, b and capacity_kw")
        return self
