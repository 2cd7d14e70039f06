"""Forecasts of a curve's parameters, whose errors are far from independent."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.horizon import Horizon
from skdemog._data.years import TimeAxis
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.coupling import symmetric_root
from skdemog._uncertainty.forecast import Forecast
from skdemog._uncertainty.terms import Draws
from skdemog.models._parts._scores import ScoreForecast, ScoreModel
from skdemog.timeseries import RandomWalk


class ParameterSeries:
    """A model for each column of ``values``, joined by the correlation of their changes.

    With no ``forecaster`` each is a random walk, with a drift if its name is in ``trending``.
    """

    def __init__(
        self,
        forecaster: Any,
        values: Floats,
        time: TimeAxis,
        names: pd.Index,
        trending: Collection[str],
    ) -> None:
        self.values, self.names = values, names
        drifts = names.isin(trending)
        groups = (
            [(drifts, RandomWalk()), (~drifts, RandomWalk(drift=False))]
            if forecaster is None
            else [(np.ones(len(names), dtype=bool), forecaster)]
        )
        self.models = [
            (columns, ScoreModel(model, values[:, columns], time, names[columns]))
            for columns, model in groups
            if columns.any()
        ]
        self.mixing = _root_of_correlation(values, time)

    def update(self, values: Floats, time: TimeAxis) -> None:
        """Take in all values so far, and keep the estimated models."""
        self.values = values
        for columns, model in self.models:
            model.update(values[:, columns], time)

    def at(self, horizon: Horizon) -> Forecast:
        return _Correlated([(c, model.at(horizon)) for c, model in self.models], self.mixing)

    def describe(self) -> list[str]:
        """One line for each parameter."""
        lines = {
            n: line for _, m in self.models for n, line in zip(m.names, m.describe(), strict=True)
        }
        return [f"{name}: {lines[name]}" for name in self.names]


@dataclass(eq=False)
class _Correlated(Forecast):
    """Standardised errors are mixed, so each series keeps its own model's variance."""

    parts: list[tuple[Bools, ScoreForecast]]
    mixing: Floats

    def _join(self, blocks: list[Floats]) -> Floats:
        joined = np.empty((*blocks[0].shape[:-1], len(self.mixing)))
        for (columns, _), block in zip(self.parts, blocks, strict=True):
            joined[..., columns] = block
        return joined

    @cached_property
    def point(self) -> Floats:
        return self._join([part.mean for _, part in self.parts])

    def sample(self, draws: Draws) -> Floats:
        spread = np.sqrt(self._join([part.variance for _, part in self.parts]))
        errors = self._join([part.errors(draws) for _, part in self.parts])
        return self.point + (errors / np.where(spread > 0, spread, 1)) @ self.mixing * spread


def _root_of_correlation(values: Floats, time: TimeAxis) -> Floats:
    """The symmetric square root of the correlation matrix of the columns' changes."""
    gaps = np.diff(time.positions)[:, None]
    changes = np.diff(values, axis=0)
    shocks = (changes - gaps * changes.sum(axis=0) / gaps.sum()) / np.sqrt(gaps)
    sizes = np.linalg.norm(shocks, axis=0)
    shocks /= np.where(sizes > 0, sizes, 1)
    correlation = shocks.T @ shocks
    np.fill_diagonal(correlation, 1)
    return symmetric_root(correlation)
