"""The integrated squared forecast error, as a function and for both frameworks' searches."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_regressor
from sktime.forecasting.base import BaseForecaster

from skdemog._base.sktime_state import BaseForecastingErrorMetric
from skdemog._data.ages import read_ages
from skdemog._data.options import check_choice
from skdemog._numerics.arrays import Floats
from skdemog._numerics.losses import integrated_squared_errors
from skdemog.exceptions import InputError
from skdemog.metrics._cells import Observed, Table
from skdemog.metrics._folds import checks_fold, require_held_out
from skdemog.metrics._held_out import read_fold


def isfe(
    observed: Table,
    predicted: Table,
    *,
    log: bool = True,
    last_width: float | None = None,
    ages: Any = None,
) -> pd.Series:
    """The integrated squared forecast error (ISFE) of each year.

    Hyndman and Ullah (2007, section 4.2) define it as the integral over age of the squared error in
    the log rates, which here is ``sum(width * (log(predicted) - log(observed)) ** 2)``. Zero and
    missing observations are left out of the sum, and a year with no other is NaN.

    Parameters
    ----------
    observed, predicted : DataFrame
        Rates by year and age, matched by label. ``predicted`` may hold further years.
    log : bool, default True
        If False, errors are in the values as given, and zeros count.
    last_width : float, optional
        The width of the last age group; by default that of the group before it.
    ages : list of float, optional
        The lowest age of each column, for arrays.

    Returns
    -------
    Series
        The error of each row of ``observed``, and so of each horizon.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skdemog.metrics import isfe
    >>> observed = pd.DataFrame(0.01, index=[2020, 2021], columns=[60, 65, 70])
    >>> isfe(observed, observed * np.exp([[0.1], [0.2]])).round(2).to_dict()
    {2020: 0.15, 2021: 0.6}
    """
    seen = Observed(observed, log, ages)
    return pd.Series(_integrate(seen, predicted, last_width), seen.rows, name="isfe")


@checks_fold
def isfe_scorer(
    estimator: Any, X: Any, y: Any = None, *, log: bool = True, last_width: float | None = None
) -> float:
    """A scorer for scikit-learn's searches, by the integrated squared forecast error (ISFE).

    Pass it as ``scoring=``. It gives minus the ISFE, summed over a fold's horizons. The mean over
    the folds of ``RollingOriginSplit`` is proportional to the criterion of Hyndman and Ullah (2007,
    section 4.2). The groups of a panel are summed too. A fold that does not test after all its
    training years, or leaves out a group, stops the whole search.

    Parameters
    ----------
    estimator : fitted forecaster, or fitted regressor on years
        The model to score.
    X : DataFrame
        The held-out rates; for a regressor, the held-out years.
    y : DataFrame, optional
        The held-out exposure, used only to leave out cells where it is zero, and any covariates,
        whose true future the forecast is then given. For a regressor, the held-out rates.
    log, last_width
        As for ``isfe``. Set them with ``functools.partial(isfe_scorer, log=False)``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.metrics import isfe_scorer
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> rates = pd.DataFrame({60: [0.03, 0.02, 0.01]}, index=[2019, 2020, 2021])
    >>> round(isfe_scorer(NaiveForecaster().fit(rates.loc[:2020]), rates.loc[2021:]), 3)
    -0.48
    """
    if not isinstance(estimator, BaseForecaster) and is_regressor(estimator):
        seen = Observed(y, log, _ages_of(estimator))
        predicted = estimator.predict(X)
    else:
        seen, horizon, scenario = read_fold(estimator, X, y, log)
        predicted = estimator.predict(horizon, **scenario)
    return -float(np.nansum(_integrate(seen, predicted, last_width)))


class IntegratedSquaredError(BaseForecastingErrorMetric):
    """The integrated squared forecast error (ISFE), for sktime's evaluation and searches.

    Pass it as ``scoring=``. It sums the ISFE over horizons and groups. It is minus ``isfe_scorer``,
    so the two frameworks choose the same model. Forecasts are matched to observations by label.
    Where sktime's own metrics take a mean, this one takes a sum.

    Parameters
    ----------
    log, last_width
        As for ``isfe``.
    by_index : bool, default False
        Whether a call gives each year's ISFE, as ``evaluate_by_index`` does.
    multioutput : {"uniform_average", "raw_values"} or list of float, default "uniform_average"
        The default gives the sum over ages, and ``"raw_values"`` gives each age's part of that sum.
        A list gives each column's part a weight.
    multilevel : {"uniform_average", "uniform_average_time", "raw_values"}
        ``"raw_values"`` keeps the groups of a panel apart. By default, and with the second, they
        are summed.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skdemog.metrics import IntegratedSquaredError
    >>> observed = pd.DataFrame(0.01, index=[2020, 2021], columns=[60, 65, 70])
    >>> print(IntegratedSquaredError()(observed, observed * np.exp(0.1)).round(2))
    0.3
    """

    _tags = {
        "authors": "skdemog developers",
        "maintainers": "skdemog developers",
        "inner_implements_multilevel": True,
    }

    def __init__(
        self,
        *,
        log: bool = True,
        last_width: float | None = None,
        by_index: bool = False,
        multioutput: Any = "uniform_average",
        multilevel: str = "uniform_average",
    ) -> None:
        self.log = log
        self.last_width = last_width
        super().__init__(multioutput=multioutput, multilevel=multilevel, by_index=by_index)

    def evaluate(self, y_true: Table, y_pred: Table, **kwargs: Any) -> Any:
        """The sum over all rows, each times its ``sample_weight`` if that is given.

        It is a number, an array by age, or, with ``multilevel="raw_values"``, a frame by group.
        """
        errors = self._by_row(y_true, y_pred, kwargs)
        if self.multilevel != "raw_values":
            return errors.sum().to_numpy() if errors.ndim == 2 else errors.sum()
        if groups := list(range(errors.index.nlevels - 1)):
            return pd.DataFrame(errors).groupby(level=groups, sort=False, observed=True).sum()
        return pd.DataFrame(errors).sum().to_frame().T

    def evaluate_by_index(self, y_true: Table, y_pred: Table, **kwargs: Any) -> Any:
        """The ISFE of each year: a Series, or a frame by age."""
        errors = self._by_row(y_true, y_pred, kwargs)
        if self.multilevel == "raw_values":
            return errors
        return errors.groupby(level=-1).sum(min_count=1)

    def _by_row(self, y_true: Table, y_pred: Table, options: dict[str, Any]) -> Any:
        levels = ("uniform_average", "uniform_average_time", "raw_values")
        check_choice("multilevel", self.multilevel, levels)
        require_held_out(y_true, options.get("y_train"))
        seen = Observed(y_true, self.log)
        parts = _integrate(seen, y_pred, self.last_width, by_age=True)
        errors = pd.DataFrame(seen.ages.unsort(parts), seen.rows, seen.ages.columns)
        if (weights := options.get("sample_weight")) is not None:
            errors = errors.mul(weights(y_true, y_pred) if callable(weights) else weights, axis=0)
        if not isinstance(self.multioutput, str):
            errors = errors * _column_weights(self.multioutput, errors.shape[1])
        else:
            check_choice("multioutput", self.multioutput, ("uniform_average", "raw_values"))
            if self.multioutput == "raw_values":
                return errors
        return errors.sum(axis=1, min_count=1).rename("isfe")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks, some of whose data are negative."""
        return [{"log": False}, {"log": False, "last_width": 2}]


def _column_weights(given: Any, count: int) -> Floats:
    weights = np.asarray(given, dtype=float)
    if weights.shape != (count,) or not (weights >= 0).all():
        raise InputError(
            f"must have a weight of 0 or more for each of the {count} columns; got {given!r}.",
            subject="multioutput",
        )
    return weights


def _integrate(
    seen: Observed, predicted: Table, last_width: float | None, by_age: bool = False
) -> Floats:
    if not seen.ages.is_age and len(seen.ages) > 1:
        read_ages(seen.ages.columns)  # Warns that the widths are those of an even grid.
    arrays = seen.values, seen.match(predicted), seen.ages.with_last_width(last_width).widths
    observed, forecast, widths = (array[..., None] for array in arrays) if by_age else arrays
    return integrated_squared_errors(observed, forecast, widths, seen.log)


def _ages_of(regressor: Any) -> Any:
    """The ``ages`` of a ``YearRegressor``, wherever it is nested."""
    options = regressor.get_params(deep=True)
    return next((value for name, value in options.items() if name.split("__")[-1] == "ages"), None)
