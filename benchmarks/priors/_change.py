"""The usual curves, the usual drifts and the signals' weights, all by least squares."""

from dataclasses import replace

import numpy as np

from benchmarks.priors._sources import Source
from skdemog._numerics.state_space.signals import SIGNALS
from skdemog._numerics.state_space.usual import Usual, shares
from skdemog.models._state_space._learnt import Learnt

_SHARED = ["drift", "trend", "trend_by_age", "cohort", "convergence"]
LEARNT_SIGNALS = {"mortality": [*_SHARED, "rebound", "recent"], "fertility": _SHARED}


def learn_shape(sources: list[Source], learnt: Learnt) -> Learnt:
    """The mean curve at each level. A level that no source reaches keeps the shape of the next."""
    family = sources[0].prior.usual.family
    shape, levels = learnt.tables.shape, family.levels
    steps = np.kron(np.eye(len(shape)), np.diff(np.eye(len(levels)), axis=0))
    left, right = 1e-5 * steps.T @ steps, 1e-5 * steps.T @ np.tile(np.diff(levels), len(shape))
    for source in sources:
        usual = source.prior.usual
        curves = np.concatenate([one.track.levels[2:] for one in source.populations])
        height = usual.height(curves)
        curves = curves[(height > levels[0] - 0.1) & (height < levels[-1] + 0.1)]
        by_level, by_age = shares(usual.height(curves), levels), usual.by_age[usual.comparable]
        gaps, weight = (curves - usual.reference)[:, usual.comparable], source.weight / curves.size
        left += weight * np.kron(by_age.T @ by_age, by_level.T @ by_level)
        right += weight * (by_age.T @ gaps.T @ by_level).ravel()
    found = np.linalg.solve(left, right).reshape(shape.shape)
    # Means of logs add up to less than the mean, so each curve is brought to its level.
    ages = np.arange(*family.span, dtype=float)
    whole = Usual(family, learnt.tables._replace(shape=found), ages, np.ones(len(ages)))
    found += levels - whole.height(whole.curves)
    return replace(learnt, tables=learnt.tables._replace(shape=found))


def learn_change(sources: list[Source], learnt: Learnt) -> Learnt:
    """One Gauss-Newton step for the drifts and the weights, on the squared errors of forecasts.

    Errors are those of log death rates, or of births.
    """
    drift = learnt.tables.drift
    free = [SIGNALS.index(name) for name in LEARNT_SIGNALS[sources[0].kind.name]]
    products = sum(_products(source.under(learnt), free) for source in sources)
    # Drifts change slowly with the level, and alike at neighbouring ages.
    by_age, by_level = (np.diff(np.eye(size), axis=0) for size in drift.shape)
    penalty = np.diag(np.append(np.full(drift.size, 1e-6), np.full(len(free), 2e-5)))
    penalty[: drift.size, : drift.size] += np.kron(
        0.5 * by_age.T @ by_age + 0.1 * np.eye(len(drift)), by_level.T @ by_level
    )
    now = np.append(drift, learnt.weights[free])
    found = now + np.linalg.solve(products[:-1, :-1] + penalty, products[:-1, -1] - penalty @ now)
    weights = learnt.weights.copy()
    weights[free] = found[drift.size :]
    tables = learnt.tables._replace(drift=found[: drift.size].reshape(drift.shape))
    return replace(learnt, tables=tables, weights=weights)


def _products(source: Source, free: list[int]) -> np.ndarray:
    prior, pasts = source.prior, list(source.pasts())
    usual, horizons = prior.usual, pasts[0].horizons
    levels = np.concatenate([past.population.track.levels[past.rows] for past in pasts])
    signals = np.concatenate([past.signals[free] for past in pasts], axis=1)
    errors, noise, change = (
        np.concatenate([getattr(past, name) for past in pasts])
        for name in ("errors", "noise", "change")
    )
    spent = usual.years_by_level(usual.level(levels), horizons)
    drift, nudge = usual.tables.drift, 1e-6
    nudged = drift + nudge * np.eye(drift.size).reshape(-1, *drift.shape)
    now, *others = (usual.change(levels, spent, horizons, table) for table in (drift, *nudged))
    drifts = [(other - now)[..., prior.middles] / nudge for other in others]
    # Each horizon stands for the years since the one before.
    weights = np.outer(np.diff(horizons, prepend=0), prior.band_weights) / (1 + noise / 0.1)
    weights *= source.weight / weights.sum()
    if usual.family.adds_up:
        weights *= (30 * np.exp(levels[:, None, prior.middles] + change)) ** 2
    columns = (np.array([*drifts, *signals, errors]) * np.sqrt(weights)).reshape(-1, errors.size)
    return columns @ columns.T
