"""The size of the errors, chosen so that 80% prediction intervals score well in every source."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from benchmarks.priors._sources import Source
from skdemog._numerics.state_space.lessons import pooled_sizes
from skdemog._numerics.state_space.past import Past
from skdemog._numerics.state_space.peers import closeness, present_curves
from skdemog._numerics.state_space.signals import DECADE, slope_gaps
from skdemog._numerics.state_space.spread import Spread, Variances, own_variances, usual_variances
from skdemog.models._state_space._learnt import Learnt

_REACH = ndtri(0.9)
# The aim is a little over 80%, since these errors were seen when the forecasts were learnt. Missing
# it by 3 points in a source costs as much as this share of that source's interval score.
_COVERAGE, _MISS = 0.81, 0.01
_USUAL = {"size": (0.002, 0.3), "by_level": (0.8, 2), "passing": (0.1, 3), "slope": (0.01, 2)}
_OWN = {
    "credibility": (0.3, 8),
    "margins": (0.3, 3),
    "elasticity": (0.6, 1.5),
    "disagreement": (0.01, 1),
}


class _Trial:
    """One source's forecasts from every fifth year, with what was known at each origin."""

    def __init__(self, source: Source) -> None:
        self.prior, years = source.prior, [one.track.years for one in source.populations]
        origins = np.arange(min(y[0] for y in years), max(y[-1] for y in years), 5)
        pasts = list(source.pasts(origins))
        self.span, self.horizons = source.populations[0].span, pasts[0].horizons
        middles, usual = self.prior.middles, self.prior.usual

        def stacked(part: Callable[[Past], np.ndarray]) -> np.ndarray:
            return np.concatenate([part(past) for past in pasts])

        self.levels = stacked(lambda p: usual.level(p.population.track.levels[p.rows]))
        self.levels -= np.mean(usual.family.levels)
        self.errors = np.abs(stacked(lambda p: p.errors))
        noise = stacked(lambda p: 1 / np.maximum(p.unchanged * np.exp(p.change), 1e-9))
        self.rest = noise + stacked(lambda p: p.population.track.doubts[p.rows][:, None, middles])
        weights = (noise < 0.2) * np.diff(self.horizons, prepend=0)[:, None]
        self.weights = weights * self.prior.band_weights / np.sum(weights * self.prior.band_weights)
        decade = list(self.horizons).index(DECADE)
        self.gaps = stacked(
            lambda p: slope_gaps(p.population.track, self.prior, p.rows, p.change[:, decade])
        )[:, middles]
        self.dates = stacked(lambda p: p.population.track.years[p.rows])
        self.sizes = stacked(_known_sizes)
        curves = stacked(lambda p: present_curves(p.population, p.rows))
        self.near = {}
        for date in np.unique(self.dates):
            own = curves[self.dates == date]
            blocks = closeness([source.populations[0]] * len(own), own, np.arange(len(own)))
            near = np.concatenate([block for _, block in blocks])
            # Some sources stand for users who fit one series at a time.
            self.near[date] = np.eye(len(own)) if source.name == "rich" else near

    def usual(self, spread: Spread) -> Variances:
        by_age = self.prior.usual.by_age[self.prior.middles]
        return usual_variances(spread, by_age, self.levels, self.span)

    def own(self, spread: Spread) -> Variances:
        prior = replace(self.prior, spread=spread)
        ratios = np.empty((len(self.dates), 2, len(prior.middles)))
        for date, near in self.near.items():
            rows = self.dates == date
            found = pooled_sizes(prior, self.sizes[rows], near, np.arange(len(near)))
            ratios[rows] = found[..., prior.middles]
        return own_variances(spread, self.usual(spread), ratios.swapaxes(0, 1), self.gaps)

    def loss(self, variances: Variances, miss: float) -> float:
        """The mean log of each horizon's interval score, and a charge for missing the coverage."""
        reach = _REACH * np.sqrt(variances.at(self.horizons, self.prior.growth) + self.rest)
        scores = self.weights * (2 * reach + 10 * np.maximum(self.errors - reach, 0))
        by_horizon = scores.sum(axis=(0, 2))
        coverage = np.sum(self.weights * expit(20 * (1 - self.errors / reach)))
        return (
            np.log(by_horizon[by_horizon > 0]).mean() + miss * ((coverage - _COVERAGE) / 0.03) ** 2
        )


def _known_sizes(past: Past) -> np.ndarray:
    one, rows = past.population, np.arange(len(past.population.rates))
    record = Past(one, rows, one.horizons, np.zeros((len(rows), 2, one.rates.shape[1]))).record()
    return np.array([record.up_to(year)[1] for year in one.track.years[past.rows]])


def learn_spread(sources: list[Source], learnt: Learnt) -> Learnt:
    """First the usual sizes, and then how a population's own past errors change them."""
    for bounds, variances, miss in ((_USUAL, _Trial.usual, 0.0), (_OWN, _Trial.own, _MISS)):
        trials = [_Trial(source.under(learnt)) for source in sources]

        def loss(spread: Spread, trials=trials, variances=variances, miss=miss) -> float:
            return sum(trial.loss(variances(trial, spread), miss) for trial in trials)

        learnt = replace(learnt, spread=_least(loss, learnt.spread, bounds))
    return learnt


def _least(
    loss: Callable[[Spread], float], start: Spread, bounds: dict[str, tuple[float, float]]
) -> Spread:
    """Search over the logs of the numbers that ``bounds`` names."""
    values = [np.atleast_1d(getattr(start, name)) for name in bounds]
    counts = list(map(len, values))

    def spread_at(logs: np.ndarray) -> Spread:
        parts = np.split(np.exp(logs), np.cumsum(counts)[:-1])
        pairs = zip(bounds, parts, strict=True)
        return start._replace(**{name: p if len(p) > 1 else p.item() for name, p in pairs})

    found = minimize(
        lambda logs: loss(spread_at(logs)),
        np.log(np.concatenate(values)),
        method="L-BFGS-B",
        bounds=np.log(np.repeat(list(bounds.values()), counts, axis=0)),
        options={"eps": 1e-3, "ftol": 1e-4},
    )
    return spread_at(found.x)
