"""The compiled loops. Only ``load_kernel`` imports numba.

A lag polynomial ``1 + c[0] B + c[1] B^2 + ...`` is held as the array ``c``, for the autoregressive
side too. Only the outermost functions allocate; the others are given their memory.
"""

import math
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
# Inverse roots: the largest that a search accepts, and the largest that a fit can reach.
SAFE_RADIUS, FULL_RADIUS = 1 / 1.01, 0.9999
# The gain in log-likelihood at which the optimiser stops: to compare orders, and for the result.
ROUGH, FINE = 1e-3, 1e-7
MAX_STEPS = 200

# The method, the number of differences, of regressors that act on the shocks, and of values that
# count; the largest inverse autoregressive root; the range of the fractional difference; and the
# log of the scale by which the series was divided.
Problem: TypeAlias = tuple[int, int, int, int, float, float, float, float]
Work: TypeAlias = tuple[Floats, Floats, Floats, Floats]


# Python and compiled code both call the next three functions.


def workspace(n_rows: int, n_columns: int, size: int, width: int) -> Work:
    """Scratch memory: a table, a square and three vectors of ``size``, and a flat square."""
    table = np.zeros((n_rows, n_columns))
    return table, np.zeros((size, size)), np.zeros((3, size)), np.zeros(width * width)


def from_loss(loss: float, n: int) -> float:
    """The log-likelihood of ``n`` values, from the optimiser's loss."""
    return -n * (loss + (1 + math.log(2 * math.pi)) / 2)


def aicc(log_likelihood: float, n_coefficients: int, n: int) -> float:
    """The corrected AIC, counting the variance. With three values or fewer, the plain AIC."""
    k = n_coefficients + 1
    if n <= 3:
        return -2 * log_likelihood + 2 * k if k <= n else math.inf
    return -2 * log_likelihood + 2 * k * n / (n - k - 1) if n > k + 1 else math.inf


@cache
def load_kernel() -> ModuleType:
    """The module ``entries``, compiled or read from the cache on disk."""
    from skdemog._numerics.compiler import build
    from skdemog._numerics.timeseries.kernel import entries

    build(entries.SIGNATURES, "time series")
    return entries
