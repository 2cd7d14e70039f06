"""The size of forecast errors in log rates: a passing part, a walk, and an error in the slope."""

from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.usual import faded

# The standard deviation of the error in the slope approaches this, and no more.
_STEEPEST = 0.08


class Growth(NamedTuple):
    """How the errors of one kind of rate grow, and how far they reach over age."""

    walk_memory: float
    """The years in which the variance of the walk levels off."""
    slope_memory: float
    reach: float
    """The length-scale of their correlation."""
    common: float
    """The share of their variance that is the same at all ages, if they are of the usual size."""


class Spread(NamedTuple):
    """The learnt numbers. The first four give the usual variance, the rest a population's own."""

    size: Floats
    """The standard deviation of a year's step in the walk, at the family's ages."""
    by_level: float
    """The factor on variances for each unit by which the level exceeds the family's mean."""
    passing: float
    """The variance of one year's passing error, as a multiple of the step's."""
    slope: float
    """Likewise, that of the error in the slope."""
    credibility: Floats
    """The decades of past errors that count as much as the prior: at short and long horizons."""
    margins: Floats
    """Factors on the variance of the walk and of the slope."""
    elasticity: float
    """The power to which the variance of the slope follows the size of past errors."""
    disagreement: float
    """The share of a squared difference from the filter's own slope that is added to it."""


class Variances(NamedTuple):
    """Each part's variance over one year. Age is on the last axis."""

    passing: Floats
    walk: Floats
    slope: Floats

    def at(self, years: Floats, growth: Growth) -> Floats:
        """Their sum, with an axis for ``years`` ahead before that of age."""
        shapes = 1 + 0 * years, faded(years, growth.walk_memory), faded(years, growth.slope_memory)
        powers = np.array([shapes[0], shapes[1], shapes[2] ** 2])
        return powers.T @ np.stack(self, axis=-2)


def usual_variances(spread: Spread, by_age: Floats, levels: Floats, span: float) -> Variances:
    """Those of any population, at ``levels`` above the mean, whose rows are ``span`` years apart.

    ``by_age`` interpolates from the family's ages.
    """
    step = spread.by_level ** levels[..., None] * np.exp(2 * by_age @ np.log(spread.size))
    return Variances(spread.passing / span * step, step, spread.slope * step)


def own_variances(spread: Spread, usual: Variances, ratios: Floats, gaps: Floats) -> Variances:
    """Those of a population whose past errors were ``ratios`` of the usual variance.

    ``ratios`` has those at short and at long horizons on its first axis. ``gaps`` are the squared
    differences between the slopes of the forecast and of the filter alone.
    """
    short, long = ratios
    walk = spread.margins[0] * np.sqrt(short * long) * usual.walk
    far = spread.margins[1] * long * np.minimum(long, 3) ** (spread.elasticity - 1)
    slope = far * usual.slope + spread.disagreement * gaps
    return Variances(short * usual.passing, walk, slope / (1 + slope / _STEEPEST**2))
