"""The autocovariance and exact likelihood of an ARFIMA process."""

import math

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inner, short_loops
from skdemog._numerics.timeseries.kernel import MAX_MEMORY, MAX_VARIANCE, Work
from skdemog._numerics.timeseries.kernel.algebra import (
    add_scaled,
    assign,
    divide,
    dot,
    eliminate,
    multiply,
    to_reflections,
)


@entry
def fractional_covariance(ar: Floats, ma: Floats, d: float, result: Floats, work: Work) -> None:
    """The autocovariance for unit shocks, from lag 0. It uses two rows of the work table.

    That of fractional noise (Hosking 1981) is passed through the ARMA filter forwards and
    backwards, from far enough out that the filter has forgotten its start.
    """
    short_loops()
    table, _, vectors, _ = work
    memory = 16
    while memory < MAX_MEMORY and not to_reflections(ar, math.exp(-24 / memory), vectors[0]):
        memory = min(memory * 3 // 2, MAX_MEMORY)
    centre = len(result) + len(ma) + memory
    lags, filtered = table[0, : 2 * centre + 1], table[1, : 2 * centre + 1]
    value = math.exp(math.lgamma(1 - 2 * d) - 2 * math.lgamma(1 - d))
    for k in range(centre + 1):
        lags[centre - k] = lags[centre + k] = value
        value *= (k + d) / (k + 1 - d)
    for _ in range(2):
        multiply(ma, lags, filtered)
        divide(ar, filtered)
        for k in range(len(lags)):
            lags[k] = filtered[2 * centre - k]
    assign(result, lags[centre:])


@inner
def fractional_terms(
    ar: Floats, ma: Floats, d: float, data: Floats, work: Work
) -> tuple[float, float]:
    """The sum of squares and the log determinant.

    The last row of ``data`` is the series, with zero in its gaps. Each row before it marks one
    gap, whose value is integrated out.
    """
    short_loops()
    table, _, _, products = work
    n_rows, n = data.shape
    variances, column, rows = table[0, :n], table[1, :n], table[2:]
    fractional_covariance(ar, ma, d, column, work)
    for i in range(n_rows):
        assign(rows[i, :n], data[i])
    whiten_stationary(column, variances, rows)
    log_determinant = 0.0
    for t in range(n):
        if not 0 < variances[t] < MAX_VARIANCE:
            return math.inf, 0.0
        log_determinant += math.log(variances[t])
    for i in range(n_rows):
        for j in range(i + 1):
            products[i * n_rows + j] = dot(rows[i, :n], rows[j])
    total = eliminate(products, n_rows)
    for k in range(n_rows - 1):
        log_determinant += math.log(products[k * n_rows + k])
    return total, log_determinant


@entry
def whiten_stationary(lags: Floats, variances: Floats, rows: Floats) -> None:
    """Turn ``rows`` into standardised prediction errors, by Schur's algorithm.

    ``lags`` is the autocovariance, and is used up. ``variances`` gets those of the errors.
    """
    short_loops()
    n = len(lags)
    assign(variances, lags)  # Beyond the time reached, it holds the algorithm's second vector.
    for t in range(n):
        variance, rest = lags[0], variances[t + 1 :]
        for i in range(len(rows)):
            if rows[i, t] != 0:
                add_scaled(rows[i, t + 1 : n], lags[1:], -rows[i, t] / variance)
                rows[i, t] /= math.sqrt(variance)
        _rotate(lags, rest, rest[0] / variance if len(rest) else 0.0)
        variances[t] = variance


@entry
def absorb_gaps(rows: Floats, triangle: Floats, variances: Floats) -> None:
    """Make whitened rows the errors of predictions from the values seen, by Givens rotations.

    The first rows were the marks of the gaps, and ``triangle`` has a row of zeros for each.
    """
    short_loops()
    for t in range(len(variances)):
        for j in range(len(triangle)):
            if rows[j, t] != 0:
                length = math.sqrt(triangle[j, j] * triangle[j, j] + rows[j, t] * rows[j, t])
                cosine, sine = triangle[j, j] / length, rows[j, t] / length
                variances[t] /= cosine * cosine
                for i in range(j, len(rows)):
                    held, new = triangle[j, i], rows[i, t]
                    triangle[j, i], rows[i, t] = (
                        cosine * held + sine * new,
                        cosine * new - sine * held,
                    )


@inner
def _rotate(column: Floats, rest: Floats, reflection: float) -> None:
    for k in range(len(rest)):
        column[k], rest[k] = column[k] - reflection * rest[k], rest[k] - reflection * column[k]
