"""Prediction intervals for any model, from its own past errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import JointFit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import count_noise_variance, log_rate_variance
from skdemog._numerics.error_growth import error_patterns, fit_growth, growth_shapes
from skdemog._uncertainty.dynamic_terms import PastErrorsTerm, pattern_mixtures
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.scale import PowerScale
from skdemog._uncertainty.terms import CellTerm, Draws, Term
from skdemog.exceptions import InputError, Remedy
from skdemog.models._ensemble._outside import as_model
from skdemog.models._ensemble._wrapper import InnerModels, Wrapper
from skdemog.models._parts._nearness import nearness
from skdemog.models._random_walk import RandomWalkByAge

_FEWEST_EVENTS = 1.0


class CalibratedForecaster(Wrapper):
    """Keep a model's point forecast, and learn its prediction intervals from its past errors.

    Most models take their own form to be true, so their prediction intervals are too narrow. This
    wrapper follows the idea of Williams and Goodman (1971), and uses the errors that the model
    would have made. It fits the model again at earlier origins, and forecasts every later year of
    the data. The variance of those errors at age ``x`` and horizon ``h`` is then fitted as

    ``level(x) + walk(x) * h + slope(x) * h**2 + Poisson noise``.

    Each part is smooth in age, and the sum is scaled so that 80% prediction intervals hold 80% of
    the errors. It is then raised by a margin, which grows to a half at the longest horizon that was
    tested, where the evidence is thin. The same form carries on beyond that horizon.

    A sample path is the point forecast plus a lasting error in the level, a random walk, and an
    error in the slope. All three are correlated over ages, and over the groups of a coherent model,
    as the past errors were.

    Parameters
    ----------
    model : forecaster
        The model to calibrate: one of ours, one of your own, or any sktime forecaster or pipeline.
        Only its point forecasts are used. A search reaches its options as ``model__<option>``.
    n_origins : int, default 10
        The number of refits. They are spread over the last 30 rows, and each has at least a third
        of all rows to fit to. One that is too short for the model is passed over.
    power : float, optional
        Errors are measured in ``rate**power``, or in logs at 0. By default it is 0.5 for
        fertility, 1 for a model that takes any numbers, and otherwise 0.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic. Errors in these, or in the
        model's own, are not counted.

    Attributes
    ----------
    model_
        The model, fitted to all years.
    origins_ : Index
        The last year of each refit.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above. It is absent if the model fits the populations together.

    See Also
    --------
    CombinedForecaster : Averages several models.
    skdemog.model_selection.backtest : Measures how often prediction intervals hold the outcome.

    References
    ----------
    Williams, W. H. and Goodman, M. L. (1971). A simple method for the construction of empirical
    confidence limits for economic forecasts. *Journal of the American Statistical Association*,
    66(336), 752-754.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import CalibratedForecaster, LeeCarter
    >>> model = CalibratedForecaster(LeeCarter()).fit(*load_denmark_mortality(sex="male"))
    >>> model.predict_interval(20, coverage=0.8).shape
    (20, 200)
    """

    def __init__(
        self,
        model: Any,
        *,
        n_origins: int = 10,
        power: float | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.model = model
        self.n_origins = n_origins
        self.power = power
        super().__init__(exclude_years=exclude_years)

    def _unfitted(self) -> list[Model]:
        return [as_model("model", self.model)]

    def _estimate(self, data: Panel) -> JointFit:
        return _CalibratedFit(self._fit_inner(data), self.n_origins)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance tests."""
        return [
            {"model": RandomWalkByAge(), "n_origins": 1},
            {"model": RandomWalkByAge(drift=False), "n_origins": 3, "power": 1},
        ]


class _CalibratedFit(JointFit):
    def __init__(self, inner: InnerModels, n_origins: int) -> None:
        self._inner, self._scale, panel = inner, inner.scale, inner.data
        past = inner.past_forecasts(n_origins)
        smooth, close = nearness(panel.ages, 0.04), nearness(panel.ages, 0.02)
        self._parts, self._patterns = [], []
        for surface, predicted in zip(panel.surfaces, past.rates[0], strict=True):
            errors = self._scale.errors(surface.values[past.rows], predicted)
            if np.isnan(errors).all():
                raise InputError(
                    "There are no past errors to learn from: every recent rate is zero or missing.",
                    Remedy("Pool ages or populations, or pass {}, which counts zeros.", power=0.5),
                )
            exposure = self._exposure(surface)[past.rows]
            # Where zeros are common, the logs of the other counts are all far too high.
            sparse = (predicted * exposure < _FEWEST_EVENTS) & (self._scale.power == 0)
            if not np.isnan(errors[~sparse]).all():
                errors[sparse] = np.nan
            chance = log_rate_variance(predicted, exposure)
            noise = self._scale.slope(predicted) ** 2 * chance
            parts = fit_growth(errors, noise, past.steps, smooth)
            self._parts.append(parts)
            variances = growth_shapes(past.steps) @ parts + noise
            self._patterns.append(error_patterns(errors, variances, close))
        self._longest = past.steps.max()
        self.model_ = inner.estimators[0]
        self.origins_: pd.Index = panel.surfaces[0].time.labels[np.unique(past.origins)]

    def _exposure(self, surface: Surface) -> Floats:
        return (
            np.ones(surface.values.shape)
            if self._scale.is_signed
            else surface.exposure_or_implied()
        )

    def update(self, data: Panel) -> None:
        self._inner.update(data)
        self.model_ = self._inner.estimators[0]

    def forecast(self, horizon: Horizon) -> Sequence[Forecast]:
        # The model starts from its own last year, which is earlier if it excludes ours.
        time, last = horizon.time, self._inner.shared_rows()[-1]
        steps = horizon.steps + (time.points[-1] - time.points[last]) / time.step
        # Errors far ahead come from few stretches of history, and understate the next.
        margin = 1 + np.minimum(steps / self._longest, 1)[:, None] / 2
        mixtures = pattern_mixtures(len(steps), len(self._patterns[0]))
        return [
            _CalibratedForecast(
                own.point,
                self._scale,
                PastErrorsTerm(steps, self._parts[i], self._patterns[i], mixtures, margin),
                self._exposure(self._inner.data.surfaces[i])[last],
            )
            for i, own in enumerate(self._inner.forecasts(0, horizon))
        ]

    def fitted_rates(self) -> Sequence[Floats]:
        return list(self._inner.fitted_rates()[0])

    def describe(self) -> Facts:
        origins, step = self.origins_, self._inner.data.surfaces[0].time.step
        return {
            "Model": self._inner.describe(0),
            "Origins": f"{len(origins)}, from {origins[0]} to {origins[-1]}",
            "Longest horizon tested": f"{self._longest * step:g}",
            "Scale of errors": str(self._scale),
        }


@dataclass(eq=False)
class _CalibratedForecast(Forecast):
    """The model's own rates, with normal errors about them on ``scale``."""

    rates: Floats
    scale: PowerScale
    error: Term
    exposure: Floats

    @property
    def point(self) -> Floats:
        return self.rates

    @cached_property
    def _normal(self) -> NormalForecast:
        mean = self.scale.of_forecast(self.rates)
        noise = self.scale.slope(self.rates) ** 2 * count_noise_variance(self.rates, self.exposure)
        return NormalForecast(mean, [self.error], [CellTerm(noise)], to_rates=self.scale.rates)

    @property
    def noisy_point(self) -> Floats:
        return self._normal.noisy_point

    def quantiles(self, levels: Sequence[float]) -> Floats:
        return self._normal.quantiles(levels)

    def sample(self, draws: Draws) -> Floats:
        return self._normal.sample(draws)
