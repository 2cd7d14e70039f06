"""The cohort-component method, from rates that are given."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_count, check_flag, make_generator
from skdemog._data.plausibility.people import review_levels, review_migrant_unit
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats, Ints
from skdemog._uncertainty.simulation import check_memory
from skdemog.exceptions import InputError, Remedy
from skdemog.projection._engine import Projection, collect, plan_cohorts, run
from skdemog.projection._people import People, read_people
from skdemog.projection._residual import known_rates
from skdemog.projection._review import review_people
from skdemog.projection._schedules import Schedule, read_schedule, split_pair


def project_population(
    population: pd.DataFrame,
    mortality: Any,
    fertility: Any,
    migration: pd.DataFrame | None = None,
    *,
    start: int | None = None,
    horizon: int | None = None,
    sex_ratio: float = 1.05,
    observation_noise: bool = False,
    random_state: Any = None,
) -> Projection:
    """Project a population by the cohort-component method, from given rates or their paths.

    Each cohort survives by the ratios of the period life table. Half of its net migrants come at
    the start of a step and half at the end. Births are the fertility rates times the mean number
    of women at the two ends.

    Parameters
    ----------
    population : DataFrame
        People on 1 January, with rows ``(sex, year)`` or ``(region, sex, year)``. The ages run from
        0 in groups of one width, which is also the time step, and the last is open.
    mortality : DataFrame, or (rates, exposure)
        Central death rates by sex, year and age, with the population's open age group. The ages
        may be finer than the population's. For five-year steps, label a period by its first year,
        or give all five years, which are averaged.
    fertility : DataFrame, Series, or (rates, exposure)
        Age-specific fertility rates, as births per woman, by year and the mother's age, in any age
        groups.
    migration : DataFrame, optional
        Net migrants in each step, as ``net_migration`` and ``MigrationForecaster`` give them: by
        sex, year and age at the end of the step. By default there are none.
    start : int, optional
        The year to start from; by default the population's last.
    horizon : int, optional
        The years to project; by default as many as mortality and fertility both cover.
    sex_ratio : float, default 1.05
        The sex ratio at birth, as boys born for each girl.
    observation_noise : bool, default False
        Draw births as Poisson counts and deaths as binomial ones. The paths of the rates should
        then come from ``simulate(observation_noise=False)``, or this noise is counted twice.
    random_state : int, Generator or RandomState, optional
        The seed for ``observation_noise``.

    Returns
    -------
    Projection
        The ``population``, with its ``births``, ``deaths`` and ``migration``.

    Notes
    -----
    The components are matched to the population by label. One with no level for the year holds in
    every year, and rates with no level for the region serve all regions. Any of the three may have
    sample paths, in a row level named ``path``; paths of the same number go together.

    Examples
    --------
    Norway with the rates of 2022 held constant, and no migration:

    >>> from skdemog.datasets import load_norway
    >>> from skdemog.projection import project_population
    >>> norway = load_norway()
    >>> mortality = norway.mortality.rates.xs(2022, level="year")
    >>> fertility = norway.fertility.rates.loc[2022]
    >>> result = project_population(norway.population, mortality, fertility, horizon=26)
    >>> float((result.population.xs(2050, level="year").sum().sum() / 1e6).round(1))
    5.2
    """
    check_flag("observation_noise", observation_noise)
    rng = make_generator(random_state)
    people, deaths = read_people(population), split_pair(mortality, "mortality")
    dying = read_schedule(deaths.rates, "mortality", people)
    bearing = read_schedule(split_pair(fertility, "fertility").rates, "fertility", people)
    cohorts = plan_cohorts(people, dying.ages, bearing.ages, sex_ratio)
    moving = None if migration is None else read_schedule(migration, "migration", people)
    if moving is not None:
        people.ages.require_same(moving.ages, "migration", "the population")
    schedules = [schedule for schedule in (dying, bearing, moving) if schedule is not None]
    paths = _common_paths(schedules)
    first = int(people.years[-1]) if start is None else check_count("start", start, 0)
    counts = people.on(first)
    starts = _starts(people, first, horizon, [dying, bearing])
    n_paths, n_rows = 1 if paths is None else len(paths), 3 * len(people.groups) * len(starts)
    check_memory(n_paths, n_rows, len(people.ages), "total_population")
    for schedule in schedules:
        schedule.require(starts)
    review_people(people, dying, deaths.exposure)
    # The first rows show the unit as well as all paths would.
    review_levels(dying.values[:500], dying.ages, bearing.values[:500], bearing.ages)
    if moving is not None:
        used = np.unique(moving.rows[0])
        review_migrant_unit(moving.values[used[used >= 0]], counts, people.step)

    def components(year: int) -> tuple[Floats, Floats, Floats]:
        seen = people.counts(np.array([year]))[:, 0]
        return (
            known_rates(dying, year, np.where(np.isnan(seen), counts, seen)),
            known_rates(bearing, year),
            np.zeros((1, *counts.shape)) if moving is None else known_rates(moving, year),
        )

    every = None if paths is None else slice(0, len(paths))
    steps = run(people, cohorts, starts, components, every, rng if observation_noise else None)
    return collect(people, starts, steps, paths)


def _common_paths(schedules: list[Schedule]) -> pd.Index | None:
    found = {s.name: s.paths for s in schedules if s.paths is not None}
    first = next(iter(found.values()), None)
    if not all(paths.equals(first) for paths in found.values()):
        had = "; ".join(f"{name} has {first_few(paths, limit=3)}" for name, paths in found.items())
        raise InputError(
            f"The components must have the same sample paths, but {had}.",
            Remedy("Simulate each with the same n_paths, and another random_state."),
        )
    return first


def _starts(people: People, first: int, horizon: int | None, rates: list[Schedule]) -> Ints:
    """The year in which each step starts."""
    step = people.step
    if horizon is not None:
        if check_count("horizon", horizon) % step:
            raise InputError(
                f"must be a multiple of the age groups' width, {step}; got {horizon}.",
                subject="horizon",
            )
        return np.arange(first, first + horizon, step)
    ends = {s.name: int(s.years[-1]) + s.period for s in rates if s.years is not None}
    if not ends:
        raise InputError(
            "The rates hold in every year, so they do not say how far to project.",
            Remedy("Pass the number of years, as in {}.", horizon=50),
        )
    name = min(ends, key=ends.__getitem__)
    if ends[name] < first + step:
        raise InputError(
            f"A projection from 1 January {first} needs rates from {first} on, but {name} ends "
            f"before {ends[name]}.",
            Remedy("Give forecast rates, or start from an earlier year with {}.", start=...),
        )
    return np.arange(first, ends[name] - step + 1, step)
