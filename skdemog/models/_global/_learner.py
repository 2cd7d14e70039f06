"""The training table of a panel, the regressor that is fitted to it, and its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdemog._numerics.arrays import Floats, Ints, interpolate_rows
from skdemog.exceptions import InputError
from skdemog.models._global._features import Features, Origins
from skdemog.models._global._history import History
from skdemog.models._global._usual import usual_for
from skdemog.models._parts._nearness import averaging

HORIZONS = np.array([1, 2, 5, 10, 15, 20])
"""The regressor is asked for these, and the years between are interpolated."""
# A change counts half as much if it ended this many years earlier.
_HALF_LIFE = 12
# Changes over this many years, which take 15 years of data, are believed in full.
_ENOUGH_YEARS = 13
# A level with this variance counts half as much as an exact one.
_NOISY = 0.1**2
# Training rows are chosen from about this many cells, or from twenty times as many as are wanted.
_CANDIDATES = 5_000_000
# The shares of the features' and the targets' values that are clipped at each end.
_CLIPPED_FEATURES, _CLIPPED_TARGETS = 0.001, 0.005


class Pairs(NamedTuple):
    """A history's origins, each with each later year that is near enough."""

    starts: Ints
    ends: Ints
    horizons: Ints
    log_weights: Floats


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a fit needs but the data."""

    regressor: Any
    features: Features
    max_samples: int
    seed: int


class Standard:
    """Clips values to the range of those in training, and gives them mean 0 and variance 1."""

    def __init__(self, values: Floats, clipped: float) -> None:
        self._ends = np.quantile(values, [clipped, 1 - clipped], axis=0)
        kept = values.clip(*self._ends)
        spread = kept.std(axis=0)
        # What varies by rounding alone is constant.
        self._mean, self._spread = kept.mean(axis=0), np.where(spread > 1e-9, spread, 1.0)

    def of(self, values: Floats) -> Floats:
        return (values.clip(*self._ends) - self._mean) / self._spread

    def back(self, scores: Floats) -> Floats:
        return (self._mean + self._spread * scores).clip(*self._ends)


class Learner:
    """The panel's drift at each age; once trained, also a regressor for what that leaves.

    The regressor's target is the change in the level less the drift, over the root of the horizon.
    Forecast changes have the weight ``trust``, and the usual drift has the rest. By default it
    grows with the longest change that the histories hold.
    """

    def __init__(
        self, recipe: Recipe, histories: Sequence[History], trust: float | None = None
    ) -> None:
        self._recipe, self._features = recipe, recipe.features
        self._histories = [history for history in histories if history.can_start[:-1].any()]
        self.regressor: Any = None
        self.n_samples, self.shortest, self.longest = 0, 1, int(HORIZONS[-1])
        self.drift = np.zeros(len(self._features.ages))
        self._highest = np.vstack([history.levels for history in histories]).max(axis=0)
        if self._histories:
            gaps = (np.diff(own.years[own.can_start]).min() for own in self._histories)
            self._reach = max(HORIZONS[-1], min(gaps))
            self._last_year = max(history.years[-1] for history in self._histories)
            self.drift = self._mean_change() @ averaging(self._features.ages, 0.03)
        if trust is None:
            seen = max((self._pairs(own).horizons.max() for own in self._histories), default=0)
            trust = min(float(seen) / _ENOUGH_YEARS, 1.0)
        self.trust = trust

    def shrunk(self, changes: Floats, years: Ints | int) -> Floats:
        """Changes over these ``years``, drawn towards the usual ones as far as trust is lacking."""
        usual = years * usual_for(self._features.kind).drift
        return self.trust * changes + (1 - self.trust) * usual

    def train(self) -> None:
        """Fit the regressor, if the histories hold any change to learn from."""
        if not self._histories:
            return
        columns, horizons, changes = self._table()
        table, targets = _with_horizon(columns, horizons), changes / np.sqrt(horizons)
        self._inputs = Standard(table.to_numpy(), _CLIPPED_FEATURES)
        self._target = Standard(targets, _CLIPPED_TARGETS)
        regressor = clone(self._recipe.regressor)
        regressor.fit(self._scaled(table), self._target.of(targets))
        self.regressor, self.n_samples, self._histories = regressor, len(targets), []
        self.shortest, self.longest = int(horizons.min()), int(horizons.max())

    def forecast(self, origins: Origins, n_years: int) -> Floats:
        """Levels by origin, by year from 0 to ``n_years``, and by age.

        Beyond the longest horizon of training, the forecast so far is taken as observed, and the
        regressor starts again from there.
        """
        blocks, ceiling = [origins.levels[:, None]], self.ceiling(origins)
        if self._features.ages.is_age and not self._features.kind.has_life_table:
            # Births that move to later ages would otherwise rise there without end.
            highest = np.maximum(self._highest, origins.levels)[:, None]
            ceiling = np.minimum(ceiling, highest + np.log(2))
        for done in range(0, n_years, self.longest):
            count = min(self.longest, n_years - done)
            blocks.append(
                np.minimum(origins.levels[:, None] + self._changes(origins, count), ceiling)
            )
            origins = origins.after(blocks[-1])
        return np.concatenate(blocks, axis=1)

    def ceiling(self, origins: Origins) -> Floats:
        """No log rate that follows these origins is higher."""
        usual = self._features.kind.ceiling if self._features.ages.is_age else 1e100
        return np.maximum(origins.levels.max(axis=1)[:, None, None] + np.log(2), np.log(usual))

    def _changes(self, origins: Origins, count: int) -> Floats:
        """For the next ``count`` years, which are no more than the longest horizon."""
        knots = np.unique(np.r_[0, HORIZONS.clip(self.shortest, self.longest), self.longest])
        knots = knots[: np.searchsorted(knots, count) + 1]
        changes = np.zeros((len(knots), *origins.levels.shape)) + knots[:, None, None] * self.drift
        if self.regressor is not None:
            columns = {name: values.ravel() for name, values in self._features(origins).items()}
            for change, horizon in zip(changes[1:], knots[1:], strict=True):
                scores = self.regressor.predict(self._scaled(_with_horizon(columns, horizon)))
                if not np.isfinite(scores).all():
                    raise InputError(
                        "must predict finite numbers, but gave NaN or infinity. Regularise it, or "
                        "use another.",
                        subject="regressor",
                    )
                change += np.sqrt(horizon) * self._target.back(np.reshape(scores, change.shape))
        changes = self.shrunk(changes, knots[:, None, None])
        return interpolate_rows(np.arange(1, count + 1), knots, changes).swapaxes(0, 1)

    def _scaled(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self._inputs.of(table.to_numpy()), columns=table.columns, copy=False)

    def _pairs(self, history: History) -> Pairs:
        gaps = history.years - history.years[:, None]
        starts, ends = np.nonzero((gaps > 0) & (gaps <= self._reach) & history.can_start[:, None])
        log_weights = np.log(2) * (history.years[ends] - self._last_year) / _HALF_LIFE
        return Pairs(starts, ends, gaps[starts, ends], log_weights)

    def _mean_change(self) -> Floats:
        """The yearly change that fits all pairs of years best, by weighted least squares."""
        moved, elapsed = np.zeros(len(self.drift)), 0.0
        for history in self._histories:
            pairs, rows = self._pairs(history), len(history.years)
            weights = (np.exp(pairs.log_weights) + 1e-100) * pairs.horizons
            net = np.bincount(pairs.ends, weights, rows) - np.bincount(pairs.starts, weights, rows)
            moved += net @ history.levels
            elapsed += float(weights @ pairs.horizons)
        return moved / elapsed

    def _sample(self) -> list[Ints]:
        """For each history, the places of its chosen cells among its pairs by ages.

        Sampling stands in for weights, which not every regressor takes. Each cell waits an
        exponential time at the rate of its weight, and the first to arrive are chosen.
        """
        rng, size = np.random.default_rng(self._recipe.seed), self._recipe.max_samples
        times, places, limit = np.empty(0), np.empty((0, 2), dtype=np.int64), np.inf
        every = [self._pairs(history) for history in self._histories]
        # Of a very large table, a random share of the pairs is enough to choose from.
        share = max(_CANDIDATES, 20 * size) / (
            len(self.drift) * sum(len(own.starts) for own in every)
        )
        for number, (history, pairs) in enumerate(zip(self._histories, every, strict=True)):
            rows = np.flatnonzero(rng.random(len(pairs.starts)) < share)
            # Large rates count for more where errors are judged in rates, and noisy ones for less.
            weights = np.exp(self._features.kind.power * history.levels)
            weights /= 1 + history.variances / _NOISY
            waits = rng.standard_exponential((len(rows), len(self.drift)))
            waits /= weights[pairs.starts[rows]] * (np.exp(pairs.log_weights[rows, None]) + 1e-100)
            waits[np.isnan(history.rates)[pairs.ends[rows]]] = np.inf
            early, ages = np.nonzero(waits < limit)
            times, new = np.r_[times, waits[early, ages]], rows[early] * len(self.drift) + ages
            places = np.r_[places, np.column_stack([np.full(len(new), number), new])]
            if len(times) > size:
                first = np.sort(np.argpartition(times, size - 1)[:size])
                times, places, limit = times[first], places[first], times[first].max()
        return np.split(places[:, 1], np.searchsorted(places[:, 0], range(1, len(self._histories))))

    def _table(self) -> tuple[dict[str, Floats], Ints, Floats]:
        """The chosen cells' features, horizons, and changes less the drift."""
        tables, horizons, changes = [], [], []
        for history, places in zip(self._histories, self._sample(), strict=True):
            if not len(places):
                continue
            pairs, (chosen, ages) = self._pairs(history), np.divmod(places, len(self.drift))
            starts, ends, horizon = pairs.starts[chosen], pairs.ends[chosen], pairs.horizons[chosen]
            rows, which = np.unique(starts, return_inverse=True)
            features = self._features(Origins.of(history, rows))
            tables.append({name: values[which, ages] for name, values in features.items()})
            change = history.levels[ends, ages] - history.levels[starts, ages]
            horizons.append(horizon)
            changes.append(change - horizon * self.drift[ages])
        columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        return columns, np.concatenate(horizons), np.concatenate(changes)


def _with_horizon(columns: dict[str, Floats], horizons: Ints | int) -> pd.DataFrame:
    return pd.DataFrame(columns | {"log_horizon": np.log(horizons)})
