"""Make independent errors depend on each other, while each keeps its variance.

Each column of a table, such as an age, is a problem of its own, and comes on the first axis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats

# Keeps a correlation matrix invertible when two series are copies of each other.
_RIDGE = 1e-8
_MAX_ROUNDS = 100
_TOLERANCE = 1e-4
_MAX_STRETCH = 30.0


def correlation_root(history: Floats, zero_sums: Sequence[slice] = ()) -> Floats:
    """The matrices that give independent errors the correlation of ``history``.

    ``history`` is columns by series by years. The root is symmetric, which leaves each series
    closest to its own errors. A series that never moved is independent of the others.

    The series in a slice of ``zero_sums`` get a common part added, so that conditioning on a zero
    sum gives their correlation back. Its size makes series that are alike independent.
    """
    centred = history - history.mean(axis=-1, keepdims=True)
    for family in zero_sums:
        centred[:, family] -= centred[:, family].mean(axis=1, keepdims=True)
    covariance = centred @ centred.swapaxes(1, 2)
    for family in zero_sums:
        block = covariance[:, family, family]
        count = block.shape[1]
        block += np.trace(block, axis1=1, axis2=2)[:, None, None] / (count * (count - 1))
    spread = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    correlation = (1 - _RIDGE) * _divide(covariance, spread[:, :, None] * spread[:, None])
    diagonal = np.arange(history.shape[1])
    correlation[:, diagonal, diagonal] = 1
    return symmetric_root(correlation)


def symmetric_root(covariance: Floats) -> Floats:
    """The symmetric matrix whose square is ``covariance``, or each of a stack of them."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.swapaxes(-1, -2)


def blend_roots(near: Floats, far: Floats, share: float) -> Floats:
    """A root that lies ``share`` of the way from ``near`` to ``far``."""
    root = near + share * (far - near)
    return root / np.linalg.norm(root, axis=-1, keepdims=True)


class ZeroSum(NamedTuple):
    """A linear map to errors that sum to zero. Its arrays are columns by series."""

    before: Floats
    shares: Floats
    after: Floats

    def apply(self, standard: Floats) -> Floats:
        """Map errors of variance one: columns by series by paths."""
        errors = standard * self.before[..., None]
        errors -= self.shares[..., None] * errors.sum(axis=1, keepdims=True)
        errors *= self.after[..., None]
        return errors


def find_zero_sum(spread: Floats, root: Floats) -> ZeroSum:
    """The map that gives errors mixed by ``root`` a zero sum and this ``spread``.

    It stretches each series and then conditions on the sum; the stretches are found by fixed-point
    iteration. Where none exist, as when one spread exceeds all the others together, the spreads
    are still exact and the sum is small but not zero.
    """
    correlation = root @ root.swapaxes(1, 2)
    before = spread
    for _ in range(_MAX_ROUNDS):
        factor = _divide(spread, _condition(before, correlation)[1])
        last, before = before, np.clip(before * factor, spread, _MAX_STRETCH * spread)
        if (np.abs(before - last) <= _TOLERANCE * last).all():
            break
    shares, reached = _condition(before, correlation)
    return ZeroSum(before, shares, _divide(spread, reached))


def _condition(spread: Floats, correlation: Floats) -> tuple[Floats, Floats]:
    """Each series' regression on the sum, and its spread once the sum is known."""
    with_sum = spread * (correlation @ spread[..., None])[..., 0]
    shares = _divide(with_sum, with_sum.sum(axis=1, keepdims=True))
    return shares, np.sqrt(np.maximum(spread**2 - shares * with_sum, 0))


def _divide(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)
