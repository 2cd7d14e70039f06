"""Carry checked people through the years, and label what comes out."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.options import check_number
from skdemog._data.plausibility.units import covers_childbearing
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, year_ranges
from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.projection.cohorts import Cohorts, Flows
from skdemog._numerics.projection.survival import Survival
from skdemog._uncertainty.simulation import path_rows
from skdemog.exceptions import InputError, PlausibilityWarning, Remedy
from skdemog.projection._people import People

Components = Callable[[int], tuple[Floats, Floats, Floats]]
"""Mortality, fertility and migrants in the step from a year: each paths by groups by ages."""
Step = tuple[slice, int, Flows]
"""Some paths, the number of a step, and their flows in it."""

# The share of a group's people that emigration may ask for in vain before it is worth a warning.
_FEW_STRANDED = 1e-4


class Projection(NamedTuple):
    """People, and the flows that take them from each date to the next.

    Every table has the row levels of the population, after ``path`` if there are sample paths.
    For each cohort, the people at the end of a step are those at its start (or the births), less
    the deaths, plus the net migrants.

    Attributes
    ----------
    population : DataFrame
        People on 1 January, from the starting year on.
    births : Series
        The births, by the child's sex and the year in which the step starts.
    deaths, migration : DataFrame
        Deaths and net migrants, by the year in which the step starts and the cohort's age at its
        end. Fewer leave than was asked if a cohort would otherwise be negative.
    """

    population: pd.DataFrame
    births: pd.Series
    deaths: pd.DataFrame
    migration: pd.DataFrame


def plan_cohorts(people: People, mortality: AgeGrid, fertility: AgeGrid, sex_ratio: Any) -> Cohorts:
    """The arithmetic for rates at these ages, which must suit those of the people."""
    ratio, ages = check_sex_ratio(sex_ratio), people.ages
    if mortality.lower[-1] != ages.lower[-1] or not np.isin(ages.lower, mortality.lower).all():
        top = int(min(mortality.lower[-1], ages.lower[-1]))
        raise InputError(
            f"mortality must have the ages of the population, {_span(ages)}, or a finer division "
            f"with the same open group; got {_span(mortality)}.",
            Remedy(
                "Pool the rates with skdemog.preprocessing.regroup_ages, or sum the population's "
                "columns, so that they agree.",
                command_line=f"Give files with the same age groups, and try --max-age {top}.",
            ),
        )
    ends = fertility.lower + fertility.widths
    if fertility.lower[0] < people.step or ends[-1] > ages.lower[-1]:
        raise InputError(
            "fertility must be by the mother's age, between the population's first age group and "
            f"its open one ({_span(ages)}); got {_span(fertility)}.",
            Remedy("Keep the childbearing ages, and check that mortality was not given for it."),
        )
    if not covers_childbearing(fertility):
        warn(
            f"fertility has only the ages {_span(fertility)}, so there are no births at others.",
            category=PlausibilityWarning,
        )
    shared = np.minimum.outer(ages.lower + people.step, ends)
    shared -= np.maximum.outer(ages.lower, fertility.lower)
    return Cohorts(
        Survival(mortality.lower, people.step, people.is_female.astype(float)),
        people.mothers,
        np.where(people.is_female, 1, ratio) / (1 + ratio),
        np.maximum(shared, 0),
    )


def check_sex_ratio(sex_ratio: Any) -> float:
    try:
        return check_number("sex_ratio", sex_ratio, 0.7, 2, "[]")
    except InputError as error:
        remedy = Remedy(
            "It is the number of boys born for each girl, and not their share, as in {}.",
            sex_ratio=1.05,
        )
        raise InputError(error.problem, remedy, subject="sex_ratio") from None


def _span(ages: AgeGrid) -> str:
    return f"{first_few(ages.labels[:3])} to {ages.labels[-1]}"


def run(
    people: People,
    cohorts: Cohorts,
    starts: Ints,
    components: Components,
    paths: slice | None,
    chance: np.random.Generator | None,
) -> Iterator[Step]:
    """The flows of each step. With no paths, it warns of emigrants who were not there to leave."""
    first = people.on(int(starts[0]))
    rows, stranded = paths or slice(0, 1), {}
    counts = np.broadcast_to(first, (rows.stop - rows.start, *first.shape))
    for number, start in enumerate(starts.tolist()):
        mortality, fertility, migrants = components(start)
        flows = cohorts.advance(counts, mortality, fertility, migrants, chance)
        if paths is None:
            stayed = (flows.migrants - migrants).sum(axis=-1)
            if (stayed > np.maximum(_FEW_STRANDED * counts.sum(axis=-1), 1)).any():
                stranded[start] = stayed.sum()
        counts = flows.people
        yield rows, number, flows
    if stranded:
        warn(
            f"In {year_ranges(stranded)}, net emigration exceeds the people of some ages. Those "
            f"cohorts are left empty, and {sum(stranded.values()):,.0f} fewer people leave.",
            Remedy("Check that the migrants and the population are in the same unit."),
        )


def collect(
    people: People, starts: Ints, steps: Iterator[Step], paths: pd.Index | None
) -> Projection:
    """All the flows of ``run``, labelled."""
    shape = 1 if paths is None else len(paths), len(people.groups), len(starts)
    counts = np.empty((*shape[:2], len(starts) + 1, len(people.ages)))
    births, (deaths, moved) = np.empty(shape), np.empty((2, *shape, len(people.ages)))
    counts[:, :, 0] = people.on(int(starts[0]))
    for own, i, flows in steps:
        counts[own, :, i + 1], births[own, :, i], deaths[own, :, i], moved[own, :, i] = flows
    dates = np.append(starts, starts[-1] + people.step)
    died = label(people, deaths, starts, paths)
    return Projection(
        label(people, counts, dates, paths),
        pd.Series(births.ravel(), died.index, name="births"),
        died,
        label(people, moved, starts, paths),
    )


def label(people: People, values: Floats, years: Ints, paths: pd.Index | None) -> pd.DataFrame:
    """Paths by groups by years by ages, as a frame."""
    rows, ages = people.rows(years), people.ages
    if paths is not None:
        rows = path_rows(len(paths), rows).set_levels(paths, level=0)
    return pd.DataFrame(ages.unsort(values.reshape(len(rows), -1)), rows, ages.columns, copy=False)
