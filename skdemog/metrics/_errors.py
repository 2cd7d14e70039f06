"""Mean errors of point forecasts."""

from typing import Any

from skdemog._numerics import losses
from skdemog.metrics._cells import By, Observed, Table


def msfe(observed: Table, predicted: Table, *, log: bool | None = None, by: By = None) -> Any:
    """The mean squared forecast error (MSFE) of Hyndman, Booth and Yasmeen (2011, equation 9).

    The mean is over cells, whatever their widths. Missing observations are left out, and in logs
    so are zeros; a forecast of zero or less then has an infinite error.

    Parameters
    ----------
    observed, predicted : DataFrame or Series
        The observations and the forecast are matched by label, and ``predicted`` may hold further
        years. Arrays are matched by position.
    log : bool, optional
        Whether to take errors in logs. By default a table of rates is compared in logs, and a
        Series, such as life expectancy, as it is.
    by : str or list of str, optional
        ``"age"`` and names of row levels, such as ``"year"`` or ``"sex"``, to keep apart.

    Returns
    -------
    float, or Series if ``by`` is given
        The mean squared error.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.metrics import msfe
    >>> observed = pd.Series([80.0, 81.0], index=[2020, 2021])
    >>> msfe(observed, observed + [1, -3])
    5.0
    """
    seen = Observed(observed, log)
    return seen.average(losses.squared_errors(seen.values, seen.match(predicted), seen.log), by)


def rmsfe(observed: Table, predicted: Table, *, log: bool | None = None, by: By = None) -> Any:
    """The root mean squared forecast error (RMSFE) of Shair et al. (2019, equation 5).

    The arguments are those of ``msfe``.

    Examples
    --------
    >>> from skdemog.metrics import rmsfe
    >>> rmsfe([80.0, 81.0], [81.0, 74.0])
    5.0
    """
    return msfe(observed, predicted, log=log, by=by) ** 0.5


def mafe(observed: Table, predicted: Table, *, log: bool | None = None, by: By = None) -> Any:
    """The mean absolute forecast error (MAFE) of Shair et al. (2019, equation 6).

    The arguments are those of ``msfe``.

    Examples
    --------
    >>> from skdemog.metrics import mafe
    >>> mafe([80.0, 81.0], [81.0, 78.0])
    2.0
    """
    seen = Observed(observed, log)
    return seen.average(losses.absolute_errors(seen.values, seen.match(predicted), seen.log), by)


def bias(observed: Table, predicted: Table, *, log: bool | None = None, by: By = None) -> Any:
    """The mean of the forecast less the observation, which is positive if forecasts are too high.

    The arguments are those of ``msfe``.

    Examples
    --------
    >>> from skdemog.metrics import bias
    >>> bias([80.0, 81.0], [81.0, 78.0])
    -1.0
    """
    seen = Observed(observed, log)
    return seen.average(losses.errors(seen.values, seen.match(predicted), seen.log), by)


def mape(observed: Table, predicted: Table, *, log: bool = False, by: By = None) -> Any:
    """The mean absolute percentage error (MAPE) of Bell (1997, equation 5).

    It is the mean of ``100 * |1 - predicted / observed|``. Zero and missing observations are left
    out. The arguments are those of ``msfe``, but the ratio is of the rates themselves unless
    ``log`` is True.

    Examples
    --------
    >>> from skdemog.metrics import mape
    >>> mape([50.0, 100.0], [55.0, 80.0])
    15.0
    """
    seen = Observed(observed, log)
    return seen.average(losses.percentage_errors(seen.values, seen.match(predicted), seen.log), by)
