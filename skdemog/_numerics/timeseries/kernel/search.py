"""The stepwise choice of an ARMA order and a constant (Hyndman and Khandakar 2008)."""

import math

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import allocating, inner, short_loops
from skdemog._numerics.timeseries.kernel import (
    COMPLETE,
    FINE,
    MAX_STEPS,
    ROUGH,
    SAFE_RADIUS,
    Problem,
    aicc,
)
from skdemog._numerics.timeseries.kernel.algebra import to_reflections
from skdemog._numerics.timeseries.kernel.optimiser import maximise

# Each is p, q, and 1 to switch the constant: first the models to start from, then the moves.
_STARTS = (2, 2, 0), (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
_MOVES = (-1, 0, 0), (0, -1, 0), (1, 0, 0), (0, 1, 0)
_MOVES += (-1, -1, 0), (-1, 1, 0), (1, -1, 0), (1, 1, 0), (0, 0, 1)  # type: ignore[assignment]
_STEPS, _N_STARTS = np.array(_STARTS + _MOVES), len(_STARTS)

_aicc = inner(aicc)

Prepared = tuple[Problem, Floats]


@allocating
def search(
    prepared: tuple[Prepared, Prepared], may_switch: bool, max_p: int, max_q: int
) -> tuple[int, int, Floats, Floats]:
    """Start from the best of five models, and take any step that lowers the AICc.

    ``prepared`` has the likelihood with the constant as at the start, and switched. Returns 1 if
    it ends switched, and the chosen model's ``p``, angles and coefficients.
    """
    short_loops()
    n, radius = prepared[0][0][3], prepared[0][0][4]
    tried, scratch = np.zeros((2 * max_p + 2, max_q + 1)), np.zeros(max_p + max_q)
    most = np.int64(MAX_STEPS)  # As a constant it would compile the optimiser a second time.
    best_p = best_q = best_switch = step = 0
    least, best_angles, best_model = math.inf, np.zeros(0), np.zeros(0)
    while step < len(_STEPS):
        p, q, switch = _STEPS[step, 0], _STEPS[step, 1], _STEPS[step, 2]
        if step == 0:
            p, q = min(p - (n < 10), max_p), min(q - (n < 10), max_q)
        elif step >= _N_STARTS:
            p, q, switch = best_p + p, best_q + q, best_switch ^ switch
        step += 1
        if (
            0 <= p <= max_p
            and 0 <= q <= max_q
            and switch <= may_switch
            and not tried[2 * p + switch, q]
        ):
            tried[2 * p + switch, q] = 1.0
            (problem, data), angles = prepared[switch], np.zeros(p + q)
            model, log_likelihood = maximise(angles, p, q, problem, data, ROUGH, most)
            n_gaps = data.shape[1] - n if problem[0] == COMPLETE else 0
            score = _aicc(log_likelihood, p + q + len(data) - 1 - n_gaps, n)
            if score < least and _is_safe(model, p, radius, scratch):
                best_p, best_q, best_switch = p, q, switch
                least, best_angles, best_model = score, angles, model
                step = min(step, _N_STARTS)  # The moves begin again, from the new model.
    (problem, data), angles = prepared[best_switch], np.zeros(len(best_angles))
    for i in range(len(angles)):
        angles[i] = best_angles[i]
    model = maximise(angles, best_p, best_q, problem, data, FINE, most)[0]
    if _is_safe(model, best_p, radius, scratch):
        return best_switch, best_p, angles, model
    return best_switch, best_p, best_angles, best_model


@inner
def _is_safe(model: Floats, p: int, radius: float, scratch: Floats) -> bool:
    """Are all roots clear of the unit circle?"""
    if not to_reflections(model[p:], SAFE_RADIUS, scratch):
        return False
    return radius <= SAFE_RADIUS or to_reflections(model[:p], SAFE_RADIUS, scratch)
