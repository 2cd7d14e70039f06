"""What each population learns from its own past errors, and from those of its peers.

Only their years up to its own last year count. One population alone is a panel with no peers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.state_space.factors import Patterns, shared_factors
from skdemog._numerics.state_space.past import FORGOTTEN, HORIZONS, Past, Population, Record
from skdemog._numerics.state_space.peers import closeness, gaps_to_peers, present_curves
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.signals import SIGNALS

# How far past errors may move the weight of each signal: a standard deviation.
_FREEDOM = {
    "usual": 0.1,
    "drift": 0.15,
    "trend": 0.3,
    "trend_by_age": 0.3,
    "cohort": 0.5,
    "recent": 1.0,
    "common": 0.001,
    "peers_level": 0.3,
    "peers_trend": 0.7,
}
# Peers share their surprises, so that any number of them are worth only this many groups.
_MOST_PEERS = 10.0
# In the size of the errors, the peers of a group count as much as the prior at this many decades.
_PEERS_CREDIBILITY = 0.3
# A local mean over age is worth about this many bands.
_POOLED_BANDS = 8
# A peer's errors count within these multiples of the usual size: calm neighbours promise no calm.
_CALMEST, _WILDEST = 0.9, 3.0
# A peer whose short-run errors differ by this much, in logs, counts half.
_UNLIKE = 0.4


class Lesson(NamedTuple):
    """One population's parameters."""

    weights: Floats
    """One for each of ``SIGNALS``."""
    ratios: Floats
    """The variance of its errors over the usual one: at short and at long horizons, by age."""
    shift: Floats
    """What its peers' counts add to its last level."""
    n_peers: int
    peers: Floats
    """How far its peers' level and slope exceed its own, by age."""
    factors: Floats
    """Its errors' loadings on independent factors that the panel shares. The rest is its own."""


class _Pupil(NamedTuple):
    """One group, with what it knew in each of its ``years``."""

    population: Population
    years: Floats
    curves: Floats
    peers: Floats
    record: Record


def learn(populations: Sequence[Population]) -> list[Lesson]:
    """A lesson for each of these groups, which have the same ages."""
    ends = np.array([one.track.years[-1] for one in populations])
    first = ends.min() - FORGOTTEN - HORIZONS[-1]
    origins = [(one, np.flatnonzero(one.track.years > first)) for one in populations]
    years = [one.track.years[rows] for one, rows in origins]
    curves = [present_curves(one, rows) for one, rows in origins]
    pupils, patterns = [], []
    for i, peers in enumerate(gaps_to_peers(populations, years, curves)):
        one, rows = origins[i]
        past = Past(one, rows, one.horizons, peers)
        pupils.append(_Pupil(one, years[i], curves[i], peers, past.record()))
        if len(populations) > 1:
            patterns.append(Patterns.of(past))
    factors = shared_factors(patterns) if patterns else np.zeros((1, 0))
    found = {i: parts for end in np.unique(ends) for i, parts in _taught_by(end, pupils)}
    return [Lesson(*found[i], one.peers[-1], factors[i]) for i, one in enumerate(pupils)]


def _taught_by(
    end: float, pupils: Sequence[_Pupil]
) -> Iterator[tuple[int, tuple[Floats, Floats, Floats, int]]]:
    """For each group whose last year is ``end``: its place, and the first parts of its lesson."""
    begun = [i for i, one in enumerate(pupils) if one.years[0] <= end]
    known = [pupils[i] for i in begun]
    populations = [one.population for one in known]
    curves = np.array([one.curves[one.years <= end][-1] for one in known])
    products, sizes = map(np.array, zip(*(one.record.up_to(end) for one in known), strict=True))
    residuals = np.array([one.residuals(end) for one in populations])
    ending = np.flatnonzero([one.years[-1] == end for one in known])
    for places, near in closeness(populations, curves, ending):
        changes = _weight_changes(products, near)
        ratios = pooled_sizes(populations[0].prior, sizes, near, places)
        others = near * (places[:, None] != np.arange(len(known)))
        counts = np.tensordot(others, residuals, 1)
        for i, place in enumerate(places):
            one, n_peers = populations[place], int(np.count_nonzero(others[i]))
            parts = one.prior.weights + changes[i], ratios[i], _shift(one, counts[i]), n_peers
            yield begun[place], parts


def _shift(population: Population, counts: Floats) -> Floats:
    """Few counts leave a level behind a change that is plain in the peers' ``counts`` together."""
    prior = population.prior
    events, expected = (
        np.add.reduceat(counts, prior.bands, axis=1) @ prior.smoother.T * _POOLED_BANDS
    )
    belief = 1 / population.track.doubts[-1]
    return population.chance_share * np.log((events + belief) / (expected + belief))


def _weight_changes(products: Floats, near: Floats) -> Floats:
    """The posterior mean of a regression of the peers' errors on their signals."""
    worth = near / (1 + near.sum(axis=1, keepdims=True) / _MOST_PEERS)
    pooled = np.tensordot(worth, products, 1)
    freedom = np.array([_FREEDOM.get(name, 0.0) for name in SIGNALS])
    precision = np.eye(len(freedom)) + pooled[:, :-1, :-1] * np.outer(freedom, freedom)
    return freedom * np.linalg.solve(precision, freedom[:, None] * pooled[:, :-1, -1:])[..., 0]


def pooled_sizes(prior: Prior, sizes: Floats, near: Floats, places: Ints) -> Floats:
    """The credibility estimate of the errors' variance over the usual one, for some ``places``.

    Its complement comes from the peers' mean standard deviation. The result is places by short and
    long horizons by ages.
    """
    by_age = sizes @ prior.smoother.T
    squares, worth = np.maximum(by_age[:, :, 0], 0), by_age[:, :, 1]
    weight = prior.spread.credibility[:, None]
    roots = np.sqrt((squares + 0.1 * weight) / (worth + 0.1 * weight))
    others = near * (places[:, None] != np.arange(len(sizes)))
    credible = worth / (worth + weight)
    # A peer says little about a group whose errors are known to be of quite another size.
    size, known = np.log(roots[:, 0]).mean(axis=1), credible[:, 0].mean(axis=1)
    others /= 1 + known[places, None] * ((size[places, None] - size) / _UNLIKE) ** 4
    total, held = (
        np.tensordot(others, part, 1)
        for part in (credible * np.clip(roots, _CALMEST, _WILDEST), credible)
    )
    expected = ((total + _PEERS_CREDIBILITY) / (held + _PEERS_CREDIBILITY)) ** 2
    # As under Student's t, the expectation gives way where the errors plainly contradict it.
    weight = weight / (1 + np.log(roots[places] ** 2 / expected) ** 2 / 2)
    return (squares[places] + weight * expected) / (worth[places] + weight)
