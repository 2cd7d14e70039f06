"""Least squares on rows of regressors, of which the series is the last."""

import math

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.compiler import allocating, entry, short_loops
from skdemog._numerics.timeseries.kernel import COMPLETE, WITH_GAPS, Problem
from skdemog._numerics.timeseries.kernel.algebra import add_scaled, dot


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

    Without gaps the rows are differenced. The series is replaced by its scaled least-squares
    residual: the likelihood is the same, and loses no digits to a large mean or outlier.
    """
    short_loops()
    values, first, end, count = rows[-1], 0, 0, 0
    for t in range(len(values)):
        if not math.isnan(values[t]):
            first, end, count = first if count else t, t + 1, count + 1
    method = COMPLETE if count == end - first else WITH_GAPS
    start, n_shocks = first + (d if method == COMPLETE else 0), len(shock_times)
    data = np.zeros((n_shocks + len(rows), end - start))
    for t in range(start, end):
        for i in range(n_shocks):
            data[i, t - start] = 1.0 if shock_times[i] == t else 0.0
        for i in range(0 if math.isnan(values[t]) else len(rows)):
            value = rows[i, t]
            if d:
                value -= rows[i, t - 1 if method == COMPLETE else first]
            if d == 2 and method == COMPLETE:
                value -= rows[i, t - 1] - rows[i, t - 2]
            data[n_shocks + i, t - start] = value
    least_squares(data[n_shocks:], np.zeros((len(rows), len(rows))))
    series, scale = data[-1], 0.0
    for t in range(len(series)):
        scale = max(scale, abs(series[t]))
    scale = scale if scale else 1.0
    for t in range(len(series)):
        series[t] = math.nan if math.isnan(values[start + t]) else series[t] / scale
    return (method, d, n_shocks, count - d, radius, 0.0, 0.0, math.log(scale)), data
