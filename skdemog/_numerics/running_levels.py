"""Log rates with the chance in counts taken out, each year's from no later year."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from skdemog._numerics.arrays import Floats, Ints, fill_gaps
from skdemog._numerics.counts import replace_zeros

# A rate is expanded about a blend of itself and its prediction, which counts as this many events.
_PREDICTED_EVENTS = 10.0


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
        precision = _inverse(covariance + gap * changes)
        precision[diagonal] += expected
        covariance = _inverse(precision)
        level = level + covariance @ (expected * (np.log(about) - level - 1) + events[row])
        levels[row], variances[row], trust = level, covariance[diagonal], _PREDICTED_EVENTS
    return levels, variances


def _rough_curve(rates: Floats) -> Floats:
    logs = np.log(replace_zeros(rates[None]))
    return fill_gaps(logs, np.zeros(1), np.arange(len(rates), dtype=float))[0]


def _inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    half = dpotri(dpotrf(matrix, lower=True)[0], lower=True)[0]
    whole = half + half.T
    np.fill_diagonal(whole, half.diagonal())
    return whole
