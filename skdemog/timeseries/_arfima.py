"""The long-memory model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skdemog._base.series_forecaster import Series, SeriesFit, SeriesForecaster
from skdemog._data.options import check_flag, check_number
from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.arfima import Arfima, Conditioned, fit_arfima
from skdemog._numerics.timeseries.shocks import shock_source
from skdemog._uncertainty.terms import Draws
from skdemog.exceptions import InputError
from skdemog.timeseries._checks import check_order, require_values


class ARFIMA(SeriesForecaster):
    """A fractionally integrated ARMA model, whose forecasts return slowly to the mean.

    In this stationary ARFIMA(p, d, q) model, ``(1 - B)^d (y - mean)`` is an ARMA(p, q) process,
    where ``B`` is the backshift operator and ``d`` is a fraction (Granger and Joyeux 1980; Hosking
    1981). Its long memory suits the ratios between related populations.

    As in Hyndman, Booth and Yasmeen (2011), a first estimate of ``d`` is used to choose ``p`` and
    ``q`` by a stepwise search on the corrected Akaike information criterion (AICc). All parameters
    are then estimated together. The likelihood and the forecasts are exact, with or without gaps.

    Parameters
    ----------
    d_range : (low, high), default (0, 0.5)
        The range of ``d``, within -0.5 and 0.5. Equal ends fix it.
    order : (p, q), optional
        Fit this order, with no search.
    max_order : (p, q), default (5, 5)
        The limits of the search.
    mean_uncertainty : bool, default True
        Count the error of the estimated mean in variances and paths.

    Attributes
    ----------
    order_ : (p, d, q)
        The order of the fitted model.
    d_ : float
        The fractional difference, which is at most 0.499 in size. In a short series an
        autoregressive term can stand in for ``d``, so measure long memory with ``order=(0, 0)``.
    mean_ : float
        The sample mean.
    ar_, ma_, sigma2_, log_likelihood_, aicc_, forecasters_
        As for ``AutoARIMA``.

    See Also
    --------
    AutoARIMA : With ``stationary=True``, a model whose forecasts return to the mean faster.
    skdemog.models.ProductRatio : Uses this model for the scores of its ratios.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series models and
    fractional differencing. *Journal of Time Series Analysis*, 1, 15-29.

    Hosking, J. (1981). Fractional differencing. *Biometrika*, 68, 165-176.

    Hyndman, R. J., Booth, H. and Yasmeen, F. (2011). Coherent mortality forecasting: the
    product-ratio method with functional time series models. Working paper 01/11, Department of
    Econometrics and Business Statistics, Monash University.

    Examples
    --------
    >>> import numpy as np
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.timeseries import ARFIMA
    >>> rates = load_denmark_mortality().rates[60]
    >>> model = ARFIMA().fit(np.log(rates["male"] / rates["female"]))
    >>> 0 <= model.d_ < 0.5
    True
    """

    def __init__(
        self,
        *,
        d_range: tuple[float, float] = (0, 0.5),
        order: tuple[int, int] | None = None,
        max_order: tuple[int, int] = (5, 5),
        mean_uncertainty: bool = True,
    ) -> None:
        self.d_range = d_range
        self.order = order
        self.max_order = max_order
        self.mean_uncertainty = mean_uncertainty
        super().__init__()

    def _check_options(self) -> None:
        check_flag("mean_uncertainty", self.mean_uncertainty)
        p, q = check_order("max_order", self.max_order, ("p", "q"))
        if self.order is not None:
            p, q = check_order("order", self.order, ("p", "q"))
        self._orders = p, q
        ends = self.d_range
        if not (isinstance(ends, Sequence) or np.ndim(ends) == 1) or len(ends) != 2:
            raise InputError(f"d_range must be two numbers, such as (0, 0.5); got {ends!r}.")
        low = check_number("The start of d_range", ends[0], -0.5, 0.5, "[]")
        check_number("The end of d_range", ends[1], low, 0.5, "[]")

    def _estimate(self, series: Series) -> SeriesFit:
        values, fixed = series.values, self.order is not None
        name = f"ARFIMA of order {self._orders}" if fixed else "ARFIMA"
        require_values(name, values, 3 + fixed * sum(self._orders))
        model = fit_arfima(values, self.d_range, self._orders, fixed)
        return _ArfimaFit(model, series, self.mean_uncertainty)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"d_range": (-0.5, 0.5), "order": (1, 0)}]


class _ArfimaFit(SeriesFit):
    is_stationary = True

    def __init__(self, model: Arfima, series: Series, uncertain: bool) -> None:
        self._model = model
        self.order_ = len(model.ar), model.d, len(model.ma)
        self.d_, self.mean_, self.sigma2_ = model.d, model.mean, model.sigma2
        self.ar_, self.ma_ = -model.ar, model.ma.copy()
        self.log_likelihood_, self.aicc_ = model.log_likelihood, model.aicc
        self.update(series)
        self._residuals = self._known.residuals
        self._mean_error = self._known.mean_variance**0.5 if uncertain else 0.0

    def update(self, series: Series) -> None:
        self._known = Conditioned(self._model, series.values)

    def moments(self, future: Floats) -> tuple[Floats, Floats]:
        mean, variance, on_mean = self._known.forecast(len(future))
        return mean, variance + (self._mean_error * on_mean) ** 2

    def sample_errors(self, future: Floats, draws: Draws) -> Floats:
        draw = shock_source(self._residuals, draws.n_paths, draws.rng, draws.bootstrap)
        errors = self._known.sample_errors(len(future), draw)
        from_mean = self._mean_error * self._known.forecast(len(future))[2]
        return errors + draws.rng.standard_normal((draws.n_paths, 1)) * from_mean

    def fitted_values(self) -> Floats:
        return self._known.fitted_values()

    def describe(self) -> str:
        return "ARFIMA({},{:.2f},{}) with mean {:.3g}".format(*self.order_, self.mean_)
