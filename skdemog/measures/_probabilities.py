"""From death rates to death probabilities, and back."""

import numpy as np
import pandas as pd

from skdemog._data.checks import check_not_negative
from skdemog._messages.raising import warn
from skdemog._numerics.life_tables.columns import (
    CERTAIN_DEATH,
    TableRules,
    probabilities_from_rates,
    rates_from_probabilities,
)
from skdemog._numerics.life_tables.old_ages import continued_rates
from skdemog.exceptions import InputError, Remedy
from skdemog.measures._closing import read_rules
from skdemog.measures._table import RateRows, read_table

_USUAL_OPEN_AGES = (80, 110)


def to_probabilities(
    rates: pd.DataFrame | pd.Series,
    sex: str | None = None,
    *,
    infant_rule: str = "andreev-kingkade",
    last_width: float | None = None,
) -> pd.DataFrame | pd.Series:
    """The probability of dying within each age group (``qx``), from central death rates.

    The formulas are those of ``life_table``, but the last group is closed like any other, so that
    ``from_probabilities`` gives the rates back. Missing cells stay missing.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates, as for ``life_table``.
    sex, infant_rule
        As for ``life_table``.
    last_width : float, optional
        The width of the last group. By default it is read from the label, or else taken to be that
        of the group before.

    Returns
    -------
    DataFrame or Series
        The probabilities, with the labels of ``rates``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import to_probabilities
    >>> to_probabilities(pd.Series({90: 0.2, 91: 0.5})).round(4).tolist()
    [0.1818, 0.4]
    """
    table = read_table(rates)
    rules = _closed_rules(table, sex, infant_rule, last_width)
    return table.per_cell(probabilities_from_rates(table.values, rules))


def from_probabilities(
    probabilities: pd.DataFrame | pd.Series,
    sex: str | None = None,
    *,
    infant_rule: str = "andreev-kingkade",
    last_width: float | None = None,
) -> pd.DataFrame | pd.Series:
    """Central death rates from probabilities of dying: the inverse of ``to_probabilities``.

    A probability of 1 says nothing of the rate, and comes with a warning. It becomes the rate 1000,
    which stands for certain death: life tables and annuities end at that age, and models take the
    cell as missing.

    An open last group has a probability of 1 too, though its people live on. It gets the rate of
    an open group that continues the last positive rate, as in ``life_table``. Unless ``last_width``
    is given, a last group counts as open if its label says so, if it is wider than a year, or if it
    ends the table as statistical offices do: at 110, or from age 80 to 109 after a probability
    below one half.

    Parameters
    ----------
    probabilities : DataFrame or Series
        The probability of dying within each age group (``qx``), with a column for each.
    sex, infant_rule
        As for ``life_table``.
    last_width : float, optional
        The width of the last group. By default it is read from the label, or else taken to be that
        of the group before.

    Returns
    -------
    DataFrame or Series
        The rates, with the labels of ``probabilities``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import from_probabilities
    >>> from_probabilities(pd.Series({90: 0.2, 91: 0.4})).round(4).tolist()
    [0.2222, 0.5]
    """
    table = read_table(probabilities, "probabilities", as_rates=False)
    rules = _closed_rules(table, sex, infant_rule, last_width)
    check_not_negative(table.values, table.rows, table.ages, "probabilities")
    if (above := table.values > 1).any():
        raise InputError(
            f"probabilities must be at most 1, but is greater at {table.cells(above)}. If they "
            "are per 1000 or per 100,000, divide by that unit."
        )
    certain = table.values == 1
    rates = rates_from_probabilities(np.where(certain, np.nan, table.values), rules)
    is_open = np.zeros_like(certain)
    is_open[:, -1] = certain[:, -1] & ~certain[:, :-1].any(axis=1)
    is_open &= last_width is None and _ends_open(table)
    if is_open.any():
        widths = np.append(rules.widths[:-1], np.inf)
        rates[is_open] = continued_rates(rates[is_open[:, -1]], rules.lower, widths)[:, -1]
        warn(
            f"A probability of 1 does not fix the rate, at {table.cells(is_open)}. That group is "
            "taken as open, and its rate continues the last positive one, rising by 10% a year of "
            "age. If the source gives the group's life expectancy, its rate is one over that.",
            Remedy("If nobody outlives that age, pass {}.", command_line="", last_width=1),
        )
    if (ends := certain & ~is_open).any():
        rates[ends] = CERTAIN_DEATH
        relabel = Remedy(f"If the last group is open, label it '{rules.lower[-1]:g}+'.")
        warn(
            f"A probability of 1 does not fix the rate, at {table.cells(ends)}. Those cells get "
            f"the rate {CERTAIN_DEATH:g}, which stands for certain death: life tables and "
            "annuities end there, and models take them as missing.",
            *([relabel] if ends[:, -1].any() else []),
        )
    return table.per_cell(rates)


def _ends_open(table: RateRows) -> bool:
    ages = table.ages
    if ages.open_ended or ages.widths[-1] > 1 or ages.lower[-1] == _USUAL_OPEN_AGES[1]:
        return True
    # An actuarial table climbs towards its limiting age; a population's leaps to 1.
    leaps = len(ages) > 1 and (table.values[:, -2] < 0.5).any()
    return bool(leaps and _USUAL_OPEN_AGES[0] <= ages.lower[-1] < _USUAL_OPEN_AGES[1])


def _closed_rules(
    table: RateRows, sex: str | None, infant_rule: str, last_width: float | None
) -> TableRules:
    width = table.ages.widths[-1] if last_width is None else last_width
    return read_rules(table, sex, infant_rule, width)
