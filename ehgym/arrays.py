"""Names for the array types that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def record_type(floats: str = "", ints: str = "") -> np.dtype:
    """Return a structured type whose fields are the words of `floats` and then of `ints`."""
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, "i8") for n in ints.split()])
