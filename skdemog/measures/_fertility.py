"""The level and the timing of fertility."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.plausibility.units import TOTAL_FERTILITY, covers_childbearing, odd_fertility
from skdemog._messages.explained import Remedy
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.measures._table import FILL_GAPS, RateRows, read_table

# Wide enough for the fertility of men.
_FERTILE_AGES = (5, 90)


def total_fertility_rate(
    rates: pd.DataFrame | pd.Series, *, last_width: float | None = None
) -> pd.Series | float:
    """The total fertility rate (TFR) of each row of age-specific fertility rates.

    It is the number of births to a woman who lives through every age at these rates,
    ``sum(width * rate)``.

    Parameters
    ----------
    rates : DataFrame or Series
        Births per woman and year, with a column for each age group. The rows may be years,
        ``(group, year)`` or sample paths; for completed cohort fertility, pass the result of
        ``cohort_rates``. A Series is one row. A missing rate is an error.
    last_width : float, optional
        The width of the last group. By default it is read from the label, or else taken to be that
        of the group before.

    Returns
    -------
    Series
        A value for each row of ``rates``, or a float if ``rates`` is a Series.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import total_fertility_rate
    >>> total_fertility_rate(pd.Series({20: 0.1, 25: 0.2, 30: 0.1}))
    2.0
    """
    table, ages = _read_fertility(rates, last_width)
    totals = table.values @ ages.widths
    odd = (totals > 0) & ((totals < TOTAL_FERTILITY[0]) | (totals > TOTAL_FERTILITY[1]))
    if covers_childbearing(ages) and ages.lower[0] >= 10 and table.is_amiss(odd):
        odd_fertility(float(np.median(totals[odd])), table.rows_named(odd)).warn()
    return table.per_row(totals, "total_fertility_rate")


def mean_age_at_birth(
    rates: pd.DataFrame | pd.Series, *, last_width: float | None = None
) -> pd.Series | float:
    """The mean age of childbearing: ``sum(centre * width * rate) / sum(width * rate)``.

    It weighs ages by their rates, not by their births, so the population's age structure plays no
    part. A row with no births gives NaN, with a warning.

    Parameters
    ----------
    rates : DataFrame or Series
        As for ``total_fertility_rate``. Ages are in completed years, so the centre of age 30 is
        30.5 and that of 30-34 is 32.5.
    last_width : float, optional
        The width of the last group. By default it is read from the label, or else taken to be that
        of the group before.

    Returns
    -------
    Series
        A value for each row of ``rates``, or a float if ``rates`` is a Series.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import mean_age_at_birth
    >>> mean_age_at_birth(pd.Series({20: 0.1, 25: 0.2, 30: 0.1}))
    27.5
    """
    table, ages = _read_fertility(rates, last_width)
    total = table.values @ ages.widths
    if (childless := total == 0).any():
        warn(f"Every rate is zero{table.rows_named(childless)}, so the mean age at birth is NaN.")
        total[childless] = np.nan
    return table.per_row(table.values @ (ages.widths * ages.centres) / total, "mean_age_at_birth")


def _read_fertility(rates: Any, last_width: float | None) -> tuple[RateRows, AgeGrid]:
    table = read_table(rates)
    ages = table.ages.with_last_width(last_width)
    if (missing := np.isnan(table.values)).any():
        raise InputError(
            f"A sum over ages needs every rate, but one is missing at {table.cells(missing)}.",
            FILL_GAPS,
            Remedy("If there were no births, use .fillna(0).", command_line=""),
        )
    barren = (ages.lower + ages.widths <= _FERTILE_AGES[0]) | (ages.lower >= _FERTILE_AGES[1])
    if (table.values[:, barren] > 1e-3).any():
        warn(
            f"There are births at ages {first_few(ages.labels[barren])}. Are these death rates, or "
            "columns that are not labelled by the mother's age?"
        )
    return table, ages
