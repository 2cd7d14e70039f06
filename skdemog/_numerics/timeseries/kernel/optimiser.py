"""The likelihood's optimiser."""

import math

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import allocating, inlined, inner, inner_allocating, short_loops
from skdemog._numerics.timeseries.kernel import (
    COMPLETE,
    LANES,
    MAX_MEMORY,
    MAX_VARIANCE,
    WITH_GAPS,
    Problem,
    Work,
    from_loss,
    workspace,
)
from skdemog._numerics.timeseries.kernel.algebra import dot, step_up
from skdemog._numerics.timeseries.kernel.complete import complete_terms
from skdemog._numerics.timeseries.kernel.fractional import fractional_terms
from skdemog._numerics.timeseries.kernel.kalman import gap_terms
from skdemog._numerics.timeseries.kernel.lanes import as_lanes

_from_loss, _workspace = inner(from_loss), inner_allocating(workspace)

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
    lanes, (radius, low, high) = as_lanes(models), problem[4:7]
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
    memory: Floats,
) -> float:
    """Minus the log-likelihood per value, less a constant, at the best variance and regression.

    The slope is found only if the loss is below ``limit``.
    """
    method, d, n_shocks, n = problem[:4]
    size = len(angles)
    terms, models, lanes = memory[:3], memory[3:], as_lanes(memory)
    ar, ma, loss = model[:p], model[p : p + q], math.inf
    for point in range(size + 1):
        lane = point % LANES
        if lane == 0:
            _set_models(angles, point, p, q, problem, models)
            if method == COMPLETE:
                own, rest = lanes[3:], lanes[3 + size :]
                pulses = data.shape[1] - n, n_shocks
                complete_terms(own[:p], own[p:size], data, pulses, work[0][0], rest, lanes)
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


@inner_allocating
def _allocate(p: int, q: int, problem: Problem, data: Floats) -> tuple[Work, Floats]:
    """The memory that the problem's method needs, and a table of lanes."""
    (n_rows, n), method, size = data.shape, problem[0], 2 * (p + q + problem[1]) + len(data) + 3
    shape, n_lanes = (n_rows + 2, 2 * (n + p + q + MAX_MEMORY) + 1), p + q + 4
    if method == WITH_GAPS:
        shape = n + size, n_rows + 1 + size
    elif method == COMPLETE:
        shape, n_lanes = (
            (1, n + q),
            n_lanes + (n_rows + 1) * (n + q) + (n_rows + q) * (n_rows + q + p) + p,
        )
    work, memory = _workspace(shape[0], shape[1], size, n_rows), np.zeros((n_lanes + 1) * LANES)
    work[0][0, 0] = 1.0  # The ``unit`` of ``complete_terms``.
    # Lanes that straddle two lines of the processor's cache take twice as long to read.
    start = LANES - int(memory.ctypes.data % 64) // 8
    return work, memory[start : start + n_lanes * LANES].reshape(n_lanes, LANES)


@allocating
def maximise(
    angles: Floats, p: int, q: int, problem: Problem, data: Floats, gain: float, max_steps: int
) -> tuple[Floats, float]:
    """Improve ``angles`` by BFGS, and return their coefficients and the log-likelihood.

    It stops when two steps in a row promise less than ``gain``.
    """
    short_loops()
    size, tolerance, (work, memory) = len(angles), gain / problem[3], _allocate(p, q, problem, data)
    result, inverse, vectors = np.zeros(size), np.zeros((size, size)), np.zeros((5, size))
    slope, change, step, trial, bent = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    for i in range(size):
        inverse[i, i] = 1.0
    loss = value = math.inf
    length, promise, was_flat = 0.0, 0.0, False  # The first step goes nowhere.
    for _ in range(max_steps + 1):
        for _ in range(12):
            for i in range(size):
                trial[i] = angles[i] + length * step[i]
            value = _loss_and_slope(trial, p, q, problem, data, loss, change, result, work, memory)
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
    return result, _from_loss(loss + problem[7], problem[3])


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
