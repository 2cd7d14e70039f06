"""Rates by year of birth, from the diagonals of history and forecast."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.checks import require_frame
from skdemog._data.options import check_count
from skdemog._data.panel import read_rows, with_level_order
from skdemog._data.years import time_step
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, show, year_ranges
from skdemog._numerics.arrays import Floats, Ints
from skdemog.exceptions import InputError
from skdemog.measures._table import RateRows, read_table


class _Source(NamedTuple):
    """A table whose rows are split into a key (any path and group) and a year."""

    table: RateRows
    keys: pd.Index | None
    codes: Ints
    years: Ints


class _Calendar(NamedTuple):
    """History and forecast joined."""

    keys: pd.Index | None
    first_year: int
    rows: Ints
    """Keys by calendar years: the row of ``values``, or -1 if there is none."""
    values: Floats
    last_observed: Ints
    """For each key."""


def cohort_rates(
    rates: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    *,
    cohorts: Any = None,
    age: Any = None,
) -> pd.DataFrame:
    """The rates that each birth cohort meets as it ages, for use in any other measure.

    The cohort of year ``c`` takes its rate at age ``x`` from year ``c + x``. In a group of several
    ages it takes the mean over the years that it spends there; the last group is as wide as the one
    before it. If ``rates`` has a row every five years, each row stands for five years from its own.

    Parameters
    ----------
    rates : DataFrame
        Central death rates or fertility rates, with rows ``year`` or ``(group, year)``. Missing
        cells stay missing.
    forecast : DataFrame, optional
        Later years with the same ages and groups, from ``predict`` or ``simulate``. Every path
        shares the history. A year that both have is taken from ``rates``, with a warning.
    cohorts : int or list of int, optional
        Years of birth. If the data do not cover one, the error gives the horizon that it needs. By
        default, every cohort that they cover from ``age`` to the last age.
    age : number, optional
        The youngest age wanted, such as 65 for a pension. By default the table's first.

    Returns
    -------
    DataFrame
        Rates at ages from ``age`` on, ascending. The rows are those of ``forecast``, or else of
        ``rates``, with ``cohort`` in place of the year.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility
    >>> from skdemog.measures import cohort_rates, total_fertility_rate
    >>> completed = total_fertility_rate(cohort_rates(load_australia_fertility().rates))
    >>> completed.index[[0, -1]].tolist()
    [1935, 1972]
    """
    history = _read_source(rates, "rates")
    calendar = _join(history, None if forecast is None else _read_source(forecast, "forecast"))
    grid = history.table.ages
    first = 0 if age is None else history.table.column_of(age)
    lower, widths = (bounds[first:].astype(np.int64) for bounds in (grid.lower, grid.widths))
    keys, born = _choose_cohorts(calendar, cohorts, lower[0], lower[-1] + widths[-1] - 1)
    result = np.zeros((len(lower), len(born)))
    for j, (start, width) in enumerate(zip(lower, widths, strict=True)):
        for exact_age in range(start, start + width):
            rows = calendar.rows[keys, born + exact_age - calendar.first_year]
            result[j] += calendar.values[rows, first + j]
        result[j] /= width
    index = pd.Index(born, name="cohort")
    if calendar.keys is not None:
        outer = calendar.keys[keys]
        index = pd.MultiIndex.from_arrays(
            [*(outer.get_level_values(i) for i in range(outer.nlevels)), index]
        )
    return pd.DataFrame(result.T, index, grid.labels[first:], copy=False)


def _read_source(frame: Any, name: str) -> _Source:
    require_frame(frame, name)
    table, rows = read_table(frame, name), read_rows(frame.index, name)
    labels, years = rows.time.labels, rows.time.points
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex) and (labels.year != years).any():
        raise InputError(
            f"Cohorts need a row a year, but {name} has the rows {first_few(labels)}. Pool them "
            "into calendar years."
        )
    codes = np.zeros(len(frame), dtype=np.int64)
    if rows.groups is not None:
        codes = rows.groups.get_indexer(frame.index.droplevel(-1))
    return _Source(table, rows.groups, codes, years)


def _join(history: _Source, future: _Source | None) -> _Calendar:
    step = time_step(history.years)
    years = history.years if future is None else np.append(history.years, future.years)
    first_year, span = int(years.min()), int(np.ptp(years)) + step
    rows, values, keys = _place(history, first_year, span), history.table.values, history.keys
    if future is not None:
        history.table.ages.require_same(future.table.ages, "forecast", "rates")
        rows, keys = rows[_match_groups(history.keys, future.keys)], future.keys
    last_observed = first_year + span - 1 - (rows[:, ::-1] >= 0).argmax(axis=1)
    if future is not None:
        ahead = _place(future, first_year, span)
        if (both := ((rows >= 0) & (ahead >= 0)).any(axis=0)).any():
            overlap = year_ranges(first_year + np.flatnonzero(both))
            warn(f"rates and forecast both have {overlap}. Those years are taken from rates.")
        rows = np.where((rows < 0) & (ahead >= 0), ahead + len(values), rows)
        values = np.concatenate([values, future.table.values])
    for _ in range(step - 1):
        rows[:, 1:] = np.where(rows[:, 1:] < 0, rows[:, :-1], rows[:, 1:])
    return _Calendar(keys, first_year, rows, values, last_observed)


def _place(source: _Source, first_year: int, span: int) -> Ints:
    rows = np.full((source.codes.max() + 1, span), -1)
    rows[source.codes, source.years - first_year] = np.arange(len(source.codes))
    return rows


def _match_groups(observed: pd.Index | None, keys: pd.Index | None) -> Ints:
    """For each of the forecast's keys, the position of its group among the observed ones."""
    count, names = 1 if keys is None else len(keys), [] if observed is None else observed.names
    if keys is not None and "path" in keys.names and "path" not in names:
        keys = keys.droplevel("path") if keys.nlevels > 1 else None
    if observed is None and keys is None:
        return np.zeros(count, dtype=np.int64)
    if observed is None or keys is None or observed.nlevels != keys.nlevels:
        raise InputError(
            f"forecast must have the group levels of rates, {list(names)}, with or without 'path'; "
            f"got {[] if keys is None else list(keys.names)}. Select the same groups in both."
        )
    keys = with_level_order(keys, observed)
    found = observed.get_indexer(keys)
    lone = [*keys[found < 0].unique(), *observed[~observed.isin(keys)]]
    if lone:
        raise InputError(
            f"rates and forecast must have the same groups, but only one has {first_few(lone)}. "
            "Select the same groups in both."
        )
    return found


def _choose_cohorts(
    calendar: _Calendar, cohorts: Any, youngest: int, oldest: int
) -> tuple[Ints, Ints]:
    """The key and the year of birth of each row of the result."""
    known = calendar.rows >= 0
    span = known.shape[1]
    if cohorts is None:
        born = calendar.first_year - youngest + np.arange(span)
    else:
        listed = [cohorts] if np.ndim(cohorts) == 0 else list(cohorts)
        born = np.array([check_count("cohorts", year, -10_000) for year in listed], dtype=np.int64)
        if not listed or len(set(listed)) < len(listed):
            raise InputError(f"cohorts must hold one or more distinct years; got {cohorts!r}.")
    before = np.column_stack([np.zeros(len(known), dtype=np.int64), known.cumsum(axis=1)])
    start, end = (np.clip(born + x - calendar.first_year, 0, span) for x in (youngest, oldest + 1))
    covered = before[:, end] - before[:, start] == oldest + 1 - youngest
    if cohorts is not None and not covered.all():
        key = int((~covered).any(axis=1).argmax())
        raise InputError(_shortfall(calendar, key, born[~covered[key]], youngest, oldest))
    if not covered.any(axis=1).all():
        key = int(covered.any(axis=1).argmin())
        earliest = born[[known[key].argmax()]]
        reason = _shortfall(calendar, key, earliest, youngest, oldest)
        raise InputError(f"The data cover no cohort from age {youngest} to {oldest}. {reason}")
    keys, columns = np.nonzero(covered)
    return keys, born[columns]


def _shortfall(calendar: _Calendar, key: int, born: Ints, youngest: int, oldest: int) -> str:
    """Why the data of one key do not cover the cohorts ``born``, and what would."""
    years = calendar.first_year + np.flatnonzero(calendar.rows[key] >= 0)
    data = "the data" if calendar.keys is None else f"the data of {show(calendar.keys[key])}"
    eldest, latest = born.min(), born.max()
    if eldest + youngest < years[0]:
        way_out = f"Ask for cohorts from {years[0] - youngest}"
        if years[0] - eldest <= oldest:
            way_out += f", or start at a later age, such as age={years[0] - eldest}"
        return (
            f"The cohort of {eldest} was aged {youngest} in {eldest + youngest}, but {data} begin "
            f"in {years[0]}. {way_out}."
        )
    if latest + oldest > years[-1]:
        origin = calendar.last_observed[key]
        horizon = latest + oldest - origin
        return (
            f"The cohort of {latest} is aged {oldest} in {latest + oldest}, but {data} end in "
            f"{years[-1]}. It needs a horizon of {horizon} years after {origin}: pass "
            f"model.predict({horizon}) or model.simulate({horizon}) as forecast."
        )
    lacking = np.setdiff1d(np.arange(eldest + youngest, eldest + oldest + 1), years)
    return (
        f"The cohort of {eldest} needs every year from {eldest + youngest} to {eldest + oldest}, "
        f"but {data} lack {year_ranges(lacking)}. Add them: model.predict gives fitted rates for "
        "past years too."
    )
