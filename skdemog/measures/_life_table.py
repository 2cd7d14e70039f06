"""Life tables and life expectancy."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_number
from skdemog._numerics.life_tables.columns import first_expectancy, table_columns
from skdemog.exceptions import InputError
from skdemog.measures._closing import read_rules, usable_rates
from skdemog.measures._table import read_table


def life_table(
    rates: pd.DataFrame | pd.Series,
    sex: str | None = None,
    *,
    radix: float = 100_000,
    infant_rule: str = "andreev-kingkade",
    last_width: float | None = None,
) -> pd.DataFrame:
    """A life table for each row of central death rates.

    A group of width ``n`` and rate ``m``, whose dead lived ``a`` years in it, has the death
    probability ``q = n m / (1 + (n - a) m)`` [1]_. For single ages ``a`` is 1/2, and at age 0 it
    follows ``infant_rule``. It is ``n / 5`` for a wider group from birth, and 1.5 for ages 1-4.
    Other wide groups take Reed and Merrell's ``q = 1 - exp(-n m - 0.008 n^3 m^2)``. No rate,
    however high, gives a probability above 1. Those who reach the open group live ``1 / m`` years.

    A missing rate below age 90 is an error. One from age 90, or a zero in the open group, continues
    the last positive rate, rising by 10% a year of age up to 1. An open group from age 80 up is
    given at least a tenth of the row's highest rate (or 0.1, if that is less). Each change comes
    with a warning, as does a table that closes implausibly early.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates, or deaths per person-year, with a column for each age group, of any
        widths and from any age. The rows may be years, ``(group, year)`` or sample paths; for
        cohort tables, pass the result of ``cohort_rates``. A Series is one row.
    sex : {"female", "male", "total"}, optional
        The sex chooses the infant formula, for all rows. By default it is read from a row level
        whose labels are sexes; without one, the two formulas are averaged.
    radix : float, default 100_000
        The number alive at the first age.
    infant_rule : {"andreev-kingkade", "coale-demeny"}, default "andreev-kingkade"
        The first is the Human Mortality Database's [2]_, and the second that of R's demography.
    last_width : float, optional
        Close the last group at this width. The table ends there, so ``Tx`` and ``ex`` count only
        the years lived before its end. By default the last group is open.

    Returns
    -------
    DataFrame
        The rows of ``rates`` with a further level, ``age``, ascending. The columns are ``mx`` (the
        rate used), ``qx`` (death probability), ``ax`` (years lived in the group by those who die in
        it), ``lx`` (survivors), ``dx`` (deaths), ``Lx`` (years lived in the group), ``Tx`` (years
        lived from its start on) and ``ex`` (life expectancy).

    References
    ----------
    .. [1] Preston, Heuveline and Guillot (2001). Demography: Measuring and Modeling Population
       Processes, chapter 3.
    .. [2] Andreev and Kingkade (2015). Average age at death in infancy and infant mortality level.
       Demographic Research 33, 363-390.

    Examples
    --------
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.measures import life_table
    >>> table = life_table(load_usa_mortality().rates)
    >>> table.loc[("female", 2019, 65), ["lx", "ex"]].round(1).tolist()
    [87818.2, 20.9]
    """
    radix = check_number("radix", radix, 0)
    table = read_table(rates)
    rules = read_rules(table, sex, infant_rule, last_width)
    columns = table_columns(usable_rates(table, rules), rules, radix)
    ages = table.ages.labels.rename("age")
    index = ages if table.is_series else _each_row_by_age(table.rows, ages)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


def life_expectancy(
    rates: pd.DataFrame | pd.Series,
    age: Any = 0,
    sex: str | None = None,
    *,
    infant_rule: str = "andreev-kingkade",
    last_width: float | None = None,
) -> pd.Series | pd.DataFrame | float:
    """Life expectancy: the years that remain, on average, to a person of an exact age.

    This is the column ``ex`` of ``life_table``, which gives the formulas and the rules for the
    oldest ages. Rates below ``age`` may be missing.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates. They may be observed or forecast, a panel, sample paths or the result
        of ``cohort_rates``. A Series is one row.
    age : number or list of numbers, default 0
        The lowest age of one of the groups.
    sex : {"female", "male", "total"}, optional
        The sex chooses the infant formula, for all rows. By default it is read from a row level
        whose labels are sexes; without one, the two formulas are averaged.
    infant_rule : {"andreev-kingkade", "coale-demeny"}, default "andreev-kingkade"
        The first is the Human Mortality Database's, and the second that of R's demography.
    last_width : float, optional
        Close the last group at this width, and count only the years lived before its end. By
        default the last group is open.

    Returns
    -------
    Series
        A value for each row of ``rates``, or a float if ``rates`` is a Series. A list of ages adds
        an axis, with an entry for each.

    Examples
    --------
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.measures import life_expectancy
    >>> rates = load_usa_mortality(sex="female").rates
    >>> life_expectancy(rates, age=[0, 65], sex="female").loc[2019].round(1).tolist()
    [81.5, 20.9]
    """
    table = read_table(rates)
    rules = read_rules(table, sex, infant_rule, last_width)
    ages = [age] if np.ndim(age) == 0 else list(age)
    if not ages:
        raise InputError(f"age must be an age or a list of at least one; got {age!r}.")
    columns = [table.column_of(one) for one in ages]
    values = usable_rates(table, rules, slice(min(columns), None))
    years = [first_expectancy(values[:, j:], rules.take(slice(j, None))) for j in columns]
    if np.ndim(age) == 0:
        return table.per_row(years[0], "life_expectancy")
    return table.per_cell(np.column_stack(years), pd.Index(ages, name="age"))


def _each_row_by_age(rows: pd.Index, ages: pd.Index) -> pd.MultiIndex:
    outer = rows if isinstance(rows, pd.MultiIndex) else pd.MultiIndex.from_arrays([rows])
    codes = [np.repeat(code, len(ages)) for code in outer.codes]
    return pd.MultiIndex(
        levels=[*outer.levels, ages],
        codes=[*codes, np.tile(np.arange(len(ages)), len(rows))],
        names=[*outer.names, ages.name],
    )
