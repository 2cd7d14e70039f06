"""The size and the age structure of a population."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.checks import check_not_negative
from skdemog._data.options import check_choice
from skdemog._data.sex import find_sex_level, parse_sex
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError, Remedy
from skdemog.measures._table import RateRows, read_table

Levels = str | Sequence[str] | None


def total_population(
    people: pd.DataFrame | pd.Series, bands: Sequence[int] | None = None, *, over: Levels = "sex"
) -> pd.Series | pd.DataFrame | float:
    """The number of people, in all or by band of ages.

    Parameters
    ----------
    people : DataFrame or Series
        The numbers of people, with a column for each age group, of which the last is open. The rows
        may be years, ``(sex, year)``, regions or sample paths. A Series is one row. A missing
        number is an error. Deaths and net migrants, which may be negative, are summed in the same
        way.
    bands : list of int, optional
        The first age of each band, ascending; the last band is open. ``[0, 20, 65]`` gives the
        columns ``0-19``, ``20-64`` and ``65+``, and ``[80]`` gives ``80+`` alone.
    over : str, list of str or None, default "sex"
        The row levels to sum over, path by path. By default the sexes, if the rows have them;
        ``["region", "sex"]`` gives the whole country, and None keeps every row.

    Returns
    -------
    Series, or DataFrame if there are ``bands``
        The totals, with the other row labels of ``people``. One row gives a float or a Series.

    Examples
    --------
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.measures import total_population
    >>> total_population(load_norway().population, [0, 20, 65]).loc[2024].to_dict()
    {'0-19': 1244282.0, '20-64': 3269753.0, '65+': 1036168.0}
    """
    table = read_counts(people, signed=True)
    if bands is None:
        total = _summed(table, table.values.sum(axis=1, keepdims=True), over)
        return total.per_row(total.values[:, 0], "total_population")
    starts = [table.column_of(age, "bands") for age in np.ravel(bands).tolist()]
    if not starts or (np.diff(starts) <= 0).any():
        raise InputError(
            f"must be the first age of each band, ascending, such as [0, 20, 65]; got {bands!r}.",
            subject="bands",
        )
    ages = table.ages.lower[starts]
    names = [f"{a:g}" if b == a + 1 else f"{a:g}-{b - 1:g}" for a, b in pairwise(ages)]
    total = _summed(table, np.add.reduceat(table.values, starts, axis=1), over)
    return total.per_cell(total.values, pd.Index([*names, f"{ages[-1]:g}+"], name="ages"))


def dependency_ratio(
    people: pd.DataFrame | pd.Series,
    dependants: str = "total",
    *,
    working_ages: tuple[int, int] = (15, 64),
    over: Levels = "sex",
) -> pd.Series | float:
    """The dependency ratio: the children and old people for each person of working age.

    Parameters
    ----------
    people, over
        As for ``total_population``. The ages must start at 0, unless only the old are counted.
    dependants : {"total", "child", "old_age"}, default "total"
        Count those below the working ages, those above them, or both.
    working_ages : (int, int), default (15, 64)
        The first and the last age of work, in completed years.

    Returns
    -------
    Series
        A ratio, such as 0.55; offices print it times 100. It is NaN, with a warning, where nobody
        is of working age. One row gives a float.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import dependency_ratio
    >>> dependency_ratio(pd.Series({0: 20, 15: 60, 65: 15}), "old_age")
    0.25
    """
    check_choice("dependants", dependants, ("total", "child", "old_age"))
    table = read_counts(people)
    if dependants != "old_age":
        _require_all_ages(table)
    lower, ends = table.ages.lower, np.ravel(working_ages)
    are_ages = ends.dtype.kind in "iuf" and len(ends) == 2 and ends[0] <= ends[1]
    if not (are_ages and np.isin(ends + np.array([0, 1]), lower).all()):
        raise InputError(
            "must be a first and a last age, such as (20, 64), at which age groups begin and end; "
            f"got {working_ages!r}, for groups that begin at {first_few(table.ages.labels)} up to "
            f"{lower[-1]:g}.",
            subject="working_ages",
        )
    parts = np.split(table.values, np.searchsorted(lower, ends + np.array([0, 1])), axis=1)
    total = _summed(table, np.column_stack([part.sum(axis=1) for part in parts]), over)
    young, working, old = total.values.T
    if (nobody := working == 0).any():
        warn(f"Nobody is of working age{total.rows_named(nobody)}, so the ratio is NaN.")
    counted = young * (dependants != "old_age") + old * (dependants != "child")
    name = "dependency_ratio" if dependants == "total" else f"{dependants}_dependency_ratio"
    return total.per_row(counted / np.where(nobody, np.nan, working), name)


def median_age(people: pd.DataFrame | pd.Series, *, over: Levels = "sex") -> pd.Series | float:
    """The exact age that half of the people are under, if they are spread evenly in each group.

    Parameters
    ----------
    people, over
        As for ``total_population``. The ages must start at 0.

    Returns
    -------
    Series
        The median age of each row. It is NaN, with a warning, where there is nobody or the median
        is in the open age group. One row gives a float.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import median_age
    >>> median_age(pd.Series({0: 30, 20: 40, 60: 30}))
    40.0
    """
    table = read_counts(people)
    _require_all_ages(table)
    total, ages = _summed(table, table.values, over), table.ages
    under = total.values.cumsum(axis=1)
    half, rows = under[:, -1] / 2, np.arange(len(under))
    group = (under < half[:, None]).sum(axis=1)
    if (unknown := (half == 0) | (group == len(ages) - 1)).any():
        warn(
            f"There is nobody, or most are in the open age group{total.rows_named(unknown)}, so "
            "the median age is NaN."
        )
    above = (under[rows, group] - half) / np.where(unknown, np.nan, total.values[rows, group])
    return total.per_row(ages.lower[group] + (1 - above) * ages.widths[group], "median_age")


def read_counts(people: Any, *, signed: bool = False) -> RateRows:
    """Check numbers of people by age, which may be negative if they are ``signed``."""
    table = read_table(people, "people", as_rates=False)
    if not signed:
        check_not_negative(table.values, table.rows, table.ages, "people")
    if (missing := np.isnan(table.values)).any():
        raise InputError(
            f"A sum over ages needs every number, but one is missing at {table.cells(missing)}.",
            Remedy("Drop those rows, or if there is nobody, use .fillna(0)."),
        )
    return table


def _require_all_ages(table: RateRows) -> None:
    if table.ages.lower[0] != 0:
        raise InputError(
            f"people must have every age from 0, but the first is {table.ages.labels[0]}.",
            Remedy("Give the whole population."),
        )


def _summed(table: RateRows, values: Floats, over: Levels) -> RateRows:
    """``values``, which have the rows of ``table``, summed over some of its row levels."""
    rows = table.rows
    levels = [] if table.is_series else _levels(rows, over)
    if not levels:
        return replace(table, values=values)
    sex = find_sex_level(rows)
    if sex in levels and len(sexes := rows.unique(sex)) > 1 and "total" in map(parse_sex, sexes):
        raise InputError(
            f"A sum over the sexes would count everybody twice: the rows have {first_few(sexes)}.",
            Remedy("Drop the total, or keep every row with {}.", over=None),
        )
    kept = [level for level in range(rows.nlevels) if level not in levels]
    if not kept:
        return RateRows(values.sum(axis=0)[None], pd.Index([None]), table.ages, True)
    groups = pd.DataFrame(values, rows, copy=False).groupby(level=kept, sort=False, dropna=False)
    sums, sizes = groups.sum(), groups.size()
    if rows.has_duplicates:
        raise InputError(
            f"people must have one row for each label, but has duplicates of "
            f"{first_few(rows[rows.duplicated()].unique())}.",
            Remedy("Drop the repeats. For batches of paths, measure each and join the results."),
        )
    if len(short := sizes.index[sizes < sizes.max()]):
        raise InputError(
            f"Every sum must be over the same groups, but {first_few(short)} has fewer.",
            Remedy("Drop those rows, or keep every row with {}.", over=None),
        )
    return replace(table, values=sums.to_numpy(), rows=sums.index)


def _levels(rows: pd.Index, over: Levels) -> list[int]:
    names = [] if over is None else [over] if isinstance(over, str) else list(over)
    levels = []
    for name in names:
        if name == "sex":
            levels += [level for level in [find_sex_level(rows)] if level is not None]
        elif name in rows.names and name != "path":
            levels.append(rows.names.index(name))
        else:
            raise InputError(
                f"must be row levels other than the path, among {list(rows.names)}; got {name!r}.",
                subject="over",
            )
    return levels
