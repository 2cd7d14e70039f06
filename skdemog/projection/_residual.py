"""Net migration as what births and deaths leave unexplained."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.plausibility.people import review_levels, review_migration
from skdemog._messages.raising import warn
from skdemog._messages.text import name_cells, year_ranges
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog._numerics.projection.cohorts import Cohorts
from skdemog.exceptions import InputError, Remedy
from skdemog.projection._engine import label, plan_cohorts
from skdemog.projection._people import People, read_people
from skdemog.projection._review import review_people
from skdemog.projection._schedules import Schedule, read_schedule, split_pair


def net_migration(
    population: pd.DataFrame, mortality: Any, fertility: Any, *, sex_ratio: float = 1.05
) -> pd.DataFrame:
    """Each cohort's net migration: the change in its size that births and deaths do not explain.

    It is the exact inverse of ``project_population``, which returns the observed population when
    given these migrants. Being a residual, it also holds every error in the data, such as the
    correction that follows a census.

    Parameters
    ----------
    population : DataFrame
        People on 1 January, with rows ``(sex, year)`` or ``(region, sex, year)``. The ages run from
        0 in groups of one width, which is also the time step, and the last is open.
    mortality, fertility : DataFrame, or (rates, exposure)
        As for ``project_population``. Exposure is used only to check the population's unit and
        date.
    sex_ratio : float, default 1.05
        The sex ratio at birth, as boys born for each girl.

    Returns
    -------
    DataFrame
        Immigrants less emigrants, by the year in which the step starts and the cohort's age at its
        end. A step with no rates, or in which ``read_population`` found a change of territory, is
        left out with a warning. Steps do not overlap: with five-year groups they are counted back
        from the last date that the population and the rates both reach.

    Examples
    --------
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.projection import net_migration
    >>> norway = load_norway()
    >>> people = norway.population.query("year <= 2023")
    >>> migrants = net_migration(people, norway.mortality, norway.fertility)
    >>> int(migrants.xs(2022, level="year").sum().sum().round(-3))
    58000
    """
    people = read_people(population)
    deaths, births = split_pair(mortality, "mortality"), split_pair(fertility, "fertility")
    dying = read_schedule(deaths.rates, "mortality", people)
    bearing = read_schedule(births.rates, "fertility", people)
    if dying.paths is not None or bearing.paths is not None:
        raise InputError(
            "Net migration is found from observed rates, but these have sample paths.",
            Remedy("Select one, as with rates.xs(0, level='path')."),
        )
    cohorts = plan_cohorts(people, dying.ages, bearing.ages, sex_ratio)
    review_people(people, dying, deaths.exposure)
    review_levels(dying.values, dying.ages, bearing.values, bearing.ages)
    starts = people.years[np.isin(people.years + people.step, people.years)]
    known = ~np.isnan(people.counts(starts) + people.counts(starts + people.step))
    held = np.asarray(known.any(axis=2))
    in_line = _in_line(people, starts, held & dying.covers(starts) & bearing.covers(starts))
    starts, held = starts[in_line], held[:, in_line]
    lacking = {s.name: starts[(held & ~s.covers(starts)).any(axis=0)] for s in (dying, bearing)}

    def rates(start: int) -> tuple[Floats, Floats]:
        ends = people.counts(np.array([start, start + people.step]))
        return known_rates(dying, start, ends.sum(axis=1)), known_rates(bearing, start)

    migrants = residual_migrants(people, cohorts, starts, rates)
    if migrants.empty:
        apart = "in a row" if people.step == 1 else f"that are {people.step} apart"
        raise InputError(
            f"Net migration needs the population in two years {apart}, and the rates between "
            f"them. The population has {year_ranges(people.years.tolist())}"
            + "".join(
                f"; {n} lacks {year_ranges(y.tolist())}" for n, y in lacking.items() if len(y)
            )
            + "."
        )
    for name, years in lacking.items():
        if len(years):
            warn(
                f"{name} has no rates for {year_ranges(years.tolist())}, so net migration has none."
            )
    return migrants


def _in_line(people: People, starts: Ints, usable: Bools) -> Bools:
    """The steps that lead up to the last one that is ``usable`` (groups by steps) for the most."""
    if not usable.any():
        return np.ones(len(starts), dtype=bool)
    last = starts[::-1][usable.sum(axis=0)[::-1].argmax()]
    in_line: Bools = (last - starts) % people.step == 0
    overlaps = np.abs(np.subtract.outer(starts, starts)) < people.step
    if (lost := (usable & ~((usable & in_line) @ overlaps)).sum(axis=0) > 0).any():
        warn(
            f"Steps of {people.step} years are counted back from {last + people.step}, so there is "
            f"no net migration for those from {year_ranges(starts[lost].tolist())}.",
            Remedy("Give those years in a call of their own."),
        )
    return in_line


def known_rates(schedule: Schedule, start: int, people: Floats | None = None) -> Floats:
    """A step's rates, none of them missing unless the whole step is.

    Where ``people`` (groups by ages) shows that nobody was there to give a death rate, as at the
    oldest ages, the rate of the age below stands in.
    """
    rates = schedule.during(start)
    missing = np.isnan(rates) & schedule.covers(np.array([start]))
    if not missing.any():
        return rates
    if people is not None:
        empty = ~(people[:, (schedule.ages.lower // schedule.people.step).astype(int)] >= 1)
        empty = empty & missing
        for age in np.unique(np.nonzero(empty[..., 1:])[-1]) + 1:
            rates[..., age] = np.where(empty[..., age], rates[..., age - 1], rates[..., age])
        missing &= np.isnan(rates)
    if missing.any():
        rows = schedule.people.rows(np.array([start]))
        raise InputError(
            f"{schedule.name} must have a value at every age, but one is missing at "
            f"{name_cells(missing.sum(axis=0) > 0, rows, schedule.ages.labels)}.",
            Remedy("Fill the gaps, or pool the oldest ages."),
        )
    return rates


def residual_migrants(
    people: People, cohorts: Cohorts, starts: Ints, rates: Callable[[int], tuple[Floats, Floats]]
) -> pd.DataFrame:
    """The net migrants of those steps and places for which everything is known."""
    before, after = people.counts(starts), people.counts(starts + people.step)
    migrants = np.empty(before.shape)
    for i, start in enumerate(starts.tolist()):
        migrants[:, i] = cohorts.residual(before[None, :, i], after[None, :, i], *rates(start))[0]
    unknown = np.isnan(migrants).any(axis=2)
    holes = np.isnan(before + after)
    if (partial := (holes.any(axis=2) & ~holes.all(axis=2)).any(axis=0)).any():
        warn(
            "The population is missing at some ages, so there is no net migration for "
            f"{year_ranges(starts[partial].tolist())}."
        )
    changed = people.changes_territory(starts) & ~unknown
    if changed.any():
        warn(
            f"The territory changes, so there is no net migration for "
            f"{year_ranges(starts[changed.any(axis=0)].tolist())}."
        )
    left_out = np.zeros(unknown.shape, dtype=bool)
    np.logical_or.at(left_out, people.mothers, unknown | changed)
    kept = ~left_out[people.mothers]
    rows = people.rows(starts)
    review_migration(migrants[kept], before[kept], rows[kept.ravel()], people.step)
    if not kept.any():
        return pd.DataFrame()
    frame = label(people, migrants, starts, None)[kept.ravel()]
    return frame.set_axis(frame.index.remove_unused_levels())
