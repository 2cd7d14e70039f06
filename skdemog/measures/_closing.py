"""Death rates made ready for a life table: its rules, its gaps and its last age group."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_choice
from skdemog._data.plausibility.ages import (
    hides_infants,
    overlong_last_group,
    pooled_infants_finding,
)
from skdemog._data.plausibility.units import CHECK_UNITS, LEAST_OF_ALL_CAUSES, share_of_lowest
from skdemog._data.sex import check_sex, find_sex_level
from skdemog._messages.explained import Remedy
from skdemog._messages.raising import warn
from skdemog._numerics.arrays import Floats
from skdemog._numerics.life_tables.columns import FEMALE_SHARE, INFANT_RULES, TableRules
from skdemog._numerics.life_tables.old_ages import continued_rates
from skdemog.exceptions import InputError, PlausibilityWarning
from skdemog.measures._table import FILL_GAPS, RateRows

# From this age a whole country can have nobody alive, so a missing rate is no fault of the data.
_GAPS_FROM = 90
_FLOOR_FROM = 80


def read_rules(table: RateRows, sex: Any, infant_rule: str, last_width: float | None) -> TableRules:
    """The rules for the table's ages and sexes. With no ``last_width`` the last group is open."""
    check_choice("infant_rule", infant_rule, INFANT_RULES)
    widths = table.ages.with_last_width(last_width).widths
    if last_width is None:
        widths = np.append(widths[:-1], np.inf)
    return TableRules(table.ages.lower, widths, _female_share(table, sex), infant_rule)


def usable_rates(table: RateRows, rules: TableRules, needed: slice = slice(None)) -> Floats:
    """The table's rates, fit for a life table in the ``needed`` columns. Warns of any change."""
    rates = _fill_oldest(table, rules, needed)
    if rules.is_open:
        is_too_low = _warn_if_too_low(table, rates, needed)
        rates = _floor_open_group(table, rates)
        if not is_too_low:
            _warn_if_cut_short(table, rates)
    if not needed.start and table.is_amiss(rows := hides_infants(rates, table.ages)):
        pooled_infants_finding(table.ages, table.rows_named(rows)).warn()
    return rates


def _warn_if_too_low(table: RateRows, rates: Floats, needed: slice) -> bool:
    """Warn of rates that cannot be those of all causes, and say whether there are any."""
    with np.errstate(invalid="ignore"):
        shares = share_of_lowest(rates, table.ages, needed)
    # One rate at all ages is a textbook case, and no population's data.
    low = (shares < LEAST_OF_ALL_CAUSES) & (rates[:, -1] != rates[:, needed][:, 0])
    if not table.is_amiss(low):
        return False
    warn(
        f"The death rates{table.rows_named(low)} are under a third of the lowest that any country "
        "has had, so their life table describes no real population. They are probably of one "
        "cause of death, or in the wrong unit.",
        Remedy("For one cause, use skdemog.measures.standardized_rate.", command_line=""),
        CHECK_UNITS,
        category=PlausibilityWarning,
    )
    return True


def _female_share(table: RateRows, sex: Any) -> Floats | float:
    if sex is not None:
        return FEMALE_SHARE[check_sex(sex)]
    rows = table.rows
    if table.is_series and isinstance(rows[0], tuple):
        rows = pd.MultiIndex.from_tuples(rows)
    level = find_sex_level(rows)
    if level is None:
        return FEMALE_SHARE["total"]
    codes, labels = rows.get_level_values(level).factorize()
    return np.array([FEMALE_SHARE[check_sex(label)] for label in labels])[codes]


def _fill_oldest(table: RateRows, rules: TableRules, needed: slice) -> Floats:
    unknown = np.zeros_like(table.values, dtype=bool)
    unknown[:, needed] = np.isnan(table.values[:, needed])
    no_deaths = (table.values[:, -1] == 0) & rules.is_open
    if not (unknown.any() or no_deaths.any()):
        return table.values
    if (too_young := unknown & (rules.lower < _GAPS_FROM)).any():
        raise InputError(
            f"A life table needs every rate below age {_GAPS_FROM}, but one is missing at "
            f"{table.cells(too_young)}.",
            FILL_GAPS,
        )
    unknown[:, -1] |= no_deaths
    rows = unknown.any(axis=1)
    rates = table.values.copy()
    continued = continued_rates(rates[rows], rules.lower, rules.widths)
    rates[unknown] = continued[unknown[rows]]
    if (hopeless := unknown & np.isnan(rates)).any():
        raise InputError(
            f"A life table needs a positive rate at or before {table.cells(hopeless)}, but every "
            "one is zero or missing. Drop those rows, or pool them with others."
        )
    warn(
        f"A rate is missing at the oldest ages, or zero in the open age group, "
        f"{table.odd_cells(unknown)}. Those cells continue the last positive rate before them, "
        "which rises by 10% a year of age, up to 1.",
        Remedy(
            "To choose otherwise, use skdemog.measures.extend_ages or "
            "skdemog.preprocessing.collapse_ages first.",
            command_line="A lower --max-age makes this rarer.",
        ),
    )
    return rates


def _floor_open_group(table: RateRows, rates: Floats) -> Floats:
    """Bound ``1 / m`` in the open group. A floor, unlike a replacement, keeps the order of rows."""
    if table.ages.lower[-1] < _FLOOR_FROM or rates[:, -1].min() >= 0.1:
        return rates
    floor = np.minimum(np.fmax.reduce(rates, axis=1), 1) / 10
    low = np.zeros(rates.shape, dtype=bool)
    low[:, -1] = rates[:, -1] < floor
    if not low.any():
        return rates
    warn(
        f"The rate of the open age group is under a tenth of its row's highest, "
        f"{table.odd_cells(low)}. It is raised to that tenth (at most 0.1), since those who reach "
        "the group live 1 / rate years.",
        Remedy("In sample paths, {} makes this rarer.", command_line="", observation_noise=False),
    )
    rates = rates.copy()
    rates[low] = floor[low[:, -1]]
    return rates


def _warn_if_cut_short(table: RateRows, rates: Floats) -> None:
    """Warn if the last rate looks like that of a closed group, which is far below an open one's."""
    ages = table.ages
    if years := overlong_last_group(rates, ages):
        warn(
            f"The table closes implausibly early: its last age group, {ages.labels[-1]}, counts as "
            f"open, so those who reach it live {years:,.1f} more years.",
            Remedy(
                "If the older ages were cut off, add them with skdemog.measures.extend_ages, or "
                "end the table there with {}.",
                command_line="If the older ages were cut off, end the table there with {}.",
                last_width=int(ages.widths[-1]),
            ),
            Remedy(
                f"If the group is open, label it '{ages.lower[-1]:g}+'.",
                command_line="If the group is open, ignore this warning.",
            ),
        )
