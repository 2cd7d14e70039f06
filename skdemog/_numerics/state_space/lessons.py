"""What each population learns from its own past errors, and from those of groups like it.

A group's *peers* are those whose rates and slopes are close to its own. Only their years up to its
own last year count. One population alone is a panel with no peers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.state_space.past import HORIZONS, Past, Population
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.signals import SIGNALS, own_slope

# How far past errors may move the weight of each signal: a standard deviation.
FREEDOM = {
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
# Groups are no peers if their log rates differ by this much, as a root mean square over ages. A
# difference in slope counts as it would after this many years.
_FARTHEST, _SLOPE_YEARS = 1.0, 10.0
# Errors count less the older they are, and for nothing after this many years.
_FORGOTTEN = 40.0
# Peers share their surprises, so that any number of them are worth only this many groups.
_MOST_PEERS = 10.0
# In the size of the errors, the peers of a group count as much as the prior at this many decades.
_PEERS_CREDIBILITY = 0.3
# No peer's errors count as more than this many times the usual size.
_WILDEST = 3.0
# Before any errors are seen, groups are taken to correlate by this much. That belief has the
# weight of this share of a usual history's errors.
_EXPECTED_CORRELATION, _EXPECTED_WEIGHT = 0.6, 0.015
_MOST_FACTORS = 100
_BLOCK = 500


class Lesson(NamedTuple):
    """One population's parameters."""

    weights: Floats
    """One for each of ``SIGNALS``."""
    peers: Floats
    """How far its peers' level and slope exceed its own, by age."""
    n_peers: int
    ratios: Floats
    """The variance of its errors over the usual one: at short and at long horizons, by age."""
    factors: Floats
    """Its errors' loadings on independent factors that the panel shares. The rest is its own."""


class Record(NamedTuple):
    """One population's past errors, summed by the year in which they became known."""

    years: Floats
    products: Floats
    sizes: Floats
    """Years by short and long horizons by the two parts of ``Past.sizes`` by bands."""

    def up_to(self, year: float) -> tuple[Floats, Floats]:
        weights = _recency(year - self.years)
        return np.tensordot(weights, self.products, 1), np.tensordot(weights, self.sizes, 1)


def learn(populations: Sequence[Population]) -> list[Lesson]:
    """A lesson for each of these groups, which have the same ages."""
    ends = np.array([one.track.years[-1] for one in populations])
    first = ends.min() - _FORGOTTEN - HORIZONS[-1]
    origins = [np.flatnonzero(one.track.years > first) for one in populations]
    pairs = list(zip(populations, origins, strict=True))
    curves = [present_curves(one, rows) for one, rows in pairs]
    years = [one.track.years[rows] for one, rows in pairs]
    peers = gaps_to_peers(populations, years, curves)
    records, patterns = [], []
    for (one, rows), gaps in zip(pairs, peers, strict=True):
        past = Past(one, rows, one.horizons, gaps)
        records.append(record_of(past))
        if len(populations) > 1:
            patterns.append(_dated_patterns(past))
    factors = _shared_factors(patterns) if patterns else np.zeros((1, 0))
    lessons = {}
    for end in np.unique(ends):
        begun = [i for i, own in enumerate(years) if own[0] <= end]
        latest = np.array([curves[i][np.searchsorted(years[i], end, "right") - 1] for i in begun])
        products, sizes = map(np.array, zip(*(records[i].up_to(end) for i in begun), strict=True))
        teachers = [populations[i] for i in begun]
        for places, near in closeness(teachers, latest, np.flatnonzero(ends[begun] == end)):
            changes = _weight_changes(products, near)
            ratios = pooled_sizes(teachers[0].prior, sizes, near, places)
            for place, row, change, ratio in zip(places, near, changes, ratios, strict=True):
                i, prior = begun[place], teachers[place].prior
                lessons[i] = Lesson(
                    prior.weights + change,
                    peers[i][-1],
                    int(np.count_nonzero(row)) - 1,
                    ratio,
                    factors[i],
                )
    return [lessons[i] for i in range(len(populations))]


def present_curves(population: Population, rows: Ints) -> Floats:
    """The level and the filter's slope: ``rows`` by these two by ages."""
    prior, track = population.prior, population.track
    return np.stack([track.levels[rows], own_slope(track, prior, rows)], axis=1)


def closeness(
    populations: Sequence[Population], curves: Floats, asked: Ints
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of the places ``asked``, each with weights for all groups: 1 for itself, 0 if far."""
    prior = populations[0].prior
    points = curves[..., prior.middles] * np.outer([1, _SLOPE_YEARS], np.sqrt(prior.band_weights))
    points = points.reshape(len(points), -1) / _FARTHEST
    norms = np.sum(points**2, axis=1)
    sorts = np.array([one.prior.is_whole for one in populations])
    for start in range(0, len(asked), _BLOCK):
        places = asked[start : start + _BLOCK]
        squares = norms[places, None] + norms - 2 * points[places] @ points.T
        near = np.clip(1 - squares, 0, 1) ** 2 * (sorts[places, None] == sorts)
        near[np.arange(len(places)), places] = 1
        yield places, near


def gaps_to_peers(
    populations: Sequence[Population], years: Sequence[Floats], curves: Sequence[Floats]
) -> list[Floats]:
    """By how much the mean curves of its peers, itself among them, exceeded each group's own."""
    stacked, dates = np.concatenate(curves), np.concatenate(years)
    owners = np.repeat(np.arange(len(years)), list(map(len, years)))
    gaps = np.zeros(stacked.shape)
    for year in np.unique(dates) if len(populations) > 1 else []:
        rows = np.flatnonzero(dates == year)
        present, own = [populations[i] for i in owners[rows]], stacked[rows]
        for places, near in closeness(present, own, np.arange(len(rows))):
            means = np.tensordot(near / near.sum(axis=1, keepdims=True), own, 1)
            gaps[rows[places]] = means - own[places]
    return np.split(gaps, np.cumsum(list(map(len, years)))[:-1])


def record_of(past: Past) -> Record:
    """Its sums count in decades: ten years of errors, at each horizon, have the worth 1."""
    years, places = np.unique(past.targets, return_inverse=True)
    sums = np.eye(len(years))[:, places.ravel()] * past.population.span / 10
    short = past.horizons <= max(HORIZONS[1], past.horizons[0])
    sides = np.array([side / max(side.sum(), 1) for side in (short, ~short)]).T
    sizes = past.sizes()[:, :, None] * sides[:, :, None, None]
    by_year = (
        np.tensordot(sums, part.reshape(places.size, *part.shape[2:]), 1)
        for part in (past.products() / len(past.horizons), sizes)
    )
    return Record(years, *by_year)


def _recency(ago: Floats) -> Floats:
    return np.clip(1 - ago / _FORGOTTEN, 0, 1) * (ago >= 0)


def _weight_changes(products: Floats, near: Floats) -> Floats:
    """The posterior mean of a regression of the peers' errors on their signals."""
    worth = near / (1 + near.sum(axis=1, keepdims=True) / _MOST_PEERS)
    pooled = np.tensordot(worth, products, 1)
    freedom = np.array([FREEDOM.get(name, 0.0) for name in SIGNALS])
    precision = np.eye(len(freedom)) + pooled[:, :-1, :-1] * np.outer(freedom, freedom)
    return freedom * np.linalg.solve(precision, freedom[:, None] * pooled[:, :-1, -1:])[..., 0]


def pooled_sizes(prior: Prior, sizes: Floats, near: Floats, places: Ints) -> Floats:
    """The credibility estimate of the errors' variance over the usual one, for some ``places``.

    Its complement comes from the peers' mean standard deviation. The result is
    places by short and long horizons by ages.
    """
    by_age = sizes @ prior.smoother.T
    squares, worth = np.maximum(by_age[:, :, 0], 0), by_age[:, :, 1]
    weight = prior.spread.credibility[:, None]
    roots = np.sqrt((squares + 0.1 * weight) / (worth + 0.1 * weight))
    others = near * (places[:, None] != np.arange(len(sizes)))
    credible = worth / (worth + weight)
    total, held = (
        np.tensordot(others, part, 1) for part in (credible * np.minimum(roots, _WILDEST), credible)
    )
    expected = ((total + _PEERS_CREDIBILITY) / (held + _PEERS_CREDIBILITY)) ** 2
    # As under Student's t, the expectation gives way where the errors plainly contradict it.
    weight = weight / (1 + np.log(roots[places] ** 2 / expected) ** 2 / 2)
    return (squares[places] + weight * expected) / (worth[places] + weight)


def _dated_patterns(past: Past) -> tuple[Floats, Floats]:
    """Errors beyond the first horizon, and a key for each: its year and its horizon."""
    later = slice(min(1, len(past.horizons) - 1), None)
    targets = past.targets[:, later]
    weights = np.sqrt(_recency(past.population.track.years[-1] - targets) / targets.shape[1])
    patterns = past.patterns()[:, later] * weights[..., None] * np.sqrt(past.population.span)
    keys = targets + 1j * past.horizons[later]
    return keys[weights > 0], patterns[weights > 0]


def _shared_factors(patterns: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Groups by factors: loadings whose products are the correlations of the groups' errors."""
    keys = np.unique(np.concatenate([own for own, _ in patterns]))
    dated = np.zeros((len(patterns), len(keys), patterns[0][1].shape[1]))
    for row, (own, values) in zip(dated, patterns, strict=True):
        row[np.searchsorted(keys, own)] = values
    errors = dated.reshape(len(patterns), -1)
    belief = _EXPECTED_WEIGHT * _FORGOTTEN / 2 / patterns[0][1].shape[1]
    norms = np.sqrt(np.sum(errors**2, axis=1, keepdims=True) + belief)
    loadings = np.insert(errors, 0, np.sqrt(_EXPECTED_CORRELATION * belief), axis=1) / norms
    axes, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    return (axes * sizes)[:, :_MOST_FACTORS]
