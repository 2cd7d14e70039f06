"""All that the default model assumes about a population before it sees its years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.state_space.dynamics import Dynamics, gaussian_kernel
from skdemog._numerics.state_space.kalman_filter import Shocks
from skdemog._numerics.state_space.spread import Growth, Spread, Variances, usual_variances
from skdemog._numerics.state_space.usual import Usual

# Past errors are pooled in at most about this many bands of age.
_MOST_BANDS = 25


@dataclass(frozen=True, eq=False)
class Prior:
    """It is for one sort of rates, on given ages."""

    name: str
    places: Floats
    """The ages, on the scale on which their distance matters."""
    widths: Floats
    dynamics: Dynamics
    shocks: Shocks
    curve: Floats
    """Covariance over age of the first year's log rates: wide, but smooth."""
    usual: Usual | None
    """None if the columns are not ages."""
    is_whole: bool
    """Whether the rates are a whole population's, so that ``usual`` knows their shape."""
    follows_usual: bool
    """If not, the rates follow their own trends alone."""
    weights: Floats
    """One for each of ``SIGNALS``."""
    plain_at: float
    """The t statistic at which a population's own steady trend is given half the weight."""
    drift_memory: float
    """The years in which a population's own drift fades."""
    growth: Growth
    spread: Spread
    ceiling: float
    """No forecast or path is above this, unless an observed rate was."""

    @cached_property
    def bands(self) -> Ints:
        """The first column of each band. The youngest age stands alone."""
        count = len(self.places)
        return np.union1d(0, np.arange(1, count, -(-count // (_MOST_BANDS + 1))))

    @cached_property
    def middles(self) -> Ints:
        return (self.bands + np.append(self.bands[1:], len(self.places)) - 1) // 2

    @cached_property
    def band_weights(self) -> Floats:
        roots = np.sqrt(np.add.reduceat(self.widths, self.bands))
        return roots / roots.sum()

    @cached_property
    def smoother(self) -> Floats:
        """Ages by bands: the weights of a local mean."""
        near = gaussian_kernel(self.places, self.growth.reach)[:, self.middles]
        weights = (near + 0.04) * self.band_weights
        return weights / weights.sum(axis=1, keepdims=True)

    def common_share(self, curve: Floats, ratios: Floats) -> float:
        """The share of the errors' variance that is the same at all ages.

        Upheavals strike all ages at once, so its odds rise with the level of the ``curve`` and with
        ``ratios``, the errors' size.
        """
        size = np.exp(np.log(ratios[:, self.middles]).mean(axis=0) @ self.band_weights)
        odds = self.growth.common / (1 - self.growth.common) * min(size, 3) ** 2
        odds *= float(np.exp(0.8 * self._above_mean(curve)))
        return float(odds / (1 + odds))

    def variances(self, curves: Floats, span: float) -> Variances:
        """The usual ones, for forecasts from these curves."""
        knots = len(self.spread.size)
        even = np.full((len(self.places), knots), 1 / knots)
        by_age = even if self.usual is None else self.usual.by_age
        return usual_variances(self.spread, by_age, self._above_mean(curves), span)

    def _above_mean(self, curves: Floats) -> Floats:
        """How far their level exceeds the mean of the family's levels."""
        if self.usual is None:
            return np.zeros(curves.shape[:-1])
        return self.usual.level(curves) - np.mean(self.usual.family.levels)
