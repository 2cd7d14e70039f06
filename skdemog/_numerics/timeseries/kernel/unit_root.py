"""How often to difference a series."""

import math

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inner, short_loops

# The 5% point for stationarity about a level: Kwiatkowski et al. (1992), table 1.
_CRITICAL_VALUE = 0.463
_ROUNDING = 1e-13


@entry
def kpss_statistic(values: Floats) -> float:
    """The KPSS statistic about a level, with Bartlett weights on ``3 sqrt(n) / 13`` lags."""
    short_loops()
    n, (low, high) = len(values), _extremes(values)
    n_lags, unit = int(3 * math.sqrt(n) / 13), 1 / (high - low)
    mean = running = squares = long_run = 0.0
    for t in range(n):
        mean += values[t]
    mean /= n
    for t in range(n):
        centred = (values[t] - mean) * unit
        running += centred
        squares += running * running
        long_run += centred * centred
        for lag in range(1, min(n_lags, t) + 1):
            long_run += 2 * (1 - lag / (n_lags + 1)) * centred * (values[t - lag] - mean) * unit
    return squares / (n * long_run)


@entry
def count_differences(values: Floats, times: Floats, most: int) -> tuple[int, bool]:
    """Difference until the KPSS test accepts; also say if the result is constant.

    Both arrays are overwritten. Across a gap, the difference is the change per step. A straight
    line is differenced even where it is too short for the test to reject.
    """
    short_loops()
    low, high = _extremes(values)
    rounding = _ROUNDING * max(-low, high)
    if high - low <= rounding:
        return 0, True
    for d in range(most):
        n = len(values) - d
        if n < 3:
            return d, False
        statistic = kpss_statistic(values[:n])
        for t in range(n - 1):
            values[t] = (values[t + 1] - values[t]) / (times[t + 1] - times[t])
            times[t] = (times[t + 1] + times[t]) / 2
        low, high = _extremes(values[: n - 1])
        if high - low <= rounding:
            return d + 1, True
        if statistic <= _CRITICAL_VALUE:
            return d, False
    return most, False


@inner
def _extremes(values: Floats) -> tuple[float, float]:
    short_loops()
    low = high = values[0]
    for t in range(len(values)):
        low, high = min(low, values[t]), max(high, values[t])
    return low, high
