"""Populations that are not persons on 1 January, and rates or changes that cannot be theirs."""

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.plausibility.ages import overlong_last_group
from skdemog._data.plausibility.history import Finding
from skdemog._data.plausibility.units import (
    CHECK_UNITS,
    MOST_IN_THOUSANDS,
    TOTAL_FERTILITY,
    covers_childbearing,
    odd_fertility,
    share_of_lowest,
)
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.life_tables.columns import AGEING

# A year's net migration beyond this share of the people, and beyond chance, is seldom migration.
_MOST_MIGRATION = 0.1
_FEWEST_IN_A_COHORT = 4
# No scenario has death rates this far below the lowest that any country has had.
_LEAST_MORTALITY = 0.02
# Nor has any a total fertility rate above this in most of its years.
_MOST_FERTILITY = 9.5
# Summed over the ages without their signs, a year's net migrants are at least this share of people.
_LEAST_MIGRATION = 4e-5
# An open group holds at least this share of what its entrants and its death rate would build up.
# That says little where the cohorts are small, or dwindle fast with age.
_LEAST_OF_OPEN_GROUP, _FEWEST_ENTRANTS, _OLDEST_JUDGED = 0.25, 100, 85
# A last group is open if its people, and its death rate beyond ageing, rise by this factor.
_OPEN_RISE = 1.3


def review_unit(people: Floats, exposure: Floats | None) -> None:
    """Both are groups by ages, in the latest year. The exposure is for one year."""
    total, remedy = np.nansum(people), Remedy("Give the population and the exposure in persons.")
    if not total:
        return
    ratio = np.nan if exposure is None else np.nansum(exposure) / total
    if 150 < ratio < 2000 or 150 < 1 / max(ratio, 1e-9) < 6000:
        smaller = "population" if ratio > 1 else "exposure"
        Finding(
            f"The population sums to {total:,.0f} and the exposure to {total * ratio:,.0f}. The "
            f"{smaller} is probably in thousands, unless the rates are those of another place. "
            "The random variation in births and deaths would then be far too large.",
            remedy,
        ).warn()
    elif np.nanmax(people) < _FEWEST_IN_A_COHORT and np.mean(people % 1 > 0) > 0.9:
        Finding(
            f"The population sums to {total:,.3g}, and has hardly a whole person at any age. It is "
            "probably in millions or in per cent, or these are rates.",
            remedy,
        ).warn()
    elif not 0.1 < ratio < 2 and _are_thousandths(people[people > 0], total / len(people)):
        Finding(
            f"The population sums to {total:,.1f}, and most of its numbers have decimals. It is "
            "probably in thousands. The random variation in births and deaths would then be far "
            "too large.",
            remedy,
        ).warn()


def _are_thousandths(counts: Floats, of_one_sex: float) -> bool:
    """Whether few people are given with up to three decimals, as a projected number never is."""
    is_whole, is_round = (np.abs(x - np.round(x)) < 1e-6 for x in (counts, 1000 * counts))
    return bool(of_one_sex < MOST_IN_THOUSANDS and is_round.all() and is_whole.mean() < 0.3)


def review_date(people: Floats, exposure: Floats) -> None:
    """Both are groups by consecutive years by ages, with NaN where unknown.

    A year's exposure is close to the mean of the populations at its two ends.
    """
    gap = np.full((len(people), 1, people.shape[2]), np.nan)
    padded = np.concatenate([gap, people, gap], axis=1)
    guesses = np.array([(people + padded[:, 2:]) / 2, people, (people + padded[:, :-2]) / 2])
    misses = np.abs(guesses - exposure)
    if (known := ~np.isnan(misses).any(axis=0)).any():
        january, mid_year, december = misses[:, known].sum(axis=1)
    elif (known := ~np.isnan(misses[1])).any():  # Too few years to compare: only a copy shows.
        january, mid_year, december = 2e-3 * exposure[known].sum(), misses[1, known].sum(), np.inf
    else:
        return
    if min(mid_year, december) < january / 2:
        date, found = "mid_year", "that in the middle of each year"
        if december < mid_year:
            date, found = "december", "that on 31 December"
        Finding(
            f"The population is used as that on 1 January, but beside the exposure it looks like "
            f"{found}. If the exposure is right, the projection is that much ahead of its dates.",
            Remedy(
                "skdemog.io.read_population converts it, with {}.",
                command_line="Convert it with {}.",
                date=date,
            ),
        ).warn()


def review_levels(mortality: Floats, dying: AgeGrid, fertility: Floats, bearing: AgeGrid) -> None:
    """Rows of rates, by the ages that follow each. They may be a scenario, so only units count."""
    share = np.median(share_of_lowest(np.nan_to_num(mortality), dying))
    if 0 < share < _LEAST_MORTALITY:
        Finding(
            f"The death rates are {share:.2g} times the lowest that any country has had. They "
            "probably have the wrong unit, or are of one cause of death.",
            CHECK_UNITS,
        ).warn()
    total = float(np.median(np.nan_to_num(fertility) @ bearing.widths))
    if total and covers_childbearing(bearing) and not TOTAL_FERTILITY[0] < total < _MOST_FERTILITY:
        odd_fertility(total).warn()


def review_open_group(people: Floats, ages: AgeGrid, mortality: Floats, dying: AgeGrid) -> None:
    """Warn if the oldest ages seem cut off, from ``people`` (groups by ages) or rows of rates."""
    rates, last = mortality[~np.isnan(mortality[:, -2:]).any(axis=1)], ages.labels[-1]
    if not len(rates):
        return
    remedy = Remedy("Give all ages, or sum the older ones into the last group.")
    before, oldest = np.nansum(people[:, -2:], axis=0)
    rate_before, rate = np.median(rates[:, -2:], axis=0)
    # In an ageing country a true 65+ is young, and so has a low rate for an open group.
    rise = _OPEN_RISE * np.exp(AGEING * dying.widths[-2])
    is_open = oldest > _OPEN_RISE * before and rate > rise * rate_before
    if not is_open and (years := overlong_last_group(rates, dying)):
        Finding(
            f"The last age group, {last}, counts as open, so at its death rate those who reach it "
            f"live {years:,.1f} more years. If older ages were cut off, it grows far too large.",
            remedy,
            Remedy(
                f"If the group is open, label it '{ages.lower[-1]:g}+' in the death rates.",
                command_line="If the group is open, ignore this warning.",
            ),
        ).warn()
        return
    entrants = before / ages.widths[-2]
    is_judged = ages.lower[-1] <= _OLDEST_JUDGED and entrants >= _FEWEST_ENTRANTS
    if is_judged and 0 < oldest * rate < _LEAST_OF_OPEN_GROUP * entrants:
        Finding(
            f"The population's last age group, {last}, counts as open, but has only {oldest:,.0f} "
            f"people, beside {before:,.0f} in the group before. The older ages were probably cut "
            "off.",
            remedy,
        ).warn()


def review_migration(migrants: Floats, people: Floats, rows: pd.Index, step: int) -> None:
    """Both are ``rows`` by ages: the net migrants of a step, and the people at its start."""
    moved, there = migrants.sum(axis=1), people.sum(axis=1)
    odd = np.abs(moved) > _MOST_MIGRATION * step * there + 5 * np.sqrt(there + 1)
    if odd.any():
        Finding(
            f"Net migration is over a tenth of the people a year for {first_few(rows[odd])}: at "
            f"first {moved[odd][0]:,.0f} among {there[odd][0]:,.0f}. The territory, the unit or "
            "the definition of the population probably changes there.",
            Remedy("If so, leave out the years up to the change."),
        ).warn()


def review_migrant_unit(migrants: Floats, people: Floats, step: int) -> None:
    """``migrants`` are rows by ages, each a group's in one step; ``people`` are groups by ages."""
    moved = np.nansum(np.abs(migrants), axis=1).mean() * len(people) / step
    if 0 < moved < _LEAST_MIGRATION * (total := np.nansum(people)):
        Finding(
            f"Net migration in and out at all ages comes to {moved:,.3g} a year, among "
            f"{total:,.0f} people. It is probably in thousands, or a rate.",
            Remedy("Give the migrants in persons."),
        ).warn()
