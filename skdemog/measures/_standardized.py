"""The age-standardised death rate."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._messages.explained import Remedy
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats
from skdemog._numerics.life_tables.standards import standard_population
from skdemog.exceptions import InputError
from skdemog.measures._table import FILL_GAPS, RateRows, read_table


def standardized_rate(
    rates: pd.DataFrame | pd.Series,
    standard: pd.Series | None = None,
    *,
    last_width: float | None = None,
) -> pd.Series | float:
    """The age-standardised death rate: the crude rate of a standard population at these rates.

    This is the usual summary of one cause of death, which has no life expectancy of its own.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates, as for ``life_table``. A missing rate is an error, unless the standard
        has nobody of that age.
    standard : Series, optional
        People by age, in the groups of ``rates``. By default the European Standard Population of
        2013 [1]_, over the ages that ``rates`` covers. Its people are spread evenly within its
        five-year groups, and those of 95 and over across the ages 95 to 99.
    last_width : float, optional
        Close the last group at this width. By default it is open.

    Returns
    -------
    Series
        Deaths per person-year, with the row labels of ``rates``; a float if ``rates`` is a Series.

    References
    ----------
    .. [1] Eurostat (2013). Revision of the European Standard Population.

    Examples
    --------
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.measures import standardized_rate
    >>> round(100_000 * standardized_rate(load_norway().mortality.rates.loc[("female", 2023)]))
    756
    """
    table = read_table(rates)
    weights = _weights(table, standard, last_width)
    if not weights.sum() > 0:
        raise InputError(
            "The standard population has nobody at the ages of the rates.",
            Remedy(
                "Pass a standard population that has people at those ages, as standard.",
                command_line="",
            ),
        )
    if (missing := np.isnan(table.values) & (weights > 0)).any():
        raise InputError(
            f"A sum over ages needs every rate, but one is missing at {table.cells(missing)}.",
            FILL_GAPS,
        )
    used = weights > 0
    return table.per_row(table.values[:, used] @ weights[used] / weights.sum(), "standardized_rate")


def _weights(table: RateRows, standard: Any, last_width: float | None) -> Floats:
    if standard is None:
        widths = table.ages.with_last_width(last_width).widths
        last = np.inf if last_width is None else widths[-1]
        return standard_population(table.ages.lower, np.append(widths[:-1], last))
    if not isinstance(standard, pd.Series):
        raise InputTypeError(
            f"must be a Series of people by age; got {type(standard).__name__}.", subject="standard"
        )
    people = read_table(standard, "standard", as_rates=False)
    table.ages.require_same(people.ages, "standard", "rates")
    if (wrong := ~(people.values >= 0)).any():
        raise InputError(
            f"must have zero or more people at every age, but not at {people.cells(wrong)}.",
            subject="standard",
        )
    return people.values[0]
