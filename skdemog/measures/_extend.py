"""Kannisto's extension of death rates to the oldest ages."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.age_labels import OLDEST_AGE
from skdemog._data.ages import AgeGrid
from skdemog._data.options import check_count, check_number
from skdemog._data.panel import match_exposure
from skdemog._data.years import read_time
from skdemog._messages.raising import InputTypeError, warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.life_tables.old_ages import SLOPE_RANGE, Kannisto, fit_kannisto
from skdemog.exceptions import InputError, Remedy
from skdemog.measures._table import RateRows, read_table

# Before this age, death rates do not follow the law.
_YOUNGEST_FITTED = 30


def extend_ages(
    rates: pd.DataFrame | pd.Series,
    exposure: pd.DataFrame | pd.Series | None = None,
    *,
    max_age: int = 110,
    fit_from: float | None = None,
    replace_from: float | None = None,
) -> pd.DataFrame | pd.Series:
    """Extend central death rates to older ages by Kannisto's law, fitted to each row.

    The hazard is ``a exp(b x) / (1 + a exp(b x))`` at age ``x`` [1]_. It is fitted at the groups'
    centres by Poisson likelihood, so zeros and rates above 1 count as data. A slope ``b`` outside
    0.02 to 0.25 is held at that limit, with a warning.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates, as for ``life_table``.
    exposure : DataFrame or Series, optional
        Person-years, matched by label. By default each age is weighted by the row's own survivors.
    max_age : int, default 110
        The lowest age of the result's open group, whose rate is one over the law's life expectancy.
    fit_from : float, optional
        The youngest age in the fit. By default 80, or lower if the fit would then have under 15
        years of age or three groups. Missing rates from this age on are filled in.
    replace_from : float, optional
        The fit stops below this age, and the law replaces every rate from it on. By default only a
        last group labelled as open, such as ``85+``, is replaced. If an open group has a plain
        label, give its age here.

    Returns
    -------
    DataFrame or Series
        The rows of ``rates``, with ages ascending. New groups are as wide as the last closed one.

    References
    ----------
    .. [1] Thatcher, Kannisto and Vaupel (1998). The Force of Mortality at Ages 80 to 120.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.measures import extend_ages
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> extend_ages(rates, exposure, replace_from=95).shape
    (39, 111)
    """
    table = read_table(rates)
    lower = _new_bounds(table.ages, max_age)
    fitted = _fitted_columns(table.ages, max_age, fit_from, replace_from)
    curve = _fit(table, exposure, fitted)
    result = np.full((len(table.rows), len(lower)), np.nan)
    result[:, : fitted.stop] = table.values[:, : fitted.stop]
    oldest, centres = result[:, fitted.start : -1], (lower[:-1] + lower[1:]) / 2
    np.copyto(oldest, curve.hazard(centres[fitted.start :]), where=np.isnan(oldest))
    result[:, -1] = curve.open_rate(max_age)
    return table.per_cell(result, _new_labels(table.ages, lower))


def _new_bounds(ages: AgeGrid, max_age: int) -> Floats:
    check_count("max_age", max_age)
    if not ages.lower[-1] <= max_age <= OLDEST_AGE:
        raise InputError(
            f"must be from the table's last age, {ages.lower[-1]:g}, to {OLDEST_AGE}; got "
            f"{max_age}.",
            Remedy("To shorten a table, use skdemog.preprocessing.collapse_ages.", command_line=""),
            subject="max_age",
        )
    added = np.arange(ages.lower[-1], max_age, ages.widths[-1])
    return np.concatenate([ages.lower[:-1], added, [max_age]])


def _fitted_columns(
    ages: AgeGrid, max_age: int, fit_from: float | None, replace_from: float | None
) -> slice:
    ends = ages.lower + ages.widths
    stop = len(ages) - (ages.open_ended or ends[-1] > max_age)
    if replace_from is not None:
        limit = check_number("replace_from", replace_from, 0)
        stop = min(stop, int(np.searchsorted(ages.lower, limit)))
    if fit_from is None:
        fit_from = min(80, ends[stop - 1] - 15, ages.lower[max(stop - 3, 0)])
        fit_from = max(fit_from, _YOUNGEST_FITTED)
    start = int(np.searchsorted(ages.lower, check_number("fit_from", fit_from, 0, ends="[)")))
    if stop - start < 2 or ages.lower[start] < _YOUNGEST_FITTED:
        raise InputError(
            f"Kannisto's law needs at least two closed age groups, none below age "
            f"{_YOUNGEST_FITTED}, between fit_from and replace_from; got "
            f"{first_few(ages.labels[start:stop]) or 'none'}. Change those, or give older ages."
        )
    return slice(start, stop)


def _fit(table: RateRows, exposure: Any, columns: slice) -> Kannisto:
    known, ages = ~np.isnan(table.values[:, columns]), table.ages
    rates = np.where(known, table.values[:, columns], 0)
    if exposure is None:
        hazard = rates * ages.widths[columns]
        weights = ages.widths[columns] * np.exp(hazard - np.cumsum(hazard, axis=1))
    else:
        weights = _read_exposure(table, exposure)[:, columns]
        if (unweighted := known & np.isnan(weights)).any():
            mask = np.zeros(table.values.shape, dtype=bool)
            mask[:, columns] = unweighted
            warn(f"exposure is missing at {table.cells(mask)}. The fit leaves those rates out.")
    weights = np.where(known & (weights > 0), weights, 0)
    if (no_deaths := (rates * weights).sum(axis=1) == 0).any():
        raise InputError(
            f"Kannisto's law needs deaths at ages {ages.labels[columns][0]} to "
            f"{ages.labels[columns][-1]}, but there are none{table.rows_named(no_deaths)}. Lower "
            "fit_from, or drop those rows."
        )
    curve, limited = fit_kannisto(rates, weights, ages.centres[columns])
    if limited.any():
        warn(
            f"The slope of Kannisto's law is outside {SLOPE_RANGE[0]} to "
            f"{SLOPE_RANGE[1]}{table.rows_named(limited)}, and is held at that limit. A lower "
            "fit_from makes the estimate more stable."
        )
    return curve


def _read_exposure(table: RateRows, exposure: Any) -> Floats:
    if not table.is_series:
        time = read_time(table.rows.get_level_values(-1))
        return match_exposure(exposure, table.rows, time, table.ages)
    if not isinstance(exposure, pd.Series):
        raise InputTypeError(
            f"exposure must be a Series by age, as rates is; got {type(exposure).__name__}. Select "
            "the same year in both."
        )
    row = pd.RangeIndex(1)
    return match_exposure(exposure.to_frame().T.set_axis(row), row, read_time(row), table.ages)


def _new_labels(ages: AgeGrid, lower: Floats) -> pd.Index:
    """The caller's labels for the groups that keep their bounds, then more in the same style."""
    bounds = lower.astype(np.int64).tolist()
    if pd.api.types.is_numeric_dtype(ages.labels.dtype):
        return pd.Index(bounds, dtype=ages.labels.dtype, name=ages.labels.name)
    count = len(ages)
    same_end = len(lower) > count and lower[count] == ages.lower[-1] + ages.widths[-1]
    kept = count if same_end and not ages.open_ended else count - 1
    pairs = zip(bounds[kept:-1], bounds[kept + 1 :], strict=True)
    added = [f"{start}-{end - 1}" if end > start + 1 else str(start) for start, end in pairs]
    return pd.Index([*ages.labels[:kept], *added, f"{bounds[-1]}+"], name=ages.labels.name)
