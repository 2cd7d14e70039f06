"""A group's *peers*: the groups of a panel whose rates and slopes are close to its own."""

from collections.abc import Iterator, Sequence

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.state_space.past import Population
from skdemog._numerics.state_space.signals import own_slope

# Groups are no peers if their log rates differ by this much, as a root mean square over ages. A
# difference in slope counts as it would after this many years.
_FARTHEST, _SLOPE_YEARS = 1.0, 10.0
# Pairs are compared for this many groups at a time, to bound the memory.
_BLOCK = 500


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
