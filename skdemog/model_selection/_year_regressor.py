"""A forecaster as a scikit-learn regressor on calendar years."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import Tags, check_array, check_consistent_length
from sklearn.utils.validation import check_is_fitted, validate_data

from skdemog._base.callers import is_being_scored, review_tool
from skdemog._data.ages import read_ages
from skdemog._data.panel import match_exposure, read_rows
from skdemog._data.years import read_time
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.metrics._folds import require_later_years
from skdemog.model_selection._adapter import Adapter, clone_forecaster


class YearRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Any forecaster as a multi-output regressor: ``X`` is a column of years, ``y`` the rates.

    It goes wherever scikit-learn's regressors go, such as ``cross_validate`` with the standard
    scoring names. Inside ``TransformedTargetRegressor`` the forecaster sees the transformed
    targets, so for logs choose one that takes any numbers, such as
    ``FunctionalForecaster(scale="passthrough")``.

    Parameters
    ----------
    forecaster : skdemog or sktime forecaster
        The model to wrap.
    ages : list of float, optional
        The lowest age of each column of ``y``; by default its labels. An array with no ``ages``
        counts as an even grid.

    Attributes
    ----------
    forecaster_ : forecaster or None
        The fitted clone. None for one that must know its horizon to be fitted, as a direct
        reduction must: that is fitted anew by each ``predict``.
    n_features_in_ : int
        Always 1.

    Examples
    --------
    >>> from skdemog.model_selection import YearRegressor
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> regressor = YearRegressor(NaiveForecaster("drift"), ages=[60, 65])
    >>> regressor.fit([[2000], [2005], [2010]], [[0.05, 0.09], [0.04, 0.08], [0.03, 0.07]])
    YearRegressor(...)
    >>> regressor.predict([[2020]]).round(2)
    array([[0.01, 0.05]])
    """

    def __init__(self, forecaster: Any, *, ages: Any = None) -> None:
        self.forecaster = forecaster
        self.ages = ages

    def fit(self, X: Any, y: Any, exposure: Any = None) -> Self:
        """Fit the forecaster.

        Parameters
        ----------
        X : array of shape (n_years, 1)
            Calendar years, each once, in any order.
        y : array or DataFrame of shape (n_years, n_ages) or (n_years,)
            The rates, with NaN where one is missing.
        exposure : DataFrame or array, optional
            Person-years. A frame has the row labels of ``y``, or years; an array has its shape.
        """
        model = clone_forecaster(self.forecaster)
        if y is None:
            raise InputError("YearRegressor requires y to be passed, but the target y is None.")
        years = self._read_years(X, reset=True)
        values = check_array(
            y, ensure_2d=False, dtype=np.float64, ensure_all_finite="allow-nan", input_name="y"
        )
        check_consistent_length(years, values)
        (order,) = read_rows(years, "X").positions
        table = values.reshape(len(years), -1)
        rates = pd.DataFrame(table, years, self._columns(y, table.shape[1]))
        if exposure is not None:
            exposure = _label_exposure(exposure, y, rates).iloc[order]
        self._fitted = Adapter(model, rates.iloc[order], exposure)
        self._time = read_time(years[order])
        self._ages = read_ages(rates.columns, quiet=True)
        self._target_shape = values.shape[1:]
        self.forecaster_ = None if self._fitted.is_waiting else self._fitted.model
        return self

    def predict(self, X: Any) -> Floats:
        """Forecasts, or fitted values, for the years in ``X``: an array in the form of ``y``."""
        check_is_fitted(self)
        points = self._time.points_of(self._read_years(X, reset=False))
        if is_being_scored():
            require_later_years(self, self._time.points[-1], points)
        if (early := points < self._time.points[0]).any():
            raise InputError(
                f"X must hold no year before the first that was fitted, {self._time.labels[0]}; "
                f"got {first_few(np.unique(points[early]))}. To cross-validate, use "
                "RollingOriginSplit."
            )
        unique, places = np.unique(points, return_inverse=True)
        rows = self._time.labels_at(unique)
        return self._ages.unsort(self._fitted.predict(rows))[places].reshape(
            -1, *self._target_shape
        )

    def _read_years(self, X: Any, reset: bool) -> pd.Index:
        if isinstance(X, pd.DataFrame) and not all(dtype.kind in "iuf" for dtype in X.dtypes):
            table = validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            table = pd.DataFrame(validate_data(self, X, reset=reset))
        if table.shape[1] != 1:
            raise InputError(
                f"X must be one column of calendar years; got {table.shape[1]} features. The rates "
                "go in y: fit(rates.index.to_frame(), rates)."
            )
        time = read_time(pd.Index(table.iloc[:, 0], name="year"))
        if isinstance(time.labels, pd.PeriodIndex | pd.DatetimeIndex):
            return time.labels
        return pd.Index(time.points, name="year")

    def _columns(self, y: Any, count: int) -> pd.Index:
        if self.ages is not None:
            read_ages(pd.RangeIndex(count), self.ages)
            return pd.Index(self.ages, name="age")
        if isinstance(y, pd.DataFrame):
            return y.columns
        return pd.Index([f"target_{i}" for i in range(count)])

    def __sklearn_tags__(self) -> Tags:
        review_tool(self)
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # It does not try to pass through its data.
        return tags

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for the conformance checks."""
        from skdemog.timeseries import RandomWalk

        return [{"forecaster": RandomWalk()}, {"forecaster": RandomWalk(drift=False)}]


def _label_exposure(exposure: Any, y: Any, rates: pd.DataFrame) -> pd.DataFrame:
    """``exposure`` under the labels of ``rates``, which is ``y`` labelled by year and age."""
    if not isinstance(exposure, pd.DataFrame):
        if np.shape(exposure) != np.shape(y):
            raise InputError(
                f"An array of exposure must have the shape of y, {np.shape(y)}; got "
                f"{np.shape(exposure)}."
            )
        return pd.DataFrame(np.reshape(exposure, rates.shape), rates.index, rates.columns)
    if isinstance(y, pd.DataFrame):
        if exposure.index.equals(y.index):
            exposure = exposure.set_axis(rates.index)
        if exposure.columns.equals(y.columns):
            exposure = exposure.set_axis(rates.columns, axis=1)
    ages = read_ages(rates.columns, quiet=True)
    values = match_exposure(exposure, rates.index, read_time(rates.index), ages)
    return pd.DataFrame(ages.unsort(values), rates.index, rates.columns)
