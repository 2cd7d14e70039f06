"""Forecasts from one origin for many orders, with no step done twice."""

import pandas as pd

from skdemog._base.horizon import Horizon
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog.decomposition._base import Decomposer
from skdemog.decomposition._robust import RobustFunctionalPCA, shared_decomposers
from skdemog.models._functional._model import Steps
from skdemog.models._parts._curves import observed_residuals
from skdemog.models._parts._scores import ScoreModel
from skdemog.models._parts._transformers import Part


class SharedFold:
    """One fold's training years, already smoothed, and the years to forecast."""

    def __init__(
        self, steps: Steps, train: Surface, smooth: Floats, horizon: Horizon, jump_off: str
    ) -> None:
        self.train, self.jump_off, self.forecaster = train, jump_off, steps.score_forecaster
        self.scale = Part("scale", steps.scale, train.with_values(smooth))
        self.horizon = horizon
        self._curves = train.with_values(self.scale.output)

    def nested_forecasts(self, largest: Decomposer, orders: list[int]) -> dict[float, Floats]:
        """The rates for each order. Its components are the first of any with the same outliers."""
        sets: list[tuple[Decomposer, list[int]]] = [(largest, orders)]
        if isinstance(largest, RobustFunctionalPCA):
            sets = shared_decomposers(largest, self._curves, orders)
        return {
            order: rates
            for decomposer, alike in sets
            for order, rates in zip(alike, self.forecasts(decomposer, alike), strict=True)
        }

    def forecasts(self, decomposer: Decomposer, orders: list[int] | None = None) -> list[Floats]:
        """The rates forecast from the first ``order`` components, for each order; or from all."""
        scores = Part("decomposer", decomposer, self._curves)
        names = pd.RangeIndex(scores.output.shape[1])
        model = ScoreModel(self.forecaster, scores.output, self.train.time, names)
        future, (centre, basis) = model.at(self.horizon).mean, scores.linear_basis()
        results = []
        for order in orders or [len(basis)]:
            curves = centre + future[:, :order] @ basis[:order]
            if self.jump_off == "observed":
                last = centre + scores.output[-1:, :order] @ basis[:order]
                curves += observed_residuals(self.train.take(slice(-1, None)), self.scale, last)
            results.append(self.scale.invert(curves))
        return results
