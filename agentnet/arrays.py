"""Names for the array types used throughout, and the check that every round makes of them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def all_finite(values: Floats) -> bool:
    """A sum of squares is the quickest pass; only if that overflows is a second one needed."""
    return math.isfinite(np.vdot(values, values)) or bool(np.isfinite(values).all())
