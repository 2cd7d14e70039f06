"""Rates or exposure in the wrong unit, which shows in the rates' level or in their noise."""

import numpy as np

from skdemog._data.ages import AgeGrid
from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog._data.plausibility.exposure import (
    attrition,
    dispersion,
    exposure_jumps,
    follows_rates,
    shares_noise,
)
from skdemog._data.plausibility.history import Finding, History, middle
from skdemog._data.plausibility.levels import years_in_other_units
from skdemog._messages.explained import Remedy
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.life_tables.standards import lowest_mortality

LEAST_OF_ALL_CAUSES = 1 / 3
"""Below this share of the lowest national mortality, death rates are not those of all causes."""
TOTAL_FERTILITY = (0.4, 12)

_LEAST_IN_OLD_AGE = 0.6
# Limits on the dispersion, which is 1 for counts with their own exposure.
_TOO_SMOOTH, _TRUE_COUNTS, _TOO_ROUGH = 0.03, 0.3, 7
_COHORT_DIFFERENCES = 0.03
# The most person-years that a country can seem to have when they are counted in thousands.
MOST_IN_THOUSANDS = 750_000
# Take the log of a band of ages' mortality over the lowest national one. For all causes, it changes
# from each band to the next by a step between these bounds.
_BANDS = np.array([0, 1, 15, 40, 60, 75, 85, 100])
_STEPS = np.array([[-1.6, -2.4, -1.4, -0.7, -0.8, -1.0], [1.0, 1.7, 1.0, 0.6, 0.2, 0.2]])

CHECK_UNITS = Remedy(
    "Rates must be per person and year, and exposure in person-years.",
    command_line="Check --per, and that the exposure is in person-years.",
)


def share_of_lowest(rates: Floats, ages: AgeGrid, among: Bools | slice = slice(None)) -> Floats:
    """The deaths that each row of rates gives, over those that the lowest national rates give."""
    lived, died = lowest_mortality(ages.lower, ages.widths)
    return (rates[..., among] @ lived[among]) / died[among].sum()


def is_of_some_causes(history: History) -> bool:
    """Whether death rates are too low to be of all causes, overall or in old age."""
    ages, old = history.ages, history.seen & (history.ages.lower >= 80)
    if share_of_lowest(history.curve, ages, history.seen) < LEAST_OF_ALL_CAUSES:
        return True
    return bool(share_of_lowest(history.curve, ages, old) < _LEAST_IN_OLD_AGE)


def covers_childbearing(ages: AgeGrid) -> bool:
    return bool(ages.lower[0] <= 20 and ages.lower[-1] + ages.widths[-1] >= 40)


def odd_fertility(total: float, where: str = "") -> Finding:
    unit = "The rates probably have the wrong unit"
    if total < TOTAL_FERTILITY[0]:
        unit += ", unless they count only some births, such as those of one order"
    return Finding(
        f"The total fertility rate is {total:.2g}{where}, where whole populations have had from "
        f"about 0.7 to 9 births per woman. {unit}.",
        CHECK_UNITS,
    )


def wrong_units(history: History) -> Finding | None:
    """The likeliest one of the faults that explain each other's signs."""
    if not history.curve.any():
        return None
    if change := years_in_other_units(history) or exposure_jumps(history):
        return change
    noise = dispersion(history)
    if follows_rates(history) or (noise < _TRUE_COUNTS and shares_noise(history)):
        return Finding(
            f"The exposure rises and falls with the rates, from age {history.ages.labels[0]} on, "
            f"as no population does. It is probably the number of {history.events}.",
            Remedy("Give the person-years, or the mid-year population, as exposure."),
        )
    if history.kind == FERTILITY:
        level = _fertility_level(history)
    else:
        level = _mortality_level(history, noise) if history.kind == MORTALITY else None
    return level or _exposure_unit(history, noise)


def _fertility_level(history: History) -> Finding | None:
    if not covers_childbearing(history.ages):
        return None
    totals = history.rates @ history.ages.widths
    total = totals[-1] if totals[-1] else totals.max()
    if totals.max() < 2 * TOTAL_FERTILITY[0] and totals[history.recent].mean() < TOTAL_FERTILITY[0]:
        return odd_fertility(total, f" in {history.years(history.points[-1])}")
    if totals.max() > TOTAL_FERTILITY[1]:
        return odd_fertility(totals.max(), f" in {history.years(history.points[totals.argmax()])}")
    return None


def _mortality_level(history: History, noise: float) -> Finding | None:
    ages, curve = history.ages, history.curve
    old = (ages.lower >= 75) & (ages.lower + ages.widths <= 90)
    # Over twice the highest rates of the nineteenth century.
    high = old & (curve > 0.16 * np.exp(0.06 * (ages.centres - 60)))
    if 2 * high.sum() > old.sum():
        age = np.flatnonzero(high)[-1]
        return Finding(
            f"The death rates are far above those of any population: at age {ages.labels[age]} "
            f"they average {curve[age]:.2g}. They probably have the wrong unit.",
            CHECK_UNITS,
        )
    share = float(share_of_lowest(curve, ages, history.seen))
    if not share < LEAST_OF_ALL_CAUSES or not _has_all_cause_shape(history):
        return None
    # Counts with their due noise are real. They are of one cause, unless the cohorts shrink just
    # twelve times as fast as the rates say.
    if noise > _TRUE_COUNTS and (share < 1 / 16 or abs(np.log(attrition(history) / 12)) > 0.1):
        return None
    age = int(np.abs(ages.lower - 80).argmin())
    return Finding(
        f"The death rates have the age pattern of all causes, but are {share:.2g} times the "
        f"lowest that any country has had: at age {ages.labels[age]} they average "
        f"{curve[age]:.2g}. They were probably divided by a unit such as 1000 once too often, or "
        "by exposure in months. If they are of one cause of death, the forecast is valid but "
        "life expectancy is not.",
        CHECK_UNITS,
    )


def _has_all_cause_shape(history: History) -> bool:
    lived, died = lowest_mortality(history.ages.lower, history.ages.widths)
    band = np.searchsorted(_BANDS, history.ages.lower, side="right") - 1
    own, lowest = (
        np.bincount(band, deaths, len(_BANDS))[:-1]
        for deaths in (history.curve * lived, died * history.seen)
    )
    steps, compared = np.diff(np.log(own / lowest)), (lowest[1:] > 0) & (lowest[:-1] > 0)
    usual = (steps > _STEPS[0]) & (steps < _STEPS[1])
    return bool(compared.sum() >= 2 and usual[compared].all())


def _exposure_unit(history: History, noise: float) -> Finding | None:
    if (
        history.exposure is None
        or history.counts is None
        or not (noise < _TOO_SMOOTH or noise > _TOO_ROUGH)
    ):
        return None
    cells = (history.rates * history.exposure)[history.recent]
    positive = cells[cells > 0]
    people, events = history.exposure[-1].sum(), history.counts[-1]
    facts = (
        f"The exposure sums to {people:,.0f} in {history.years(history.points[-1])}, which makes "
        f"{events:,.0f} {history.events}"
    )
    remedy = Remedy("Give the exposure in person-years, or give none.")
    # A handful of single events among zeros has no noise to speak of.
    are_sparse = 2 * len(positive) < cells.size and middle(positive) > 0.5
    if noise < _TOO_SMOOTH and people < MOST_IN_THOUSANDS and not are_sparse:
        return Finding(
            f"{facts}, but the rates vary far less from year to year than so few {history.events} "
            "would. The exposure is probably in thousands, unless the rates were smoothed. Either "
            "way the prediction intervals will be too wide.",
            remedy,
        )
    # In a very large population, real differences between cohorts outweigh chance.
    if noise > _TOO_ROUGH and noise / middle(positive) > _COHORT_DIFFERENCES**2:
        return Finding(
            f"{facts}, but the rates have {noise:.0f} times the variance that so many "
            f"{history.events} would give. The exposure is probably in months or another small "
            "unit, or the rates come from a sample.",
            remedy,
        )
    return None
