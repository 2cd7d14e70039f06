"""What the counts behind a rate imply: its sampling variance, and a stand-in for zero."""

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError


def log_rate_variance(rates: Floats, exposure: Floats) -> Floats:
    """Sampling variance of an observed log rate: one over the expected count, at most 1.

    This is the Poisson form of Hyndman and Ullah's (3) and (4). Their binomial factor ``1 - m``
    vanishes and then turns negative as a rate passes 1. The expansion behind both forms fails
    below one expected event, where it grows without bound, hence the cap.
    """
    return 1.0 / np.maximum(rates * exposure, 1.0)


def count_noise_variance(rates: Floats, exposure: Floats) -> Floats:
    """The log variance of a lognormal rate that has the mean and variance of a Poisson count.

    Under a hundredth of an expected event it grows no further, so that it stays finite with no
    exposure, and an 80% interval still holds the expected rate.
    """
    return np.log1p(1.0 / np.maximum(rates * exposure, 0.01))


def latest_exposure(exposure: Floats) -> Floats:
    """At each age, that of the last year in which anyone was exposed. Future counts rest on it."""
    rows = len(exposure) - 1 - (exposure[::-1] > 0).argmax(axis=0)
    return exposure[rows, np.arange(exposure.shape[1])]


def zero_stand_ins(rates: Floats) -> Floats:
    """Half the smallest positive rate at each age: about half an event, where zeros occur.

    An age that has no positive rate takes its value from its neighbours.
    """
    smallest = np.where(rates > 0, rates, np.inf).min(axis=0)
    known = np.isfinite(smallest)
    if known.any() and not known.all():
        places = np.arange(len(known))
        smallest[~known] = np.exp(np.interp(places[~known], places[known], np.log(smallest[known])))
    return smallest / 2


def replace_zeros(rates: Floats, *, stand_ins: Floats | None = None) -> Floats:
    """The one rule for the log of zero: a zero becomes its age's stand-in."""
    zero = rates == 0
    if not zero.any():
        return rates
    values = zero_stand_ins(rates) if stand_ins is None else stand_ins
    if np.isinf(values).any():
        raise InputError(
            "A log scale needs at least one positive rate, but every rate is zero or missing. "
            "Pool ages, years or populations."
        )
    return np.where(zero, values, rates)
