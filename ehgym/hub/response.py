"""Demand response: users who react to the operator's retail price."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ehgym.arrays import Floats
from ehgym.hub.table import Name, Positive, Share, Table

ELASTICITIES = ("own_elasticity", "cross_elasticity", "fungible_elasticity")

DayPrices = Positive | Annotated[list[Positive], Field(min_length=1)]
DayShares = Share | Annotated[list[Share], Field(min_length=1)]
Band = float | Annotated[list[float], Field(min_length=2, max_length=2)]


class Response(Table):
    """Makes parts of a load follow a retail price. Lists cover one day evenly.

    An elasticity is a number, or `[low, high]`. All but `--method interval` take the middle.
    """

    load: Name
    """The load, whose `kw` is then the demand at `base_price`."""
    base_price: DayPrices
    """What users pay per kWh without the programme."""
    price: DayPrices | None = None
    """What the responsive parts of the load pay with the programme. `base_price` if left out."""
    min_price: Positive | None = None
    """With `max_price`, makes each hour's price a decision of `--method interval`."""
    max_price: Positive | None = None
    """The highest price that `--method interval` may choose."""
    shiftable_share: DayShares = 0.0
    """The part of the load that can move in time."""
    own_elasticity: Band = 0.0
    """Elasticity of the shiftable part to the price of its own hour. At most zero."""
    cross_elasticity: Band = 0.0
    """Elasticity of the shiftable part to the price of each other hour. At least zero."""
    fungible_share: DayShares = 0.0
    """The part that can change to or from `substitute`."""
    fungible_elasticity: Band = 0.0
    """Elasticity of the fungible part to the price's excess over `substitute_price`.

    At most zero.
    """
    substitute: Name | None = None
    """A load of another carrier, such as heat."""
    substitute_share: DayShares = 1.0
    """The part of that load which can change over."""
    substitute_price: DayPrices | None = None
    """What users pay for it per kWh. Required with `substitute`."""
    substitution: Positive = 1.0
    """kWh of the substitute that one kWh of the load replaces."""

    @property
    def bands(self) -> Floats:
        """The low and the high end of each elasticity."""
        return np.array([np.sort(np.resize(getattr(self, key), 2)) for key in ELASTICITIES])

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if self.min_price is None and self.max_price is None:
            return self
        if self.min_price is None or self.max_price is None or self.min_price > self.max_price:
            raise ValueError("give both 'min_price' and 'max_price', the lower one first")
        if self.price is not None:
            low, high = np.min(self.price), np.max(self.price)
            if low < self.min_price or high > self.max_price:
                raise ValueError(
                    f"its price runs from {low:g} to {high:g}. Keep it within min_price and "
                    "max_price, or widen those"
                )
        return self

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        for key, band, sign in zip(ELASTICITIES, self.bands, (-1, 1, -1), strict=True):
            if (sign * band < 0).any():
                side = "above" if sign < 0 else "under"
                raise ValueError(f"{key} cannot be {side} zero. Reverse its sign")
        shiftable, fungible = (np.ravel(s) for s in (self.shiftable_share, self.fungible_share))
        times = np.union1d(*(np.arange(len(s)) / len(s) for s in (shiftable, fungible))) + 1e-9
        both = sum(shares[(times * len(shares)).astype(int)] for shares in (shiftable, fungible))
        if np.max(both) > 1 + 1e-9:
            raise ValueError("shiftable_share and fungible_share add up to over 1. Lower one")
        if (self.substitute is None) != (self.substitute_price is None):
            raise ValueError("give both 'substitute' and 'substitute_price'")
        if fungible.any() and self.substitute is None:
            raise ValueError("a fungible_share needs a 'substitute' and its 'substitute_price'")
        return self
