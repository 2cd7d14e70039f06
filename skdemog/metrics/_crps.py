"""The continuous ranked probability score."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import even_grid
from skdemog._data.checks import read_numbers
from skdemog._data.options import check_probabilities
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few
from skdemog._numerics import losses
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError, Remedy
from skdemog.metrics._cells import By, Observed, Table


def crps(observed: Table, forecast: Any, *, log: bool | None = None, by: By = None) -> Any:
    """The mean continuous ranked probability score (CRPS), where lower is better.

    A cell with the forecast distribution ``F`` and the observation ``y`` scores the integral over
    ``x`` of ``(F(x) - (x >= y)) ** 2`` (Gneiting and Raftery 2007). The true distribution has the
    best expected score, and a forecast with no uncertainty scores its absolute error. In logs, a
    path or a quantile of zero or less scores infinity.

    Parameters
    ----------
    observed : DataFrame or Series
        The values that were observed.
    forecast : DataFrame, Series or distribution
        Sample paths, as from ``simulate`` or a measure of its result, which are scored exactly. It
        may also be the result of ``predict_quantiles``, ``predict_interval`` or ``predict_proba``.
        Quantiles are put in order and joined by pieces of normal distributions on the scale of the
        errors: two are enough if the forecast is normal there, and otherwise give about ten.
    log, by
        As for ``msfe``.

    Returns
    -------
    float, or Series if ``by`` is given
        The mean score.

    References
    ----------
    Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
    estimation. *Journal of the American Statistical Association*, 102(477), 359-378.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.metrics import crps
    >>> rows = pd.MultiIndex.from_product([[0, 1], [2030]], names=["path", "year"])
    >>> crps(pd.Series({2030: 81.0}), pd.Series([80.0, 82.0], rows))
    0.5
    """
    seen = Observed(observed, log)
    is_table = isinstance(forecast, pd.DataFrame | pd.Series)
    if is_table and "path" in forecast.index.names:
        paths = _read_paths(seen, pd.DataFrame(forecast))
        return seen.average(losses.crps_of_paths(seen.values, paths, seen.log), by)
    if not is_table and hasattr(forecast, "ppf") and hasattr(forecast, "quantile"):
        forecast = forecast.quantile(list(losses.CRPS_LEVELS))
    levels, quantiles = read_quantiles(seen, forecast)
    if len(levels) == 1:
        raise InputError(
            f"A distribution needs two or more quantiles; got only the level {levels[0]:g}.",
            Remedy("Ask predict_quantiles for more, as with {}.", alpha=[0.1, 0.3, 0.5, 0.7, 0.9]),
        )
    return seen.average(losses.crps_of_quantiles(seen.values, quantiles, levels, seen.log), by)


def read_quantiles(seen: Observed, table: Any) -> tuple[list[float], Floats]:
    """The ascending levels in a frame of quantiles or intervals, and a layer of cells for each."""
    if not isinstance(table, pd.DataFrame) or table.columns.nlevels not in (2, 3):
        raise InputTypeError(
            "forecast must be sample paths with a row level named 'path', or the result of "
            f"predict_quantiles, predict_interval or predict_proba; got a {type(table).__name__} "
            "that is none of them.",
            Remedy(
                "For a point forecast the continuous ranked probability score is the absolute "
                "error: use mafe."
            ),
        )
    inner = table.columns.get_level_values(1)
    check_probabilities("The second level of the forecast's columns", inner.unique())
    levels = inner.to_numpy(float)
    if table.columns.nlevels == 3:
        levels = 0.5 + np.where(table.columns.get_level_values(2) == "upper", levels, -levels) / 2
    ages, held = table.columns.get_level_values(0), np.unique(levels)
    frames = (table.loc[:, mask].set_axis(ages[mask], axis=1) for mask in levels == held[:, None])
    return held.tolist(), np.array([seen.match(frame, "forecast") for frame in frames])


def _read_paths(seen: Observed, table: pd.DataFrame) -> Floats:
    """Paths by the observed cells. Path numbers may repeat, as in batches that were joined."""
    if table.index.nlevels == 1 or table.empty:
        raise InputError(
            "Sample paths must have rows such as (path, year); got "
            f"{len(table)} rows with the levels {list(table.index.names)}."
        )
    codes, rows = table.index.droplevel("path").factorize()
    rows, counts = rows.set_names(table.index.droplevel("path").names), np.bincount(codes)
    if (short := counts < counts.max()).any():
        raise InputError(
            f"Every year must have the same number of paths, {counts.max()}; there are fewer for "
            f"{first_few(rows[short])}."
        )
    values = read_numbers(table, even_grid(table.columns), "forecast")
    paths = values[np.argsort(codes, kind="stable").reshape(len(rows), -1).T]
    # Labels are matched once, on the cells' own numbers.
    numbers = np.arange(paths[0].size).reshape(paths[0].shape)
    numbered = pd.DataFrame(
        np.where(np.isnan(paths).any(axis=0), np.nan, numbers), rows, table.columns
    )
    places = np.nan_to_num(seen.match(numbered, "forecast")).astype(np.int64)
    return paths.reshape(len(paths), -1)[:, places]
