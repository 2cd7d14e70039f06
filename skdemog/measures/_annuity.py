"""The value of a life annuity."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_choice, check_count, check_number
from skdemog._numerics.life_tables.annuities import Payments, annuity_values
from skdemog.exceptions import InputError, Remedy
from skdemog.measures._closing import read_rules, usable_rates
from skdemog.measures._table import read_table


def annuity_value(
    rates: pd.DataFrame | pd.Series,
    age: Any = 65,
    sex: str | None = None,
    *,
    interest: float,
    timing: str = "advance",
    payments_per_year: int = 1,
    deferral: int = 0,
    term: int | None = None,
    infant_rule: str = "andreev-kingkade",
) -> pd.Series | float:
    """The expected present value of one unit a year, paid while a person lives.

    With yearly payments in advance it is ``sum(l(age + t) / l(age) / (1 + interest) ** t)`` over
    ``t = 0, 1, ...``, where ``l`` are the survivors of ``life_table``. Deaths are spread evenly
    over each year of age. The hazard rises by Gompertz's law within a wide adult group, and the
    open group's rate holds at every later age.

    Period rates ignore future mortality improvement. To allow for it, pass the result of
    ``cohort_rates``, from paths drawn with ``observation_noise=False``.

    Parameters
    ----------
    rates : DataFrame or Series
        Central death rates, as for ``life_expectancy``.
    age : number, default 65
        The age at valuation: the lowest age of one of the groups.
    sex : {"female", "male", "total"}, optional
        As for ``life_expectancy``; it matters only at age 0.
    interest : float
        The effective yearly rate: 0.03 for 3%. For payments that grow by ``g`` a year, pass
        ``(1 + interest) / (1 + g) - 1``.
    timing : {"advance", "arrears"}, default "advance"
        Whether each payment falls at the start of its period (an annuity-due) or at the end.
    payments_per_year : int, default 1
        The unit is paid in this many equal parts.
    deferral : int, default 0
        Years before the first period starts.
    term : int, optional
        The most years of payments. By default they last for life.
    infant_rule : {"andreev-kingkade", "coale-demeny"}, default "andreev-kingkade"
        As for ``life_expectancy``; it matters only at age 0.

    Returns
    -------
    Series
        A value for each row of ``rates``, or a float if ``rates`` is a Series.

    Examples
    --------
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.measures import annuity_value
    >>> rates = load_usa_mortality(sex="female").rates
    >>> round(annuity_value(rates.loc[2019], age=65, interest=0.03), 1)
    15.5
    """
    payments = _read_payments(interest, timing, payments_per_year, deferral, term)
    table = read_table(rates)
    first, lower = table.column_of(age), table.ages.lower
    last_age = lower[first] + payments.end
    needed = slice(first, int(np.searchsorted(lower, last_age)))
    rules = read_rules(table, sex, infant_rule, 1 if last_age <= lower[-1] + 1 else None)
    usable = usable_rates(table, rules, needed)[:, needed]
    values = annuity_values(usable, replace(rules, widths=rules.spans).take(needed), payments)
    if (endless := ~np.isfinite(values)).any():
        where = table.rows_named(endless)
        raise InputError(
            f"At interest={interest!r} the payments gain value faster than the open age group "
            f"dies{where}, so their sum is infinite. Give a term, or a higher interest."
        )
    return table.per_row(values, "annuity_value")


def _read_payments(
    interest: float, timing: str, per_year: int, deferral: int, term: int | None
) -> Payments:
    try:
        discount = 1 / (1 + check_number("interest", interest, -0.5, 1))
    except InputError as error:
        raise InputError(error.problem, Remedy("Write 3% as 0.03."), subject="interest") from None
    check_choice("timing", timing, ("advance", "arrears"))
    parts = check_count("payments_per_year", per_year)
    start = check_count("deferral", deferral, minimum=0)
    end = math.inf if term is None else start + check_count("term", term)
    return Payments(discount, (np.arange(parts) + (timing == "arrears")) / parts, start, end)
