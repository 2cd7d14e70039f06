"""Log rates with the chance in counts taken out, each year's from no later year."""

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from skdemog._numerics.arrays import Floats, Ints, fill_gaps
from skdemog._numerics.counts import replace_zeros

# A rate is expanded about a blend of itself and its prediction, which counts as this many events.
_PREDICTED_EVENTS = 10.0
# Rounding decides any variance below this.
_LEAST_VARIANCE = 1e-10


def running_levels(
    rates: Floats, exposure: Floats, years: Floats | Ints, changes: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The mean and the variance of each underlying log rate, given the years up to its own.

    This is the Kalman filter of a random walk with no drift, whose yearly changes have the
    covariance ``changes`` over age, and about which counts are Poisson. ``start`` is the
    covariance of the first curve about a rough guess. That is taken from the first row with a
    positive rate.
    """
    weights = np.where(np.isnan(rates), 0.0, exposure)
    events = np.nan_to_num(rates) * weights
    level = _rough_curve(rates[(rates > 0).any(axis=1).argmax()])
    covariance, trust = start, 1.0
    levels, variances = np.empty(rates.shape), np.empty(rates.shape)
    diagonal = np.diag_indices(rates.shape[1])
    for row, gap in enumerate(np.diff(years, prepend=years[0])):
        about = (events[row] + trust) / (weights[row] + trust * np.exp(-level))
        expected = about * weights[row]
        roots = np.sqrt(expected)
        surprise = expected * (np.log(about) - level - 1) + events[row]
        covariance = covariance + gap * changes
        # In units of each count's noise, so that a cell with no exposure is a row of zeros.
        cross = covariance * roots[:, None]
        spread = cross * roots
        spread[diagonal] += 1
        factor = dpotrf(spread.T, lower=True, overwrite_a=True)[0]
        gain = dtrsm(1.0, factor, cross.T, side=1, lower=True, trans_a=True, overwrite_b=True)
        level = level + gain @ dtrsv(factor, surprise / np.where(roots, roots, 1), lower=True)
        covariance -= gain @ gain.T
        levels[row], variances[row], trust = level, covariance[diagonal], _PREDICTED_EVENTS
    return levels, np.maximum(variances, _LEAST_VARIANCE)


def _rough_curve(rates: Floats) -> Floats:
    logs = np.log(replace_zeros(rates[None]))
    return fill_gaps(logs, np.zeros(1), np.arange(len(rates), dtype=float))[0]
