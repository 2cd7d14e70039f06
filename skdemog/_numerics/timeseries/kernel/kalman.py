"""The Kalman filter of an ARIMA model, with gaps and an exactly diffuse start.

The state at time ``t`` is the series and its next few forecasts, given the shocks up to ``t``.
"""

import math

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inlined, inner, short_loops
from skdemog._numerics.timeseries.kernel import Work
from skdemog._numerics.timeseries.kernel.algebra import (
    autocovariance,
    eliminate,
    fill,
    impulse_response,
)


@entry
def run_filter(ar: Floats, ma: Floats, d: int, data: Floats, n_shocks: int, work: Work) -> bool:
    """Predict each row of ``data``, in which the last row's NaN mark the gaps.

    The work table gets a row for each time: the one-step predictions; their variance, which is
    infinite until ``d`` values are seen; and the gains, except in a gap. Its rows beyond
    those hold the state. The first work vectors are left with the differenced autoregression and
    its impulse response, and the work square with the covariance of the next state. The
    first ``n_shocks`` rows act on the shocks, and count as zero in the series.
    """
    short_loops()
    table, covariance, vectors, _ = work
    width, n = data.shape
    size = max(len(ar) + d, len(ma) + 1)
    full, weights = vectors[0, :size], vectors[1, :size]
    state = table[n:]
    if not _start(ar, ma, d, full, weights, covariance, vectors):
        return False
    for i in range(size):
        fill(state[i], 0.0)
    n_seen = first_seen = 0
    is_steady = False
    for t in range(n):
        for c in range(n_shocks):
            for i in range(size):
                state[i, c] -= weights[i] * data[c, t]
        for c in range(width):
            table[t, c] = state[0, c]
        table[t, width] = covariance[0, 0] if n_seen >= d else math.inf
        if math.isnan(data[width - 1, t]):
            is_steady = False
            _advance_covariance(full, weights, covariance)
        else:
            first_seen, gain = first_seen if n_seen else t, table[t, width + 1 :]
            for i in range(size):
                if n_seen >= d:
                    gain[i] = weights[i] if is_steady else covariance[0, i] / covariance[0, 0]
                else:  # The first value fixes the level, and the second the slope.
                    gain[i] = 1 + i / (t - first_seen) if n_seen else 1.0
            if not is_steady:
                # Once a value leaves nothing unknown, the covariance stays put until the next gap.
                is_steady = _observe(gain, size, covariance) < 1e-14 and n_seen >= d
                _advance_covariance(full, weights, covariance)
            n_seen += 1
            for i in range(size):
                for c in range(width):
                    error = (data[c, t] if c >= n_shocks else 0.0) - table[t, c]
                    state[i, c] += gain[i] * error
        _advance_state(full, state, width)
    return True


@inner
def _start(
    ar: Floats,
    ma: Floats,
    d: int,
    full: Floats,
    weights: Floats,
    covariance: Floats,
    vectors: Floats,
) -> bool:
    """Find the differenced autoregression, its impulse response, and the first covariance."""
    short_loops()
    size, lags = len(full), vectors[2]
    if not autocovariance(ar, ma, lags[:size], vectors[0], vectors[1]):
        return False
    impulse_response(ma, ar, weights)
    for i in range(size):
        for j in range(i, size):
            value = covariance[i - 1, j - 1] - weights[i - 1] * weights[j - 1] if i else lags[j]
            covariance[i, j] = covariance[j, i] = value
    for i in range(size):
        full[i] = ar[i] if i < len(ar) else 0.0
    for _ in range(d):
        for i in range(size - 1, -1, -1):
            full[i] -= full[i - 1] if i else 1.0
        for i in range(1, size):
            weights[i] += weights[i - 1]
            for j in range(size):
                covariance[i, j] += covariance[i - 1, j]
        for i in range(size):
            for j in range(1, size):
                covariance[i, j] += covariance[i, j - 1]
    return True


@inner
def _observe(gain: Floats, size: int, covariance: Floats) -> float:
    """Update the covariance, in the form that holds for any gain, and return its trace."""
    short_loops()
    variance, trace = covariance[0, 0], 0.0
    for i in range(1, size):
        rest = covariance[0, i] - gain[i] * variance
        for j in range(1, size):
            covariance[i, j] -= gain[i] * covariance[0, j] + rest * gain[j]
        trace += abs(covariance[i, i])
    for i in range(size):
        covariance[0, i] = covariance[i, 0] = 0.0
    return trace


@inlined
def _advance_state(full: Floats, state: Floats, width: int) -> None:
    """Append the next forecast to the state, and drop the oldest."""
    size = len(full)
    for c in range(width):
        state[size, c] = 0.0
    for k in range(size):
        for c in range(width):
            state[size, c] -= full[k] * state[size - 1 - k, c]
    for i in range(size):
        for c in range(width):
            state[i, c] = state[i + 1, c]


@inner
def _advance_covariance(full: Floats, weights: Floats, covariance: Floats) -> None:
    """The same for the covariance, to which the next shock adds."""
    short_loops()
    size = len(full)
    for i in range(size + 1):
        value = 0.0
        for k in range(size):
            value -= full[k] * covariance[i, size - 1 - k]
        covariance[i, size] = covariance[size, i] = value
    for i in range(size):
        for j in range(i, size):
            covariance[i, j] = covariance[i + 1, j + 1] + weights[i] * weights[j]
        for j in range(i):
            covariance[i, j] = covariance[j, i]


@inner
def gap_terms(
    ar: Floats, ma: Floats, d: int, data: Floats, n_shocks: int, work: Work
) -> tuple[float, float]:
    """The sum of squares and the log determinant, given the first ``d`` values seen."""
    short_loops()
    if not run_filter(ar, ma, d, data, n_shocks, work):
        return math.inf, 0.0
    table, _, vectors, products = work
    width, n = data.shape
    errors = vectors[0]
    fill(products, 0.0)
    log_determinant = 0.0
    for t in range(n):
        variance = table[t, width]
        if variance == math.inf or math.isnan(data[width - 1, t]):
            continue
        if variance != 1:
            log_determinant += math.log(variance)
        for i in range(width):
            errors[i] = (data[i, t] if i >= n_shocks else 0.0) - table[t, i]
        for i in range(width):
            weighted = errors[i] / variance
            for j in range(i + 1):
                products[i * width + j] += weighted * errors[j]
    return eliminate(products, width), log_determinant
