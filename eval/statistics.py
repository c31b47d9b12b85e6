"""Statistics over episodes: paired bootstrap intervals, and the mean of the worst."""

import warnings

import numpy as np

from ehgym.arrays import Floats

RESAMPLES = 4000
TAIL = 0.1


def resampled_means(values: Floats, seed: int = 0) -> Floats:
    """Return bootstrapped means of the rows. All columns share the draws, so they are paired."""
    rows = len(values)
    if rows < 2:
        return np.full((RESAMPLES, *values.shape[1:]), np.nan)
    return (
        np.random.default_rng(seed).multinomial(rows, np.full(rows, 1 / rows), RESAMPLES)
        @ values
        / rows
    )


def central_interval(resampled: Floats) -> Floats:
    """Return the 2.5th and 97.5th percentiles, or NaN where they cannot be estimated."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanpercentile(resampled, [2.5, 97.5], axis=0)


def paired_difference(first: Floats, second: Floats) -> tuple[float, float, float]:
    """The mean of `first - second`, and its 95 % interval."""
    low, high = central_interval(resampled_means(first - second))
    return float(np.mean(first - second)), float(low), float(high)


def tail_mean(values: Floats, share: float = TAIL) -> Floats:
    """Return each column's CVaR, the mean of its highest `share`. A row may count in part."""
    weights = np.clip(share * len(values) - np.arange(len(values)), 0, 1)
    return weights @ np.sort(values, axis=0)[::-1] / weights.sum()
