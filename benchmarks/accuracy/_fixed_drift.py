"""A baseline that estimates no trend, to show what a model adds to a well-chosen drift."""

import numpy as np

from skdemog.base import Fit, Horizon, Model, Surface
from skdemog.smoothing import PenalizedSplineSmoother

_YEARS = 3
# The yearly change in log death rates, by age. It was chosen with hindsight.
_DRIFT = {5: -0.04, 25: -0.02, 75: -0.02, 100: -0.004}


class FixedDrift(Model):
    """The mean of the last three smoothed years, moved on by a fixed drift; for fertility, by none.

    It gives point forecasts only.
    """

    def __init__(self, *, kind: str = "mortality") -> None:
        self.kind = kind
        super().__init__()

    def _estimate(self, data: Surface) -> Fit:
        drift = np.interp(data.ages.centres, list(_DRIFT), list(_DRIFT.values()))
        return _FixedDriftFit(data, drift * (self.kind == "mortality"))


class _FixedDriftFit(Fit):
    def __init__(self, data: Surface, drift: np.ndarray) -> None:
        self._drift = drift
        self.update(data)

    def update(self, data: Surface) -> None:
        rates = data.frame(data.rates).iloc[-_YEARS:]
        exposure = None if data.exposure is None else data.frame(data.exposure).iloc[-_YEARS:]
        smooth = PenalizedSplineSmoother().fit_transform(rates, exposure).to_numpy()
        self._level, self._years = np.log(smooth).mean(axis=0), data.years

    def _rates(self, years: np.ndarray) -> np.ndarray:
        return np.exp(self._level + np.outer(years - self._years[-_YEARS:].mean(), self._drift))

    def forecast(self, horizon: Horizon) -> np.ndarray:
        return self._rates(horizon.years)

    def fitted_rates(self) -> np.ndarray:
        return self._rates(self._years)


def has_intervals(model: object) -> bool:
    return not isinstance(model, FixedDrift)
