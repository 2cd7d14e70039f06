"""The compiled loops. Only ``load_kernel`` imports numba.

A lag polynomial ``1 + c[0] B + c[1] B^2 + ...`` is held as the array ``c``, for the autoregressive
side too. Compiled functions allocate nothing: their caller passes the memory.
"""

from functools import cache
from types import ModuleType
from typing import TypeAlias

import numpy as np

from skdemog._numerics.arrays import Floats

# How a likelihood is computed.
COMPLETE, WITH_GAPS, FRACTIONAL = range(3)
# The most lags over which a fractional model's autoregression is followed.
MAX_MEMORY = 2500
# Above this many times the shocks' variance, a process's covariances lose too many digits.
MAX_VARIANCE = 1e10

# The types of outlier, and the share of its effect that each but the last keeps from step to step.
ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE, INNOVATIONAL = range(4)
DECAYS = 0.0, 1.0, 0.7
# How many models are evaluated side by side; see the module ``lanes``.
LANES = 8

Work: TypeAlias = tuple[Floats, Floats, Floats, Floats, Floats]


def workspace(table_shape: tuple[int, int], size: int, n_lanes: int = 0) -> Work:
    """Scratch memory: a table, two square matrices, eight vectors, a flat square, and lanes."""
    lanes = np.empty((n_lanes + size + 4) * LANES)
    # Lanes that straddle two lines of the processor's cache take twice as long to read.
    start = -lanes.ctypes.data // 8 % LANES
    return (
        np.zeros(table_shape),
        np.empty((2, size, size)),
        np.empty((8, size)),
        np.empty(size * size),
        lanes[start : start - LANES].reshape(-1, LANES),
    )


@cache
def load_kernel() -> ModuleType:
    """The module ``entries``, compiled or read from the cache on disk."""
    from skdemog._numerics.compiler import build
    from skdemog._numerics.timeseries.kernel import entries

    build(entries.SIGNATURES, "time series")
    return entries
