"""Tell the role of each column, from its name and from what it holds."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io._column import Column
from skdemog.io._layout import value_columns
from skdemog.io._layout.candidates import Candidates
from skdemog.io._layout.embedded import set_apart
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import NoTableError, Notes
from skdemog.io._options import VALUE_ROLES, Options
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.labels import is_age, is_total, is_unstated, parse_file_sex, parse_year
from skdemog.io._parsing.words import find_quantity, words


class Roles:
    """The positions of a table's key columns, and its value columns."""

    years: list[int]
    ages: list[int]
    values: list[value_columns.ValueColumn]

    def __init__(self, table: TextTable, options: Options, notes: Notes) -> None:
        self._find_axes(table, options, {})
        for role in "age", "year":
            if not self._has(role) and (apart := set_apart(self.pool, role)):
                table, j = apart
                known = {"age": [k + (k > j) for k in self.ages]} if j is not None else {}
                self._find_axes(table, options, known | {role: [] if j is None else [j]})
        pool = self.pool
        if not self.ages and not any(column.age for column in self.values):
            self.ages = pool.take(_unread(pool) or _ages_among_other_rows(pool))
            if not self.ages:
                raise pool.cannot_tell("age", error=NoTableError)
        self.by_cohort = "cohort" in pool.mapped
        """Whether the years are years of birth, as the user has said."""
        if not self.by_cohort:
            self.values = _without_cohorts(self, notes)
        self.sex = _find_sex(pool)
        self.indicator = _find_indicator(pool)
        self.is_long = not self.values
        self.values = self.values or value_columns.in_long_table(pool, notes)
        self.values = value_columns.read_headers(pool, self.values, self.sex is not None, notes)
        self.groups = pool.mapped.get("group", []) + list(filter(pool.is_group, pool.free))
        self.others = [j for j in pool.free if j not in self.groups]
        """Columns that are groups only if the rows cannot be told apart without them."""

    def _find_axes(self, table: TextTable, options: Options, known: dict[str, list[int]]) -> None:
        self.pool = pool = Candidates(table, options)
        if "cohort" in pool.mapped and any(map(parse_year, pool.sample(pool.mapped["cohort"][0]))):
            known = {"year": pool.mapped["cohort"]} | known
        elif "cohort" in pool.mapped:  # The cohorts run across.
            pool.free = sorted(pool.free + pool.mapped["cohort"])
        known = {role: pool.take(known.get(role) or pool.mapped.get(role, [])) for role in _AXES}
        self.years, self.ages = (known[role] or _named(pool, role) for role in _AXES)
        self.values = value_columns.in_wide_table(pool, bool(self.years), bool(self.ages))
        if not self.years and not any(column.year for column in self.values):
            self.years = _unnamed(pool, "year", parse_year, recurs=False)
        if not self.ages and not any(column.age for column in self.values) and not _unread(pool):
            self.ages = _unnamed(pool, "age", _is_age_row, recurs=bool(self.years))

    def _has(self, role: str) -> bool:
        down = self.years if role == "year" else self.ages
        across = any(column.year if role == "year" else column.age for column in self.values)
        return across or any(self.pool.share(j, _AXES[role][1]) >= 0.5 for j in down)

    @property
    def form(self) -> str:
        first = self.values[0]
        return "years across" if first.year else "ages across" if first.age else "long"

    @property
    def keys(self) -> list[int]:
        """The columns of years, ages and quantities, if the table has them."""
        return [
            *self.years[:1],
            *self.ages[:1],
            *([] if self.indicator is None else [self.indicator]),
        ]


def _is_age_row(cell: str) -> bool:
    return is_age(cell) or is_total(cell) or is_unstated(cell)


_AXES: dict[str, tuple[re.Pattern[str], Callable[[str], Any]]] = {
    "year": (vocabulary.YEAR, parse_year),
    "age": (vocabulary.AGE, _is_age_row),
}


def _named(pool: Candidates, role: str) -> list[int]:
    """The columns that are named for a role and hold its labels, the finest first."""
    (name, test), names = _AXES[role], pool.table.names
    named = [j for j in pool.free if name.search(pool.words[j])]
    named = [j for j in named if not vocabulary.COHORT.search(pool.words[j])]
    named = [j for j in named if not (parse_year(names[j]) or is_total(names[j]))]
    named = [j for j in named if not value_columns.age_in_name(names[j])]
    found = [j for j in named if pool.share(j, test) >= 0.5]
    found = [j for j in found if not find_quantity(names[j])] or found
    # Among equals, lower bounds come before upper ones, and labels before their codes.
    is_secondary = vocabulary.SECONDARY.search
    found.sort(key=lambda j: (bool(is_secondary(pool.words[j])), pool.holds_numbers(j)))
    found.sort(key=lambda j: -len(pool.table.text(j).labels))
    return pool.take([j for j in found if pool.words[j] == pool.words[found[0]]])


def _unread(pool: Candidates) -> list[int]:
    """A column named for ages, whose labels the error will quote; no other may stand in for it."""
    named = [j for j in pool.free if vocabulary.AGE.match(pool.words[j])]
    has_digit = re.compile(r"\d").search
    return [j for j in named if not pool.holds_numbers(j) and pool.share(j, has_digit) > 0.5][:1]


def _ages_among_other_rows(pool: Candidates) -> list[int]:
    """A column of several series, some of which are age groups."""
    texts = (j for j in pool.free if not pool.holds_numbers(j))
    return [j for j in texts if sum(is_age(x) and not x.isdecimal() for x in pool.sample(j)) > 2][
        :1
    ]


def _unnamed(pool: Candidates, role: str, test: Callable[[str], Any], recurs: bool) -> list[int]:
    """The one column whose name says nothing, and whose labels fit."""
    found = []
    for j in pool.free:
        name = pool.table.names[j]
        described = find_quantity(name) or (name != "t" and pool.sex_in(name)) or pool.is_group(j)
        is_cohort = role == "year" and vocabulary.COHORT.search(pool.words[j])
        if (described and not is_cohort) or vocabulary.VALUE.fullmatch(pool.words[j]):
            continue
        if pool.share(j, test) >= 0.7 and (not recurs or _recur_alike(pool.table.text(j))):
            found.append(j)
    if role == "age" and len(found) > 1 and not pool.table.names[found[0]]:
        del found[0]  # Row numbers.
    if role == "age" and len(found) > 1:  # Beside codes for groups, words show the ages.
        worded = [j for j in found if pool.share(j, str.isdecimal) < 1]
        found = worded if len(worded) == 1 else found
    if len(found) > 1:
        raise pool.cannot_tell(role)
    return pool.take(found)


def _recur_alike(column: Column) -> bool:
    """Unlike row numbers and small counts, ages recur alike in every year."""
    counts = np.bincount(column.codes)[list(map(bool, column.labels))]
    return len(counts) > 1 and (counts == np.median(counts)).mean() > 0.7 and counts.max() > 1


def _without_cohorts(roles: Roles, notes: Notes) -> list[value_columns.ValueColumn]:
    """A year of birth is not a calendar year."""
    table = roles.pool.table
    born = [c for c in roles.values if c.year and _names_cohort(table.headers(c.position))]
    names = [table.names[column.position] for column in born]
    kept = [column for column in roles.values if column not in born]
    for j in roles.years[:1]:
        if "year" not in roles.pool.mapped and (table.by_cohort or _names_cohort([table.names[j]])):
            names, kept = [table.names[j]], []
    if names and not kept:
        pattern = re.sub(r"\d{4}", "*", names[0])
        raise NoTableError(
            "The table is by birth cohorts, but rates are needed by calendar year. Use the "
            "period table if there is one, such as Mx_1x1 in the HMD or asfrRR in the HFD.",
            Remedy("To take the year as cohort + age, pass {}.", columns={"cohort": pattern}),
        )
    if names:
        notes.warn(
            f"The reader left out the columns {first_few(map(repr, names))}, which are birth "
            "cohorts."
        )
    return kept


def _names_cohort(texts: list[str]) -> bool:
    return any(vocabulary.COHORT.search(words(text)) for text in texts)


def _find_sex(pool: Candidates) -> int | None:
    if "sex" in pool.mapped:
        return pool.mapped["sex"][0]
    named = [j for j in pool.free if vocabulary.SEX.search(pool.words[j]) and pool.sample(j)]
    sexes = [j for j in named if pool.share(j, parse_file_sex) > 0.5]
    sexes += [
        j
        for j in pool.free
        if not pool.holds_numbers(j)
        and pool.share(j, parse_file_sex) > 0.9
        and {"female", "male"} <= set(map(parse_file_sex, pool.table.columns[j].labels))
    ]
    found = sexes + [j for j in named if not find_quantity(pool.table.names[j])]
    return pool.take(found[:1])[0] if found else None


def _find_indicator(pool: Candidates) -> int | None:
    """The column that says what each row's values are, if the columns' names do not."""
    own = (value_columns.quantity_of(pool, j) and pool.holds_numbers(j) for j in pool.free)
    if any(own) or set(pool.mapped) & set(VALUE_ROLES):
        return None
    for j in (j for j in pool.free if not pool.holds_numbers(j)):
        named = vocabulary.INDICATOR.search(pool.words[j])
        has_rates = not pool.is_group(j) and pool.share(j, _names_rate) > 0
        if named or has_rates or pool.share(j, find_quantity) == 1:
            labels = pool.table.columns[j].labels
            if len(labels) < 100 and any(map(find_quantity, labels)):
                return pool.take([j])[0]
            if pool.words[j] == "indic de":
                raise InputError(
                    f"The table holds {first_few(sorted(labels))}, but no rates. Download the "
                    "indicator DEATHRATE.",
                    Remedy("If one is a rate, say so with {}.", labels={labels[0]: "rate"}),
                )
    return None


def _names_rate(cell: str) -> bool:
    """A group may be called "Urban population", "Road deaths" or "MX", but hardly "Death rate"."""
    quantity = find_quantity(cell) if len(cell) > 3 else None
    return quantity is not None and quantity.name in ("rate", "log_rate", "probability")
