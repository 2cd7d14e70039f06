"""Weights for pooling over neighbouring ages."""

import numpy as np

from skdemog._data.ages import AgeGrid
from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.dynamics import gaussian_kernel


def nearness(ages: AgeGrid, share: float) -> Floats:
    """Weights that pool over a ``share`` of the span of ages. Other labels are not pooled."""
    if not ages.is_age:
        return np.eye(len(ages))
    return gaussian_kernel(ages.centres, share * ages.widths.sum())


def averaging(ages: AgeGrid, share: float) -> Floats:
    """The same weights, scaled so that ``curves @ weights`` is a mean over nearby ages."""
    weights = nearness(ages, share)
    return weights / weights.sum(axis=0)
