"""The random walk."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skdemog._base.series_forecaster import Series, SeriesFit, SeriesForecaster
from skdemog._data.options import check_flag
from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.arima import covariance_factor
from skdemog._numerics.timeseries.shocks import shock_source
from skdemog._uncertainty.terms import Draws
from skdemog.timeseries._checks import require_values
from skdemog.timeseries._regression import (
    check_covariates,
    coefficient_table,
    describe_coefficients,
)


class RandomWalk(SeriesForecaster):
    """A random walk, with or without drift.

    The model is ``y[t] = y[t-1] + drift + e[t]``, which Lee and Carter (1992) chose for their index
    of mortality. The drift is the change from the first value to the last, per time step, so gaps
    are allowed. At a horizon of ``h`` steps the variance is ``h * sigma2 + h**2 * sigma2 / n``,
    where the series spans ``n`` steps. The second term is the uncertainty of the drift.

    Parameters
    ----------
    drift : bool, default True
        If False, the forecast is the last value.
    drift_uncertainty : bool, default True
        Count the error of the estimated drift in variances and paths.
    covariates : list of str, optional
        Columns of ``X`` to regress on, with this model for the errors. Their future values go to
        ``predict`` as ``X``. The error of their coefficients counts as that of the drift does.

    Attributes
    ----------
    drift_ : float
        The drift per time step.
    sigma2_ : float
        The variance of one step.
    coefficients_ : DataFrame
        With covariates, the ``estimate`` and the ``standard_error`` of each.

    See Also
    --------
    AutoARIMA : Chooses among more general models.
    skdemog.models.RandomWalkByAge : This model for the log rate at every age.

    References
    ----------
    Lee, R. D. and Carter, L. R. (1992). Modeling and forecasting U.S. mortality. *Journal of the
    American Statistical Association*, 87(419), 659-671.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.timeseries import RandomWalk
    >>> RandomWalk().fit(pd.Series([1.0, 2.5, 3.0], index=[2000, 2001, 2002])).predict(2).tolist()
    [4.0, 5.0]
    """

    def __init__(
        self,
        *,
        drift: bool = True,
        drift_uncertainty: bool = True,
        covariates: Sequence[Any] | None = None,
    ) -> None:
        self.drift = drift
        self.drift_uncertainty = drift_uncertainty
        self.covariates = covariates
        super().__init__()

    def _check_options(self) -> None:
        check_flag("drift", self.drift)
        check_flag("drift_uncertainty", self.drift_uncertainty)

    def _estimate(self, series: Series) -> SeriesFit:
        require_values("RandomWalk", series.values, 2 + self.drift + len(series.names))
        check_covariates(series, self.drift)
        return _WalkFit(series, self.drift, self.drift_uncertainty)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"drift": False}]


class _WalkFit(SeriesFit):
    """Least squares on the changes. The first regressor is time, whose coefficient is the drift."""

    def __init__(self, series: Series, drift: bool, uncertain: bool) -> None:
        self.update(series)
        seen, size = np.flatnonzero(~np.isnan(series.values)), 1 + len(series.names)
        roots, free = np.sqrt(np.diff(seen)), slice(0 if drift else 1, None)
        design = np.diff(self._regressors[seen], axis=0) / roots[:, None]
        changes, covariance = np.diff(series.values[seen]) / roots, np.zeros((size, size))
        covariance[free, free] = np.linalg.inv(design[:, free].T @ design[:, free])
        self._coefficients = covariance @ (changes @ design)
        self._residuals = shocks = changes - design @ self._coefficients
        self.drift_, self._has_drift = float(self._coefficients[0]), drift
        self.sigma2_ = float(shocks @ shocks / (len(shocks) - drift - len(series.names)))
        covariance *= self.sigma2_
        self._factor = covariance_factor(covariance * uncertain)
        if series.names:
            self.coefficients_ = coefficient_table(series, self._coefficients[1:], covariance)

    def update(self, series: Series) -> None:
        self._values, self._last = series.values, int(np.flatnonzero(~np.isnan(series.values))[-1])
        self._regressors = np.column_stack([np.arange(len(series.values)), series.covariates])

    def _changes(self, future: Floats) -> Floats:
        """In the regressors, from the last value to each step."""
        times = np.arange(len(future)) + len(self._values)
        return np.column_stack([times, future]) - self._regressors[self._last]

    def moments(self, future: Floats) -> tuple[Floats, Floats]:
        changes = self._changes(future)
        variance = changes[:, 0] * self.sigma2_ + np.sum((changes @ self._factor) ** 2, axis=1)
        return self._values[self._last] + changes @ self._coefficients, variance

    def sample_errors(self, future: Floats, draws: Draws) -> Floats:
        changes = self._changes(future)
        draw = shock_source(self._residuals, draws.n_paths, draws.rng, draws.bootstrap)
        walks = draw(int(changes[-1, 0])).T.cumsum(axis=1)[:, -len(future) :]
        doubts = draws.rng.standard_normal((draws.n_paths, len(self._factor)))
        return np.sqrt(self.sigma2_) * walks + doubts @ (changes @ self._factor).T

    def fitted_values(self) -> Floats:
        times = np.arange(len(self._values))
        seen = times[~np.isnan(self._values)]
        before = seen[np.maximum(np.searchsorted(seen, times) - 1, 0)]
        changes = self._regressors - self._regressors[before]
        return self._values[before] + changes @ self._coefficients

    def describe(self) -> str:
        drift = f" with drift {self.drift_:.3g}" * self._has_drift
        return f"random walk{drift}" + describe_coefficients(getattr(self, "coefficients_", None))
