"""Draws Beta-distributed sunshine."""

import zlib

import numpy as np
from scipy import special

from ehgym.arrays import Floats
from ehgym.data.clock import Clock
from ehgym.hub.series import BetaProfile


def beta_shares(given: BetaProfile, clock: Clock, name: str) -> Floats:
    """Draw the share of the peak sunshine in each time step.

    A Gaussian process gives the ranks. Neighbouring steps are therefore correlated, while each has
    exactly the given Beta distribution.
    """
    from scipy.signal import lfilter  # slow to import

    shocks = np.random.default_rng([given.seed, zlib.crc32(name.encode())]).normal(size=clock.steps)
    keep = np.exp(-clock.step_hours / given.memory_hours) if given.memory_hours else 0.0
    shocks[1:] *= np.sqrt(1 - keep**2)
    ranks = special.ndtr(lfilter([1], [1, -keep], shocks))
    alpha, beta = (np.resize(shape, 12)[clock.month - 1] for shape in (given.alpha, given.beta))
    return special.betaincinv(alpha, beta, ranks)
