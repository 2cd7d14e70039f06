"""Newton's method for a penalised Poisson spline, with the choice of its penalty."""

import math

from numba import types

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.compiler import entry, inner
from skdemog._numerics.splines.kernel.banded import constrain, factorise, invert, solve

# The first basis function that reaches each cell, and the four values there.
Design = tuple[Ints, Floats]
# The roughness and tension matrices, and the coefficients that cost nothing.
Penalties = tuple[Floats, Floats, Floats]
# Five square matrices and three vectors the size of the basis, and a vector of cells.
Work = tuple[Floats, Floats, Floats]

_BAND = 3
_MOST_CHOICES, _MOST_STEPS = 60, 300
_PENALTY_TOLERANCE, _STEP_TOLERANCE = 3e-3, 1e-5
# Under a huge penalty rounding alone moves the curve, so after many steps a larger one will do.
_MANY_STEPS, _LATE_TOLERANCE = 100, 1e-3


@inner
def _add_penalties(penalties: Penalties, penalty: float, matrix: Floats, vector: Floats) -> None:
    """Start the Newton equations afresh from the penalties' part."""
    roughness, tension, standard = penalties
    for i in range(len(standard)):
        vector[i] = 0.0
        for j in range(i - _BAND if i > _BAND else 0, i + 1):
            matrix[i, j] = penalty * roughness[i, j] + tension[i, j]
            vector[i] += matrix[i, j] * standard[j]
            if j < i:
                vector[j] += matrix[i, j] * standard[i]


@inner
def _add_cells(table: Floats, design: Design, matrix: Floats, vector: Floats) -> tuple[float, int]:
    """Add the cells' part, each weighted by its fitted count; return the deviance and cells."""
    first, values = design
    deviance, seen = 0.0, 0
    for cell in range(len(first)):
        count, exposure, log = table[0, cell], table[1, cell], table[4, cell]
        if exposure > 0:
            mean, start = exposure * math.exp(log), first[cell]
            deviance += 2 * (count * (table[2, cell] - log) + mean - count)
            seen += 1
            for i in range(_BAND + 1):
                vector[start + i] += values[cell, i] * (mean * log + count - mean)
                for j in range(i + 1):
                    matrix[start + i, start + j] += mean * values[cell, i] * values[cell, j]
    return deviance, seen


@inner
def _advance(target: Floats, design: Design, table: Floats, proposed: Floats) -> float:
    """Move the log rates towards the curve ``target``, and return the full step's size.

    The step is cut short where a log rate would shoot above both its ceiling and its last value.
    """
    first, values = design
    ceilings, logs = table[3], table[4]
    share, largest = 1.0, 0.0
    for cell in range(len(logs)):
        step = -logs[cell]
        for i in range(_BAND + 1):
            step += values[cell, i] * target[first[cell] + i]
        proposed[cell] = step
        room = 1.0 + (ceilings[cell] - logs[cell] if ceilings[cell] > logs[cell] else 0.0)
        if share * step > room:
            share = room / step
        if not abs(step) <= largest:
            largest = abs(step)
    for cell in range(len(logs)):
        logs[cell] += share * proposed[cell]
    return largest


@inner
def _measure(penalties: Penalties, inverse: Floats, fitted: Floats) -> tuple[float, float, float]:
    """The traces of the inverse times each penalty matrix, and the curve's roughness."""
    roughness, tension, standard = penalties
    shrunk = stretched = rough = 0.0
    for i in range(len(standard)):
        for j in range(i - _BAND if i > _BAND else 0, i + 1):
            twice = 1.0 if i == j else 2.0
            shrunk += twice * inverse[i, j] * roughness[i, j]
            stretched += twice * inverse[i, j] * tension[i, j]
            rough += twice * (fitted[i] - standard[i]) * roughness[i, j] * (fitted[j] - standard[j])
    return shrunk, stretched, abs(rough)


@inner
def _take_variances(design: Design, inverse: Floats, variances: Floats) -> None:
    first, values = design
    for cell in range(len(first)):
        total, start = 0.0, first[cell]
        for i in range(_BAND + 1):
            for j in range(_BAND + 1):
                total += values[cell, i] * inverse[start + i, start + j] * values[cell, j]
        variances[cell] = total


@entry
def fit_rows(
    tables: Floats,
    design: Design,
    penalties: Penalties,
    rising: Floats,
    priors: tuple[float, Floats, float],
    choose: bool,
    coefficients: Floats,
    results: Floats,
    work: Work,
) -> None:
    """Fit each row alone; ``fit_poisson_splines`` states the problem.

    A row's table has six lines of cells: counts, exposure, observed log rates, ceilings, fitted
    log rates (a start, on entry), and their variance at a dispersion of 1. Its results are the
    penalty (a start, if ``choose``), the dispersion, and 1 if it converged. ``priors`` add to
    the degrees of freedom, to each row's roughness, and to the cells that give the dispersion.
    """
    squares, vectors, cells = work
    matrix, inverse, size = squares[3], squares[4], coefficients.shape[1]
    band = design[1].shape[1] - 1  # As a constant it would compile the solvers a second time.
    prior_freedom, prior_roughness, prior_cells = priors
    for row in range(len(tables)):
        table, fitted, penalty, choosing = tables[row], coefficients[row], results[row, 0], choose
        for i in range(size):
            vectors[0, i] = 0.0
        for step in range(_MOST_STEPS):
            _add_penalties(penalties, penalty, matrix, fitted)
            deviance, seen = _add_cells(table, design, matrix, fitted)
            factorise(matrix, size, band)
            solve(matrix, size, band, fitted)
            feasible = choosing or constrain(matrix, band, rising, fitted, squares, vectors)
            tolerance = _STEP_TOLERANCE if step < _MANY_STEPS else _LATE_TOLERANCE
            done = _advance(fitted, design, table, cells) < tolerance and not choosing
            if not (choosing or done or step == _MOST_STEPS - 1):
                continue
            invert(matrix, band, inverse)
            shrunk, stretched, rough = _measure(penalties, inverse, fitted)
            spare = seen - size + penalty * shrunk + stretched
            dispersion = (deviance + prior_cells) / (spare + prior_cells)
            results[row, 0], results[row, 1] = penalty, dispersion if dispersion > 1 else 1.0
            if done:
                results[row, 2] = 1.0 if feasible else 0.0
                break
            if choosing and step > 0:
                # Fellner and Schall's update: its fixed point maximises the marginal likelihood.
                freedom = size - 2 - penalty * shrunk + prior_freedom
                penalty = results[row, 1] * freedom / (rough + prior_roughness[row])
                moved = abs(penalty / results[row, 0] - 1)
                choosing = step < _MOST_CHOICES and moved > _PENALTY_TOLERANCE
        _take_variances(design, inverse, table[5])


_VECTOR, _MATRIX, _STACK = types.float64[::1], types.float64[:, ::1], types.float64[:, :, ::1]
SIGNATURES = {
    fit_rows: (
        _STACK,
        types.Tuple((types.int64[::1], _MATRIX)),
        types.Tuple((_MATRIX, _MATRIX, _VECTOR)),
        _MATRIX,
        types.Tuple((types.float64, _VECTOR, types.float64)),
        types.boolean,
        _MATRIX,
        _MATRIX,
        types.Tuple((_STACK, _MATRIX, _VECTOR)),
    )
}
