"""ARIMA with outliers."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.series_forecaster import Series, SeriesFit
from skdemog._data.options import check_choice, check_number
from skdemog._messages.text import year_ranges
from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.kernel import ADDITIVE
from skdemog._numerics.timeseries.outliers import (
    TYPES,
    Events,
    RobustFit,
    critical_value,
    fit_robust,
)
from skdemog.exceptions import InputError
from skdemog.timeseries._auto_arima import ArimaFit, AutoARIMA


class RobustARIMA(AutoARIMA):
    """An automatic ARIMA model that finds outliers, and is not distorted by them.

    Following Chen and Liu (1993), the series is an ARIMA process plus outliers of four types, and
    all are estimated jointly. An ``"additive"`` outlier moves one value, and a ``"level_shift"``
    moves all values from then on. A ``"temporary_change"`` decays by a factor of 0.7 a step, and an
    ``"innovational"`` outlier is a large shock to the process itself. Outliers leave the order, the
    drift and the variance undisturbed. Prediction intervals assume that no more of them will come.

    At the end of a series the types cannot be told apart, so a shock that starts in the last three
    values is taken to be transitory. It counts as additive, as does each later value whose t
    statistic is above 2. Forecasts then start from the values before it, with wider prediction
    intervals. A jump that opposes a persistent outlier among the 8 values before it is taken as the
    end of that outlier, and persists. These rules apply only if ``outlier_types`` has
    ``"additive"``. A series of fewer than 10 values is not searched for outliers.

    Parameters
    ----------
    outlier_types : list of str, default all four
        The types to look for. Hyndman and Ullah (2007) used ``["innovational"]``.
    critical_value : float, optional
        The size of the t statistic that makes an outlier. The default depends on the length (3.8
        for 100 values), so that about one clean series in twenty gets a false one.
    order, max_order, constant, stationary, drift_uncertainty, covariates
        As for ``AutoARIMA``.

    Attributes
    ----------
    outliers_ : DataFrame
        A row for each outlier, by year, with its ``type``, ``size`` and ``t``. An update that keeps
        the parameters keeps these too, and looks for no new ones.
    order_, ar_, ma_, constant_, sigma2_, log_likelihood_, aicc_, coefficients_, forecasters_
        As for ``AutoARIMA``.

    See Also
    --------
    AutoARIMA : The same model with no outliers.
    skdemog.models.HyndmanUllah : Uses this model for its scores by default.

    References
    ----------
    Chen, C. and Liu, L.-M. (1993). Joint estimation of model parameters and outlier effects in time
    series. *Journal of the American Statistical Association*, 88, 284-297.

    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skdemog.timeseries import RobustARIMA
    >>> walk = pd.Series(np.random.default_rng(0).normal(size=60).cumsum(), range(1960, 2020))
    >>> walk[1990] += 10
    >>> RobustARIMA().fit(walk).outliers_["type"].to_dict()
    {1990: 'additive'}
    """

    def __init__(
        self,
        *,
        outlier_types: Collection[str] = TYPES,
        critical_value: float | None = None,
        order: tuple[int, int, int] | None = None,
        max_order: tuple[int, int, int] = (5, 2, 5),
        constant: bool | None = None,
        stationary: bool = False,
        drift_uncertainty: bool = True,
        covariates: Sequence[Any] | None = None,
    ) -> None:
        self.outlier_types = outlier_types
        self.critical_value = critical_value
        super().__init__(
            order=order,
            max_order=max_order,
            constant=constant,
            stationary=stationary,
            drift_uncertainty=drift_uncertainty,
            covariates=covariates,
        )

    def _check_options(self) -> None:
        super()._check_options()
        if self.critical_value is not None:
            check_number("critical_value", self.critical_value, low=0)
        types = self.outlier_types
        if isinstance(types, str) or not isinstance(types, Collection) or len(types) == 0:
            raise InputError(
                f"outlier_types must be a list of one or more of {', '.join(map(repr, TYPES))}; "
                f"got {types!r}."
            )
        for name in types:
            check_choice("Each of outlier_types", name, TYPES)

    def _estimate(self, series: Series) -> SeriesFit:
        self._check_series(series)
        values = series.values
        threshold = self.critical_value or critical_value(int((~np.isnan(values)).sum()))
        types = [k for k, name in enumerate(TYPES) if name in list(self.outlier_types)]
        fit = fit_robust(values, self._scope, series.covariates, types, threshold)
        return _OutlierFit(fit, series, self.drift_uncertainty)

    @property
    def outliers_(self) -> pd.DataFrame:
        """A row for each outlier, by year, with its ``type``, ``size`` and ``t``."""
        fits: list[Any] = self._fitted.fits if self.is_fitted else []
        if len(fits) != 1:
            raise AttributeError(
                "outliers_ exists after a fit to one series; for several, see forecasters_."
            )
        return fits[0].outliers()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"order": (0, 1, 0), "outlier_types": ("additive",), "critical_value": 3.0}]


class _OutlierFit(ArimaFit):
    def __init__(self, fit: RobustFit, series: Series, uncertain: bool) -> None:
        self._events, self._sizes, self._t_values = fit.events, fit.sizes, fit.t_values
        self._labels = series.labels
        super().__init__(fit.model, series, uncertain)

    @property
    def _years_hit(self) -> pd.Index:
        return self._labels[self._events.times]

    def outliers(self) -> pd.DataFrame:
        names = np.array(TYPES)[self._events.types]
        columns = {"type": names, "size": self._sizes, "t": self._t_values}
        return pd.DataFrame(columns, self._years_hit.copy())

    def update(self, series: Series) -> None:
        if series.labels is not self._labels:
            times = series.labels.get_indexer(self._years_hit)
            self._events, self._labels = Events(times, self._events.types), series.labels
        values, times = series.values, self._events.times
        self._values, self._covariates = values - self._effects(len(values)), series.covariates
        # An additive outlier says nothing of the process, and at the end that widens the bounds.
        self._values[times[self._events.types == ADDITIVE]] = np.nan

    def _effects(self, n: int) -> Floats:
        return self._events.patterns(self._model.process, n) @ self._sizes

    def moments(self, future: Floats) -> tuple[Floats, Floats]:
        mean, variance = super().moments(future)
        return mean + self._effects(len(self._values) + len(future))[-len(future) :], variance

    def fitted_values(self) -> Floats:
        return super().fitted_values() + self._effects(len(self._values))

    def describe(self) -> str:
        years = self._years_hit.unique()
        return super().describe() + (f"; outliers {year_ranges(years)}" if len(years) else "")
