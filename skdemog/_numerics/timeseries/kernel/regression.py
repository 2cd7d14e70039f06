"""Least squares on rows of regressors, of which the series is the last."""

import math

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.compiler import allocating, entry, short_loops
from skdemog._numerics.timeseries.kernel import COMPLETE, WITH_GAPS, Problem
from skdemog._numerics.timeseries.kernel.algebra import add_scaled, dot

# The cost of gaps as unknowns grows with their square. Beyond this the Kalman filter is quicker.
_FEW_GAPS = 14


@entry
def least_squares(rows: Floats, swept: Floats) -> None:
    """Replace the last row by its residuals, by sweeping the cross-products (Goodnight 1979).

    ``swept`` is left with the inverse of the regressors' products, and their coefficients in its
    last column.
    """
    short_loops()
    count = len(rows) - 1
    for i in range(count + 1):
        for j in range(i + 1):
            swept[i, j] = swept[j, i] = dot(rows[i], rows[j])
        if count > 1:  # Collinear regressors get huge standard errors, and no exception.
            swept[i, i] += 1e-13 * swept[i, i] + 1e-200
    for k in range(count):
        pivot, swept[k, k] = swept[k, k], 1.0
        for j in range(count + 1):
            swept[k, j] /= pivot
        for i in range(count):
            if i != k:
                factor, swept[i, k] = swept[i, k], 0.0
                add_scaled(swept[i], swept[k], -factor)
    for k in range(count):
        add_scaled(rows[count], rows[k], -swept[k, count])


@entry
def whiten(rows: Floats, table: Floats, scales: Floats) -> None:
    """Turn ``rows`` into their standardised errors, given the table of their filter.

    The errors and their ``scales`` are zero at the times that do not count.
    """
    short_loops()
    width, n = rows.shape
    for t in range(n):
        scales[t] = 0.0 if math.isnan(rows[width - 1, t]) else 1 / math.sqrt(table[t, width])
        for i in range(width):
            rows[i, t] = (rows[i, t] - table[t, i]) * scales[t] if scales[t] else 0.0


@allocating
def prepare(rows: Floats, d: int, shock_times: Ints, radius: float) -> tuple[Problem, Floats]:
    """The problem and the data of the likelihood, with a pulse for each effect on a shock.

    Unless the Kalman filter is needed, the rows are differenced, and each gap gets a row for its
    unknown value. The series is replaced by its scaled least-squares residual: the likelihood is
    the same, and loses no digits to a large mean or outlier.
    """
    short_loops()
    values, first, end, count = rows[-1], 0, 0, 0
    for t in range(len(values)):
        if not math.isnan(values[t]):
            first, end, count = first if count else t, t + 1, count + 1
    method, start, n_gaps = COMPLETE, first + d, end - first - count
    if n_gaps > (_FEW_GAPS if d < 2 else 0):
        method, start, n_gaps = WITH_GAPS, first, 0
    n_pulses, gap, before = n_gaps + len(shock_times), 0, max(start - 1, first)
    data = np.zeros((n_pulses + len(rows), end - start))
    for t in range(start, end):
        if math.isnan(values[t]):
            if n_gaps:
                data[gap, t - start], data[gap, t + 1 - start], gap = 1.0, -d, gap + 1
            continue
        for i in range(len(shock_times)):
            data[n_gaps + i, t - start] = 1.0 if shock_times[i] == t else 0.0
        for i in range(len(rows)):
            value = rows[i, t] - rows[i, before] if d else rows[i, t]
            if d == 2 and method == COMPLETE:
                value -= rows[i, t - 1] - rows[i, t - 2]
            data[n_pulses + i, t - start] = value
        before = t if method == COMPLETE else first
    least_squares(data[n_pulses:], np.zeros((len(rows), len(rows))))
    series, scale = data[-1], 0.0
    for t in range(len(series)):
        scale = max(scale, abs(series[t]))
    scale = scale if scale else 1.0
    for t in range(len(series)):
        is_marked = method == WITH_GAPS and math.isnan(values[start + t])
        series[t] = math.nan if is_marked else series[t] / scale
    return (method, d, len(shock_times), count - d, radius, 0.0, 0.0, math.log(scale)), data
