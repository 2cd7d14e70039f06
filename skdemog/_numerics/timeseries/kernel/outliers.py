"""The effects of outliers, and their choice one at a time, in time and memory linear in the years.

An outlier disturbs the Kalman filter's state, which is extended here by the present effect of each
type that does not depend on the model. One pass backwards then relates a series of errors to every
type at every time (de Jong and Penzer 1998).
"""

import math

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.compiler import allocating, entry, inlined, inner, short_loops
from skdemog._numerics.timeseries.kernel import DECAYS, INNOVATIONAL
from skdemog._numerics.timeseries.kernel.algebra import add_scaled, assign, dot, fill

# The autoregression with its differences, and its impulse response, both as long as the state; for
# each time, the gains; and one over the error's standard deviation, or 0 if it does not count.
Steps = tuple[Floats, Floats, Floats, Floats]


@entry
def fill_patterns(times: Ints, types: Ints, response: Floats, patterns: Floats) -> None:
    """Write each outlier's effect, at size one, into its row of a table of zeros."""
    short_loops()
    for j in range(len(times)):
        effect, row = 1.0, patterns[j, times[j] :]
        for lag in range(len(row)):
            if types[j] == INNOVATIONAL:
                row[lag] = response[lag]
            else:
                row[lag], effect = effect, effect * DECAYS[types[j]]


@allocating
def select_outliers(
    steps: Steps, errors: Floats, allowed: Floats, least_gain: float, most: int
) -> Floats:
    """Add the candidate that most reduces the residuals, until none gains enough.

    ``errors`` has a row for each regressor, and last their residuals. ``allowed`` marks the
    candidates, types by times. The result marks those chosen, in the same order but flat.
    """
    short_loops()
    known, residuals, n, size = len(errors) - 1, errors[-1], errors.shape[1], len(steps[0]) + 3
    tables, chosen, form = (
        np.zeros((4, allowed.size)),
        np.zeros(allowed.size),
        np.zeros((size, size)),
    )
    floors, squares, products, scratch = tables[0], tables[1], tables[2], tables[3]
    _measure(steps, form, squares)
    for i in range(len(floors)):  # Below its floor, a candidate is explained by the others.
        floors[i] = 1e-6 * squares[i] + 1e-12 if allowed[i // n, i % n] else math.inf
    state, basis = form[0], np.zeros((known + 8, n))
    _project(steps, residuals, state, products)
    for k in range(known + most):
        if k == len(basis):  # Room for the most from the start would grow with the years squared.
            old, basis = basis, np.zeros((2 * k, n))
            for j in range(k):
                assign(basis[j], old[j])
        direction = basis[k]
        if k < known:
            assign(direction, errors[k])
        else:
            best, gain = _best(floors, squares, products, scratch)
            if not gain > least_gain:
                break
            chosen[best] = 1.0
            _whiten(steps, best % n, best // n, state, direction)
        for j in range(k):
            add_scaled(direction, basis[j], -dot(direction, basis[j]))
        unit = 1 / math.sqrt(dot(direction, direction))
        for t in range(n):
            direction[t] *= unit
        share = dot(direction, residuals)
        add_scaled(residuals, direction, -share)
        _project(steps, direction, state, scratch)
        for i in range(len(floors)):
            squares[i] -= scratch[i] * scratch[i]
        add_scaled(products, scratch, -share)
    return chosen


@inner
def _best(floors: Floats, squares: Floats, products: Floats, gains: Floats) -> tuple[int, float]:
    """The first of the best candidates, and its t times the residuals' scale."""
    short_loops()
    most, best = 0.0, 0
    for i in range(len(gains)):
        gains[i] = products[i] * products[i] / squares[i] if squares[i] > floors[i] else 0.0
        if gains[i] > most:
            most = gains[i]
    while gains[best] < most * (1 - 2e-9):
        best += 1
    return best, math.sqrt(gains[best])


@inlined
def _whiten(steps: Steps, time: int, kind: int, state: Floats, errors: Floats) -> None:
    """The standardised prediction errors that one outlier causes, written over zeros."""
    ar, response, gains, scales = steps
    size = len(ar)
    effect, decay = (0.0, 0.0) if kind == INNOVATIONAL else (1.0, DECAYS[kind])
    for i in range(size):
        state[i] = (effect - 1) * response[i]
    for t in range(time, len(errors)):
        error, following = effect - state[0], 0.0
        errors[t] = error * scales[t]
        for i in range(size):
            value = state[i] + gains[t, i] * error
            following -= ar[size - 1 - i] * value
            state[i - 1] = value  # The first lands in a spare cell at the end.
        state[size - 1] = following
        effect *= decay


@inlined
def _step_back(ar: Floats, gains: Floats, t: int, weight: float, state: Floats) -> None:
    """The transpose of a step of ``_whiten``, in which the error has the given weight."""
    size = len(ar)
    last, before = state[size - 1], 0.0
    for i in range(size):
        before, state[i] = state[i], before - ar[size - 1 - i] * last
        weight += gains[t, i] * state[i]
    state[0] -= weight
    for kind in range(INNOVATIONAL):
        state[size + kind] = DECAYS[kind] * state[size + kind] + weight


@inner
def _project(steps: Steps, errors: Floats, state: Floats, products: Floats) -> None:
    """The product of ``errors`` with those of each candidate."""
    short_loops()
    ar, response, gains, scales = steps
    size, n = len(ar), len(errors)
    fill(state, 0.0)
    for t in range(n - 1, -1, -1):
        _step_back(ar, gains, t, errors[t] * scales[t], state)
        for kind in range(INNOVATIONAL):
            products[kind * n + t] = state[size + kind]
        products[INNOVATIONAL * n + t] = -dot(response, state)


@inner
def _measure(steps: Steps, form: Floats, squares: Floats) -> None:
    """The sum of squares of each candidate's errors, which is a quadratic ``form`` in the state."""
    short_loops()
    ar, response, gains, scales = steps
    size, n = len(ar), len(scales)
    for t in range(n - 1, -1, -1):
        for side in range(2):
            for i in range(len(form)):
                in_error = 1.0 if i >= size else 0.0 if i else -1.0
                _step_back(ar, gains, t, side * in_error * scales[t] * scales[t], form[i])
            for i in range(len(form)):
                for j in range(i):
                    form[i, j], form[j, i] = form[j, i], form[i, j]
        for kind in range(INNOVATIONAL):
            squares[kind * n + t] = form[size + kind, size + kind]
        total = 0.0
        for i in range(size):
            total += response[i] * dot(response, form[i])
        squares[INNOVATIONAL * n + t] = total
