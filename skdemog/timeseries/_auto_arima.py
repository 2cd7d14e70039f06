"""ARIMA with an automatic choice of order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skdemog._base.series_forecaster import Series, SeriesFit, SeriesForecaster
from skdemog._data.options import check_flag
from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.arima import Arima
from skdemog._numerics.timeseries.order_search import Scope, fit_arima
from skdemog._numerics.timeseries.shocks import shock_source
from skdemog._uncertainty.terms import Draws
from skdemog.exceptions import InputError
from skdemog.timeseries._checks import check_order, require_values
from skdemog.timeseries._regression import (
    check_covariates,
    coefficient_table,
    describe_coefficients,
)


class AutoARIMA(SeriesForecaster):
    """An autoregressive integrated moving average (ARIMA) model that chooses its own order.

    Let ``w`` be the series differenced ``d`` times, less its constant. The ARIMA(p, d, q) model is
    then ``w[t] = ar[0] w[t-1] + ... + e[t] + ma[0] e[t-1] + ...``.

    The order is chosen as by Hyndman and Khandakar (2008). KPSS tests of stationarity at the 5%
    level choose ``d``. A stepwise search then chooses ``p``, ``q`` and the constant by the
    corrected Akaike information criterion (AICc), among models whose roots are at least 1.01 in
    size. The likelihood is exact, with or without gaps.

    Parameters
    ----------
    order : (p, d, q), optional
        Fit this order, with no search.
    max_order : (p, d, q), default (5, 2, 5)
        The limits of the search.
    constant : bool, optional
        Whether the model has a mean (``d = 0``) or a drift (``d = 1``). By default AICc decides,
        also for a given ``order``. If True, the search differences at most once.
    stationary : bool, default False
        Never difference, so that forecasts return to a mean.
    drift_uncertainty : bool, default True
        Count the error of the estimated drift or mean in variances and paths.
    covariates : list of str, optional
        Columns of ``X`` to regress on, with this model for the errors. Their future values go to
        ``predict`` as ``X``. The error of their coefficients counts as that of the drift does.

    Attributes
    ----------
    order_ : (p, d, q)
        The order of the fitted model.
    ar_, ma_ : ndarray
        The coefficients, with the signs above.
    constant_ : float
        The mean, or the drift per time step; zero if the model has neither.
    sigma2_ : float
        The variance of ``e``: the residual sum of squares over its degrees of freedom.
    log_likelihood_, aicc_ : float
        The log likelihood and the AICc, both conditional on the first ``d`` values.
    coefficients_ : DataFrame
        With covariates, the ``estimate`` and the ``standard_error`` of each.
    forecasters_ : DataFrame
        After a fit to several series, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    RobustARIMA : The same model, with outliers.
    RandomWalk : The special case ARIMA(0, 1, 0).
    ARFIMA : A stationary model with long memory.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package
    for R. *Journal of Statistical Software*, 27(3), 1-22.

    Examples
    --------
    >>> import numpy as np
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.timeseries import AutoARIMA
    >>> infants = np.log(load_usa_mortality(sex="female").rates[0])
    >>> model = AutoARIMA(order=(0, 1, 1)).fit(infants)
    >>> round(model.constant_, 2)
    -0.03
    >>> model.predict(2).index.tolist()
    [2023, 2024]
    """

    def __init__(
        self,
        *,
        order: tuple[int, int, int] | None = None,
        max_order: tuple[int, int, int] = (5, 2, 5),
        constant: bool | None = None,
        stationary: bool = False,
        drift_uncertainty: bool = True,
        covariates: Sequence[Any] | None = None,
    ) -> None:
        self.order = order
        self.max_order = max_order
        self.constant = constant
        self.stationary = stationary
        self.drift_uncertainty = drift_uncertainty
        self.covariates = covariates
        super().__init__()

    def _check_options(self) -> None:
        check_flag("stationary", self.stationary)
        check_flag("drift_uncertainty", self.drift_uncertainty)
        if self.constant is not None:
            check_flag("constant", self.constant)
        p, d, q = check_order("max_order", self.max_order, ("p", "d", "q"))
        if self.order is not None:
            p, d, q = check_order("order", self.order, ("p", "d", "q"))
            if d and self.stationary:
                raise InputError(
                    f"A stationary model has no differences; got order={self.order!r}. Set d to "
                    "0, or stationary=False."
                )
        constant = None if self.constant is None else bool(self.constant)
        self._scope = Scope((p, 0 if self.stationary else d, q), self.order is not None, constant)

    def _estimate(self, series: Series) -> SeriesFit:
        self._check_series(series)
        model = fit_arima(series.values, self._scope, series.covariates)
        return ArimaFit(model, series, self.drift_uncertainty)

    def _check_series(self, series: Series) -> None:
        name, (order, fixed, constant), fewest = type(self).__name__, self._scope, 3
        if fixed:
            name, fewest = f"{name} of order {order}", max(3, sum(order) + 1 + bool(constant))
        require_values(name, series.values, fewest + 2 * len(series.names))
        check_covariates(series, may_drift=order[1] > 0 and constant is not False)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"order": (1, 0, 0), "constant": True}]


class ArimaFit(SeriesFit):
    """An ARIMA model with known coefficients, and the series that it continues."""

    def __init__(self, model: Arima, series: Series, uncertain: bool) -> None:
        self._model = model if uncertain else replace(model, covariance=0 * model.covariance)
        self.order_ = model.process.order
        self.ar_, self.ma_ = -model.process.ar, model.process.ma.copy()
        self.constant_ = model.constant or 0.0
        self.sigma2_ = model.sigma2
        self.log_likelihood_, self.aicc_ = model.log_likelihood, model.aicc
        self.is_stationary = model.process.d == 0
        if series.names:
            self.coefficients_ = coefficient_table(series, model.coefficients, model.covariance)
        self.update(series)

    def update(self, series: Series) -> None:
        self._values, self._covariates = series.values, series.covariates

    def _predictions(self, future: Floats) -> list[Floats]:
        parts = self._model.predictions(self._values, np.concatenate([self._covariates, future]))
        return [part[-len(future) :] for part in parts]

    def moments(self, future: Floats) -> tuple[Floats, Floats]:
        mean, variance, doubts = self._predictions(future)
        return mean, variance + (doubts**2).sum(axis=1)

    def sample_errors(self, future: Floats, draws: Draws) -> Floats:
        draw = shock_source(self._model.residuals, draws.n_paths, draws.rng, draws.bootstrap)
        errors = self._model.sample_errors(self._values, len(future), draw)
        doubts = self._predictions(future)[2]
        return errors + draws.rng.standard_normal((draws.n_paths, doubts.shape[1])) @ doubts.T

    def fitted_values(self) -> Floats:
        fitted = self._model.predictions(self._values, self._covariates)[0]
        if d := self.order_[1]:  # Nothing predicts the first d values, so they stand as they are.
            first = np.flatnonzero(~np.isnan(self._values))[:d]
            fitted[: first[-1] + 1] = np.interp(range(first[-1] + 1), first, self._values[first])
        return fitted

    def describe(self) -> str:
        name = "ARIMA({},{},{})".format(*self.order_)
        if self._model.constant is not None:
            name += f" with {('mean', 'drift', 'constant')[self.order_[1]]} {self.constant_:.3g}"
        return name + describe_coefficients(getattr(self, "coefficients_", None))
