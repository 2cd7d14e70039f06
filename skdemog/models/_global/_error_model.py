"""How large the errors of a forecast are, and how they go together, from past errors."""

from collections.abc import Sequence

import numpy as np

from skdemog._data.kind import Kind
from skdemog._numerics.arrays import Floats
from skdemog._numerics.error_growth import error_patterns, fit_growth, growth_shapes
from skdemog._uncertainty.coupling import OwnTerm
from skdemog._uncertainty.dynamic_terms import PastErrorsTerm, pattern_mixtures
from skdemog._uncertainty.terms import SumTerm, Term
from skdemog.models._global._features import Features, Origins
from skdemog.models._global._learner import HORIZONS, Standard
from skdemog.models._global._past_errors import PastErrors
from skdemog.models._global._usual import usual_for, usual_patterns
from skdemog.models._parts._nearness import nearness

_SIZE_FEATURES = ("volatility", "noise", "log_rate", "level")
# Sizes are held to the usual one as firmly as by this many forecasts of a group from an origin.
_SIZE_PENALTY = 30
# The panel's pattern of errors counts, for each group, as much as this many of its own curves.
_POOLED_CURVES = 3
_MOST_POOLED = 200
# Between 1, for errors that are new in each stretch of years, and 2, for errors that persist.
_FAR_POWER = 1.5
# Errors this far ahead, which take 15 years of data, tell in full how the variance grows.
_ENOUGH_YEARS = 9


class ErrorModel:
    """A variance by age and horizon for the panel, a factor for each cell, and patterns."""

    def __init__(self, past: Sequence[PastErrors], features: Features, n_groups: int) -> None:
        self.origins = [errors.origin for errors in past]
        horizons = np.concatenate([errors.horizons for errors in past]).astype(float)
        self.longest = int(horizons.max())
        self.sizes = _Sizes(past, features)
        shape = n_groups, len(horizons), len(features.ages)
        observed, noise, underlying = np.full((3, *shape), np.nan)
        ends = np.cumsum([len(errors.horizons) for errors in past])
        for errors, end in zip(past, ends, strict=True):
            where = errors.groups, slice(end - len(errors.horizons), end)
            size = self.sizes(errors.start)[:, None]
            observed[where], noise[where] = errors.observed / size, errors.noise / size**2
            underlying[where] = errors.underlying / size
        has_curve = ~np.isnan(observed).all(axis=2)
        leads = np.broadcast_to(horizons, has_curve.shape)[has_curve]
        smooth, close = nearness(features.ages, 0.04), nearness(features.ages, 0.02)
        parts = fit_growth(observed[has_curve], noise[has_curve], leads, smooth)
        self.trust = min(self.longest / _ENOUGH_YEARS, 1.0)
        self._parts = _shrunk(parts, self.trust, features.kind)
        variances = growth_shapes(horizons) @ parts
        self._patterns = [self._mixed(error_patterns(own, variances, close)) for own in underlying]
        some = np.linspace(0, len(leads) - 1, min(len(leads), _MOST_POOLED)).astype(int)
        variances = growth_shapes(leads[some]) @ parts
        self._pooled = self._mixed(error_patterns(underlying[has_curve][some], variances, close))
        counts = (~np.isnan(observed)).sum(axis=1)
        self._own_shares = counts / (counts + _POOLED_CURVES)

    def terms(
        self, sizes: Floats, horizons: Sequence[Floats], slopes: Sequence[Floats]
    ) -> list[Term]:
        """Each group's error, on a scale that has these ``slopes`` against the log rate."""
        mixtures = pattern_mixtures(max(map(len, horizons)), len(self._patterns[0]))
        terms: list[Term] = []
        for group, size in enumerate(sizes):
            years, share = horizons[group], self._own_shares[group]
            margin = (size * slopes[group]) ** 2 * self._slowing(years)
            joint = PastErrorsTerm(
                years, self._parts, self._patterns[group], mixtures, share * margin
            )
            apart = pattern_mixtures(len(years), len(self._pooled))
            own = PastErrorsTerm(years, self._parts, self._pooled, apart, (1 - share) * margin)
            terms.append(SumTerm([joint, OwnTerm(own)], margin.shape))
        return terms

    def _mixed(self, patterns: Floats) -> Floats:
        """In a few past curves the ages may offset each other by chance, so the usual ones join."""
        if self.trust == 1:
            return patterns
        usual = usual_patterns(patterns.shape[1])
        return np.vstack([np.sqrt(self.trust) * patterns, np.sqrt(1 - self.trust) * usual])

    def _slowing(self, years: Floats) -> Floats:
        """Beyond the horizons of training, the variance grows as a power of the horizon."""
        near = np.minimum(years, max(HORIZONS[-1], self.longest))
        reached, free = (growth_shapes(h) @ self._parts for h in (near, years))
        return (years / near)[:, None] ** _FAR_POWER * reached / free


def _shrunk(parts: Floats, trust: float, kind: Kind) -> Floats:
    """Errors a few years ahead cannot tell a lasting error from a walk or from a wrong slope.

    The two parts that grow are therefore geometric means of the fitted and the usual ones.
    """
    usual = usual_for(kind)
    growing = parts[1:] ** trust * np.square([[usual.walk], [usual.slope]]) ** (1 - trust)
    return np.vstack([parts[0], growing])


class _Sizes:
    """The size of a cell's errors beside the usual one at its age, from its state at the origin."""

    def __init__(self, past: Sequence[PastErrors], features: Features) -> None:
        from sklearn.linear_model import GammaRegressor

        self._features = features
        inputs = np.concatenate([self._inputs(errors.start) for errors in past])
        sizes = np.concatenate([_mean_size(errors) for errors in past])
        known = ~np.isnan(sizes)
        usual = np.nansum(sizes, axis=0) / np.maximum(known.sum(axis=0), 1) + 1e-12
        self._centre = inputs.mean(axis=0)
        rows, ratios = (inputs - self._centre)[known], (sizes / usual)[known]
        some = slice(None, None, len(rows) // 50_000 * 2 + 1)
        self._standard = Standard(rows[some], 0.01)
        fit = GammaRegressor(alpha=_SIZE_PENALTY / len(sizes), solver="newton-cholesky")
        scores, ratios = self._standard.of(rows[some]), ratios[some].clip(0.05, 5)
        # Where no slope improves on zero, as with one past forecast, the solver's search fails.
        is_flat = np.abs((ratios / ratios.mean() - 1) @ scores).max() < fit.tol * len(ratios)
        self._slopes = np.zeros(scores.shape[1]) if is_flat else fit.fit(scores, ratios).coef_

    def _inputs(self, origins: Origins) -> Floats:
        found = self._features(origins)
        moving = np.abs(found["nearby_change_10"])
        return np.stack([moving, *(found[name] for name in _SIZE_FEATURES)], axis=-1)

    def __call__(self, origins: Origins) -> Floats:
        return np.exp(self._standard.of(self._inputs(origins) - self._centre) @ self._slopes)


def _mean_size(errors: PastErrors) -> Floats:
    """Groups by ages: the mean over horizons of the absolute error, per root of a year."""
    sizes = np.abs(errors.underlying) / np.sqrt(errors.horizons)[:, None]
    counts = (~np.isnan(sizes)).sum(axis=1)
    return np.nansum(sizes, axis=1) / np.where(counts, counts, np.nan)
