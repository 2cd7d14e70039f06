"""The likelihood's optimiser, and the signature of everything that Python calls."""

import math

from numba import types

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inlined, inner, short_loops
from skdemog._numerics.timeseries.kernel import COMPLETE, LANES, MAX_VARIANCE, WITH_GAPS, Work
from skdemog._numerics.timeseries.kernel.algebra import (
    dot,
    impulse_response,
    step_up,
    to_reflections,
)
from skdemog._numerics.timeseries.kernel.complete import complete_terms
from skdemog._numerics.timeseries.kernel.fractional import fractional_covariance, fractional_terms
from skdemog._numerics.timeseries.kernel.kalman import gap_terms, run_filter
from skdemog._numerics.timeseries.kernel.lanes import as_lanes
from skdemog._numerics.timeseries.kernel.outliers import fill_patterns, select_outliers
from skdemog._numerics.timeseries.kernel.unit_root import count_differences, kpss_statistic

# The method, the number of differences, of regressors that act on the shocks, and of values that
# count; the largest inverse autoregressive root; the range of the fractional difference.
Problem = tuple[int, int, int, int, float, float, float]

_DIFFERENCE = 1e-6
_LONGEST_STEP = 0.4


@inner
def _set_models(
    angles: Floats, first: int, p: int, q: int, problem: Problem, models: Floats
) -> None:
    """Fill each column with the coefficients of a point, from point ``first`` on.

    Point 0 is ``angles``, and point ``k + 1`` has angle ``k`` nudged. The sines of the angles are
    the reflection coefficients. On that scale the likelihood's curvature is near one, and an
    optimum on the boundary is an ordinary one.
    """
    short_loops()
    lanes, (radius, low, high) = as_lanes(models), problem[4:]
    for k in range(len(angles)):
        lanes[k] = math.sin(angles[k])
        if first <= k + 1 < first + LANES:
            models[k, k + 1 - first] = math.sin(angles[k] + _DIFFERENCE)
    step_up(lanes[:p], radius)
    step_up(lanes[p : p + q], 1.0)
    if len(angles) > p + q:
        lanes[p + q] = low + (high - low) * (1.0 + lanes[p + q]) / 2.0


@inlined
def _loss_and_slope(
    angles: Floats,
    p: int,
    q: int,
    problem: Problem,
    data: Floats,
    limit: float,
    slope: Floats,
    model: Floats,
    work: Work,
) -> float:
    """Minus the log-likelihood per value, less a constant, at the best variance and regression.

    The slope is found only if the loss is below ``limit``.
    """
    method, d, n_shocks, n = problem[:4]
    size, memory = len(angles), work[4]
    terms, models, lanes = memory[:3], memory[3:], as_lanes(memory)
    ar, ma, loss = model[:p], model[p : p + q], math.inf
    for point in range(size + 1):
        lane = point % LANES
        if lane == 0:
            _set_models(angles, point, p, q, problem, models)
            if method == COMPLETE:
                own, rest = lanes[3:], lanes[3 + size :]
                complete_terms(own[:p], own[p:size], data, n_shocks, work[0][0], rest, lanes)
        if method == COMPLETE:
            total = terms[0, lane] if 0 < terms[2, lane] <= MAX_VARIANCE else math.inf
            log_determinant = math.log(terms[1, lane])
        else:
            for k in range(size):
                model[k] = models[k, lane]
            if method == WITH_GAPS:
                total, log_determinant = gap_terms(ar, ma, d, data, n_shocks, work)
            else:
                total, log_determinant = fractional_terms(ar, ma, model[p + q], data, work)
        value = (math.log(total / n) + log_determinant / n) / 2
        value = value if abs(value) < math.inf else math.inf
        if point:
            slope[point - 1] = (value - loss) / _DIFFERENCE
        else:
            loss = value
            if not loss < limit:
                break
    return loss


@entry
def minimise(
    angles: Floats,
    p: int,
    q: int,
    problem: Problem,
    data: Floats,
    tolerance: float,
    max_steps: int,
    result: Floats,
    work: Work,
) -> float:
    """Improve ``angles`` by BFGS, put their coefficients in ``result``, and return the loss.

    It stops when two steps in a row promise less than ``tolerance``.
    """
    short_loops()
    _, squares, vectors, _, memory = work
    size, inverse = len(angles), squares[0]
    slope, change, step = vectors[3, :size], vectors[4, :size], vectors[5, :size]
    trial, bent = vectors[6, :size], vectors[7, :size]
    for i in range(size):
        step[i] = slope[i] = 0.0
        for j in range(size):
            inverse[i, j] = 1.0 if i == j else 0.0
    loss = value = math.inf
    length, promise, was_flat = 0.0, 0.0, False  # The first step goes nowhere.
    for _ in range(max_steps + 1):
        for _ in range(12):
            for i in range(size):
                trial[i] = angles[i] + length * step[i]
            value = _loss_and_slope(trial, p, q, problem, data, loss, change, result, work)
            if value <= loss - 1e-4 * length * promise:
                break
            length *= max(0.1, promise * length / (2 * (value - loss + promise * length)))
        if not value < loss:
            break
        loss = value
        for i in range(size):
            step[i], angles[i] = trial[i] - angles[i], trial[i]
            slope[i], change[i] = change[i], change[i] - slope[i]
        _learn_curvature(inverse, step, change, bent)
        for i in range(size):
            step[i] = -dot(slope, inverse[i])
        promise = -dot(slope, step)
        if not 0 < promise < math.inf or (was_flat and promise < tolerance):
            break
        was_flat = promise < tolerance
        length = min(1.0, _LONGEST_STEP / math.sqrt(dot(step, step)))
    _set_models(angles, size + 1, p, q, problem, memory)
    for i in range(size):
        result[i] = memory[i, 0]
    return loss


@inner
def _learn_curvature(inverse: Floats, step: Floats, change: Floats, bent: Floats) -> None:
    """The BFGS update of the inverse Hessian."""
    short_loops()
    size, curvature = len(step), dot(step, change)
    if curvature > 0:
        for i in range(size):
            bent[i] = dot(change, inverse[i]) / curvature
        weight = (1 + dot(change, bent)) / curvature
        for i in range(size):
            for j in range(size):
                inverse[i, j] += (weight * step[i] - bent[i]) * step[j] - step[i] * bent[j]
    else:  # The loss is concave along the step, so the next one should be longer.
        for i in range(size):
            for j in range(size):
                inverse[i, j] *= 2


_INT, _REAL = types.int64, types.float64
_INTS, _VECTOR, _TABLE = _INT[::1], _REAL[::1], _REAL[:, ::1]
_WORK = types.Tuple([_TABLE, _REAL[:, :, ::1], _TABLE, _VECTOR, _TABLE])
_PROBLEM = types.Tuple([_INT] * 4 + [_REAL] * 3)
_STEPS = types.Tuple([_VECTOR, _VECTOR, _TABLE, _VECTOR])
SIGNATURES = {
    minimise: (_VECTOR, _INT, _INT, _PROBLEM, _TABLE, _REAL, _INT, _VECTOR, _WORK),
    run_filter: (_VECTOR, _VECTOR, _INT, _TABLE, _INT, _WORK),
    impulse_response: (_VECTOR, _VECTOR, _VECTOR),
    to_reflections: (_VECTOR, _REAL, _VECTOR),
    fractional_covariance: (_VECTOR, _VECTOR, _REAL, _VECTOR, _WORK),
    kpss_statistic: (_VECTOR,),
    count_differences: (_VECTOR, _VECTOR, _INT),
    fill_patterns: (_INTS, _INTS, _VECTOR, _TABLE),
    select_outliers: (_STEPS, _VECTOR, _TABLE, _INT, _REAL, _INTS, _TABLE, _TABLE),
}
