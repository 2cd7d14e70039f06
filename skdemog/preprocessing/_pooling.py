"""Wider age groups."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.age_labels import parse_age
from skdemog._data.panel import RateData
from skdemog._data.pooling import ages_of, bounds_up_to, pool_ages
from skdemog._messages.raising import InputTypeError, warn
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError


def collapse_ages(
    rates: pd.DataFrame,
    exposure: pd.DataFrame | None = None,
    *,
    max_age: int,
    kind: str = "mortality",
) -> RateData:
    """Pool the ages from ``max_age`` up into one open group.

    The rules are those of :func:`regroup_ages`. Without exposure, the open group's death rate is
    one over the life expectancy at ``max_age``.

    Parameters
    ----------
    rates : DataFrame
        The rates, with a row for each year, or for each group and year, and a column for each age.
    exposure : DataFrame, optional
        Person-years, matched by label.
    max_age : int
        The lowest age of the last group. At or above the last age, nothing is pooled.
    kind : {"mortality", "fertility"}, default "mortality"
        The kind of rate chooses the weights when there is no exposure.

    Returns
    -------
    rates, exposure : DataFrame
        The columns are the groups' lowest ages, in ascending order. ``exposure`` is None if none
        was given.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.preprocessing import collapse_ages
    >>> rates, exposure = collapse_ages(*load_denmark_mortality(), max_age=90)
    >>> rates.columns[-2:].tolist()
    [89, 90]
    """
    return pool_ages(rates, exposure, bounds_up_to(ages_of(rates), max_age), kind, warn)


def regroup_ages(
    rates: pd.DataFrame,
    exposure: pd.DataFrame | None = None,
    *,
    ages: Iterable[Any],
    kind: str = "mortality",
) -> RateData:
    """Pool ages into wider groups: ``sum(rate * exposure) / sum(exposure)`` in each.

    Events and exposure keep their totals. Without exposure, death rates are weighted by the years
    lived at each age under the rates themselves, with a constant force of mortality within each
    group; fertility rates are weighted by the groups' widths, which keeps the total fertility rate.

    A cell with no rate or no exposure is left out of both sums, with a warning unless nobody was
    exposed there. A group with no usable cell is missing.

    Parameters
    ----------
    rates : DataFrame
        The rates, with a row for each year, or for each group and year, and a column for each age.
    exposure : DataFrame, optional
        Person-years, matched by label.
    ages : sequence of int
        The lowest age of each new group. Each must be the lowest age of a present group, and the
        youngest age must be among them. The last group takes all older ages.
    kind : {"mortality", "fertility"}, default "mortality"
        The kind of rate chooses the weights when there is no exposure.

    Returns
    -------
    rates, exposure : DataFrame
        The columns are the groups' lowest ages, in ascending order. ``exposure`` is None if none
        was given.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.preprocessing import regroup_ages
    >>> abridged = regroup_ages(*load_denmark_mortality("male"), ages=[0, 1, *range(5, 90, 5)])
    >>> abridged.rates.shape
    (39, 19)
    """
    grid = ages_of(rates)
    if isinstance(ages, str) or not isinstance(ages, Iterable):
        raise InputTypeError(
            f"ages must list the lowest age of each group, such as range(0, 90, 5); got {ages!r}."
        )
    labels = list(ages)
    bounds = [-1 if (age := parse_age(label)) is None else int(age.lower) for label in labels]
    foreign = [label for label, age in zip(labels, bounds, strict=True) if age not in grid.lower]
    if foreign:
        raise InputError(
            "ages must be among the lowest ages of the present groups "
            f"({first_few(grid.labels)}), since a group cannot be split; got {first_few(foreign)}."
        )
    if not bounds or bounds[0] != grid.lower[0] or (np.diff(bounds) <= 0).any():
        raise InputError(
            f"ages must ascend from the youngest age, {grid.lower[0]:g}; got "
            f"{first_few(labels) or 'none'}. To leave out young ages, select the columns first."
        )
    return pool_ages(rates, exposure, bounds, kind, warn)
