"""The exact ARMA likelihood of a series with few gaps or none, for a model in each lane.

The series is a moving average of a pure autoregression, whose ``q`` values before the start are
integrated out. The autoregression's exact sum of squares is that of a recursion started at zero,
less ``p`` squares that mend the start (the formula of Gohberg and Semencul).
"""

from numpy import uint64

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import inner, short_loops
from skdemog._numerics.timeseries.kernel.algebra import eliminate, step_down
from skdemog._numerics.timeseries.kernel.lanes import Lanes


@inner
def complete_terms(
    ar: Lanes,
    ma: Lanes,
    data: Floats,
    pulses: tuple[int, int],
    unit: Floats,
    memory: Lanes,
    terms: Lanes,
) -> None:
    """Set ``terms`` to the sum of squares, the determinant, and the autoregression's variance.

    The rows of ``data`` are differenced: regressors, then the series. ``pulses`` counts the first
    regressors: those of gaps, whose values are integrated out, and then those that act on the
    shocks and not on the series. ``unit`` is a one and then zeros.
    """
    short_loops()
    p, q, (n_rows, n) = len(ar), len(ma), data.shape
    size, span, (n_gaps, n_shocks) = q + n_rows, n + q, pulses
    products, starts, rows = memory, memory[size * size :], memory[size * (size + p) :]
    for k in range(p):
        starts[k] = ar[k]
    step_down(starts[:p])
    variance = determinant = 1.0
    for k in range(p - 1, -1, -1):
        variance = variance / (1.0 - starts[k] * starts[k])
        determinant = determinant * variance

    # The first row is the echo of a value before the start; each such value has it a step later.
    for i in range(0 if q else 1, n_rows + 1):
        source, lags = data[i - 1] if i else unit[:span], 0 if 0 < i - n_gaps <= n_shocks else p + q
        _filter(ar[:lags], ma[:lags], source, rows[i * span :])
    for i in range(size):
        delay, row = min(i, q), rows[max(i + 1 - q, 0) * span :]
        _mend_start(ar, row, starts[i * p :], p - delay)
        for j in range(i + 1):
            lead, other = delay - min(j, q), rows[max(j + 1 - q, 0) * span :]
            value = _dot(row, other[lead:], span - delay)
            for t in range(p - delay):
                value -= starts[uint64(i * p + t)] * starts[uint64(j * p + lead + t)]
            products[i * size + j] = value
    terms[0] = eliminate(products, size)
    for k in range(q + n_gaps):
        determinant = determinant * products[k * size + k]
    terms[1], terms[2] = determinant, variance


@inner
def _filter(ar: Lanes, ma: Lanes, source: Floats, target: Lanes) -> None:
    """Apply ``ar / ma`` to a series that is zero before its start."""
    short_loops()
    p, q = len(ar), len(ma)
    # Most orders are at most two, and those lags stay in registers.
    ar1, ar2 = ar[0] if p > 0 else 0.0, ar[1] if p > 1 else 0.0
    ma1, ma2 = ma[0] if q > 0 else 0.0, ma[1] if q > 1 else 0.0
    in1 = in2 = out1 = out2 = 0.0
    for t in range(len(source)):
        value = source[t] + ar1 * in1 + ar2 * in2
        if p > 2 or q > 2:
            for k in range(2, min(p, t)):
                value += ar[k] * source[uint64(t - 1 - k)]
            for k in range(2, min(q, t)):
                value -= ma[k] * target[uint64(t - 1 - k)]
        in1, in2, out1, out2 = source[t], in1, value - ma2 * out2 - ma1 * out1, out1
        target[t] = out1


@inner
def _mend_start(ar: Lanes, row: Lanes, terms: Lanes, count: int) -> None:
    """The first values of ``row``, times the reversed polynomial and over the polynomial."""
    short_loops()
    for t in range(count):
        value = ar[-1] * row[t]
        for k in range(t):
            value += ar[-2 - k] * row[t - 1 - k] - ar[k] * terms[t - 1 - k]
        terms[t] = value


@inner
def _dot(left: Lanes, right: Lanes, n: int) -> Lanes:
    """In four sums, which need not wait for one another."""
    a = b = c = d = 0.0
    for t in range(n % 4):
        a += left[t] * right[t]
    for t in range(uint64(n % 4), uint64(n), uint64(4)):
        a += left[t] * right[t]
        b += left[t + uint64(1)] * right[t + uint64(1)]
        c += left[t + uint64(2)] * right[t + uint64(2)]
        d += left[t + uint64(3)] * right[t + uint64(3)]
    return a + b + c + d
