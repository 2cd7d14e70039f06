"""The changes in log rates that a population's past suggests. A forecast is their weighted sum."""

import numpy as np

from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog._numerics.state_space.kalman_filter import Track
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.usual import faded

SIGNALS = (
    "own",
    "usual",
    "drift",
    "trend",
    "trend_by_age",
    "cohort",
    "convergence",
    "rebound",
    "recent",
    "common",
    "peers_level",
    "peers_trend",
)
DECADE = 10.0
# The years in which a signal plays out.
_MIDDLING, _QUICK, _BRIEF = 30.0, 15.0, 4.0
# The years over which a past low, and a steady trend, are looked for.
_LOOK_BACK, _STEADY_FOR = 30.0, 18.0
# A level that is known no better than this counts half in a mean over ages.
_ROUGH = 0.05
# A trend needs this many changes before it can count as steady.
_FEWEST_CHANGES = 5


def find_signals(
    track: Track, prior: Prior, rows: Ints, years: Floats, peers: Floats, columns: Ints | slice
) -> Floats:
    """``SIGNALS`` by ``rows`` of the track, as origins, by ``years`` ahead by ``columns``.

    ``peers`` holds, by row, how far the level and the slope of similar groups exceed this one's.
    """
    levels, usual, dynamics = track.levels[rows], prior.usual, prior.dynamics
    weights = (1.0 if usual is None else usual.weights(levels)) / (track.doubts[rows] + _ROUGH**2)
    weights /= weights.sum(axis=1, keepdims=True)

    def played_out(gaps: Floats, memory: float) -> Floats:
        return gaps[:, None, columns] * (faded(years, memory) / memory)[:, None]

    # What each of the filter's parts would add, and the mean of that over all ages.
    pairs = zip(dynamics.trends, dynamics.modes(track.means[rows]), strict=True)
    drift, *periods, cohort = (trend.change(modes, years) for trend, modes in pairs)
    drift, period = drift + np.outer(years, dynamics.drift), np.sum(periods, axis=0)
    period_mean, cohort_mean = (part @ weights[:, :, None] for part in (period, cohort))
    drift, period, cohort = (part[..., columns] for part in (drift, period, cohort))
    found = {
        "drift": drift * (faded(years, prior.drift_memory) / years)[:, None],
        "trend": period_mean + cohort_mean,
        "trend_by_age": period - period_mean,
        "cohort": cohort - cohort_mean,
        "recent": played_out(_recent_mean(track, rows) - levels, _BRIEF),
        "common": faded(years, _MIDDLING)[:, None],
        "peers_level": played_out(peers[:, 0], _MIDDLING),
        "peers_trend": played_out(peers[:, 1] * _QUICK, _QUICK),
    }
    strength = _steadiness(track, rows, weights, prior.plain_at)[:, None, None]
    steady = np.ones(strength.shape)
    if usual is not None and prior.follows_usual:
        steady = strength**2 / (1 + strength**2)
        change = usual.change(levels, usual.years_by_level(usual.level(levels), years), years)
        excess = np.sum((levels - _past_low(track, rows)) * weights, axis=1, keepdims=True)
        # Wars, famines and epidemics raise the rates most where the usual curves differ most.
        reach = (
            np.abs(usual.curves[-1] - usual.curves[0])
            if prior.is_whole
            else np.ones(len(prior.places))
        )
        found["drift"] *= usual.room(levels[:, None] + change)[..., None]
        found["usual"] = change[..., columns]
        found["rebound"] = played_out(-excess * reach / reach.mean(), _QUICK)
        if prior.is_whole:
            found["convergence"] = played_out(-usual.deviation(levels), _MIDDLING)

    # A steady slope displaces the other signals. The steadier it has been, the longer it lasts,
    # and the less the filter's forecast counts beside it.
    filters = 1 / (1.5 + strength / 5)
    lasting = faded(years[:, None], _QUICK * (1 + strength))
    straight = lasting * _recent_slope(track, rows)[:, None, columns]
    signals = np.empty((len(SIGNALS), *drift.shape))
    signals[0] = steady * ((1 - filters) * straight + filters * (drift + period + cohort))
    for signal, name in zip(signals[1:], SIGNALS[1:], strict=True):
        np.multiply(found.get(name, 0.0), 1 - steady, out=signal)
    return signals


def own_slope(track: Track, prior: Prior, rows: Ints) -> Floats:
    """The yearly change that the filter itself expects over the next decade: ``rows`` by ages."""
    dynamics = prior.dynamics
    modes = np.hstack(dynamics.modes(track.means[rows]))
    return dynamics.all_trends.change(modes, np.array([DECADE]))[:, 0] / DECADE + dynamics.drift


def slope_gaps(track: Track, prior: Prior, rows: Ints, changes: Floats) -> Floats:
    """Local means over age of the squared difference between two slopes: ``rows`` by ages.

    One is the filter's own, and the other is that of a forecast whose change in a decade is
    ``changes``, by bands.
    """
    gaps = changes / DECADE - own_slope(track, prior, rows)[:, prior.middles]
    return gaps**2 @ prior.smoother.T


def _recent_mean(track: Track, rows: Ints) -> Floats:
    ago = track.years[rows, None] - track.years
    weights = np.exp(-np.abs(ago) / _BRIEF) * (ago >= 0)
    return weights @ track.levels / weights.sum(axis=1, keepdims=True)


def _recent_slope(track: Track, rows: Ints) -> Floats:
    ago = track.years[rows, None] - track.years[1:]
    weights = np.exp(-np.abs(ago) / _QUICK) * (ago >= 0) * _ordinary(track)
    changes = np.diff(track.levels, axis=0)
    return weights @ changes / np.maximum(weights @ np.diff(track.years), 1e-9)[:, None]


def _ordinary(track: Track) -> Bools:
    """Whether each change from one row to the next is between years with no shock."""
    return (track.shocks[1:] == 0) & (track.shocks[:-1] == 0)


def _past_low(track: Track, rows: Ints) -> Floats:
    firsts = np.searchsorted(track.years, track.years[rows] - _LOOK_BACK)
    levels = track.levels
    return np.array([levels[a : b + 1].min(axis=0) for a, b in zip(firsts, rows, strict=True)])


def _steadiness(track: Track, rows: Ints, weights: Floats, plain_at: float) -> Floats:
    """How plainly the mean log rate has kept to a slope of its own.

    It is the square of the yearly changes' t statistic, against a fall of 1%, over ``plain_at``.
    """
    gaps = np.diff(track.years)
    ago = track.years[rows, None] - track.years[1:]
    latest = rows[:, None] - np.arange(len(gaps)) <= _FEWEST_CHANGES + 1
    counted = (ago >= 0) & ((ago < _STEADY_FOR) | latest) & _ordinary(track)
    changes = weights @ np.diff(track.levels, axis=0).T
    span = np.maximum(counted @ gaps, 1e-9)
    slope = np.sum(changes * counted, axis=1) / span
    squares = np.sum((changes - np.outer(slope, gaps)) ** 2 / gaps * counted, axis=1)
    variance = squares / np.maximum(counted.sum(axis=1) - 1, 1) / span
    # Changes that hardly vary at all are steady at any slope.
    strength = ((slope + 0.01) ** 2 + 0.003**2) / (variance + 1e-16) / plain_at**2
    return strength * (counted.sum(axis=1) >= _FEWEST_CHANGES)
