"""Errors of forecasts from earlier origins, each by a regressor that had seen no later year."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from skdemog._messages.recorder import recording
from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.counts import log_rate_variance
from skdemog.models._global._features import Origins
from skdemog.models._global._history import History
from skdemog.models._global._learner import HORIZONS, Learner, Recipe

N_REFITS = 4
_ORIGINS_PER_REFIT = 3
# Origins lie among this many of the latest years with data, and leave a third of all to train on.
_RECENT_ROWS = 40


@dataclass(frozen=True, eq=False)
class PastErrors:
    """Errors in logs from one origin, of the groups that could be forecast from it.

    They are groups by horizons by ages, with NaN where a group has no such year.
    """

    origin: int
    groups: Ints
    horizons: Ints
    start: Origins
    observed: Floats
    """Against the observed rates; or the levels, where zeros are too common for logs."""
    noise: Floats
    """The variance that chance adds to those."""
    underlying: Floats
    """Against the levels."""


def past_errors(recipe: Recipe, histories: Sequence[History], trust: float) -> list[PastErrors]:
    """Train again at a few origins, and forecast from each and from some that follow it.

    ``trust`` is that of the fit to all years, so that these forecasts are made by its rule.
    """
    years = np.unique(np.concatenate([own.years[:-1][own.can_start[:-1]] for own in histories]))
    years = years[max(len(years) // 3, len(years) - _RECENT_ROWS) :]
    places = np.linspace(0, len(years) - 1, N_REFITS * _ORIGINS_PER_REFIT).round().astype(int)
    origins, found = np.unique(years[places]), []
    for batch in np.array_split(origins, min(N_REFITS, len(origins))):
        learner = Learner(recipe, [history.until(batch[0]) for history in histories], trust)
        # The fit to all years has said what there is to say. If the early years give the
        # regressor too few rows, the drift forecasts alone.
        with recording(), suppress(ValueError):
            learner.train()
        found += [_errors_from(int(origin), learner, histories) for origin in batch]
    return found


def _errors_from(origin: int, learner: Learner, histories: Sequence[History]) -> PastErrors:
    groups = np.flatnonzero([origin in own.years[:-1][own.can_start[:-1]] for own in histories])
    chosen = [histories[group] for group in groups.tolist()]
    later = np.unique(np.concatenate([own.years[own.years > origin] for own in chosen])) - origin
    horizons = np.unique(later[np.searchsorted(later, HORIZONS).clip(max=len(later) - 1)])
    start = Origins.latest([history.until(origin) for history in chosen])
    predicted = learner.forecast(start, horizons[-1])[:, horizons]
    rates, exposure, levels = np.full((3, *predicted.shape), np.nan)
    for i, own in enumerate(chosen):
        has, rows = np.isin(origin + horizons, own.years), np.isin(own.years, origin + horizons)
        rates[i, has], exposure[i, has] = own.rates[rows], own.exposure[rows]
        levels[i, has] = own.levels[rows]
    underlying = np.where(np.isnan(rates), np.nan, levels - predicted)
    has_log = (rates > 0) & (np.exp(predicted) * exposure >= 1)
    observed = np.where(has_log, np.log(np.where(has_log, rates, 1)) - predicted, underlying)
    noise = np.where(has_log, log_rate_variance(np.exp(predicted), exposure), 0)
    return PastErrors(origin, groups, horizons, start, observed, noise, underlying)
