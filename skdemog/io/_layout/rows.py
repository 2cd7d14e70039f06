"""Which rows of a table hold data, and of what ages."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import inf
from typing import Any

import numpy as np

from skdemog._data.age_labels import AgeLabel
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools, Ints
from skdemog.exceptions import InputError
from skdemog.io._layout.roles import Roles
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.labels import (
    age_above,
    is_age,
    is_total,
    is_unstated,
    mangled_ranges,
    parse_file_age,
    parse_file_sex,
    parse_year,
)
from skdemog.io._parsing.numbers import is_missing, is_number, scoped
from skdemog.io._parsing.words import words

# No more groups than these can be taken for a date: 1-4, 5-9, 10-14 and their like.
_MOST_MANGLED = 5
_MOST_SHOWN = 30
_KEYS: dict[str, Callable[[str], Any]] = {
    "a year": parse_year,
    "an age": is_age,
    "a sex, such as 'female' or 'M'": parse_file_sex,
}


def data_rows(roles: Roles, notes: Notes) -> TextTable:
    """The rows with a year, an age and a sex. Totals and prose go; any other row is an error."""
    table = _with_spanish_initials(_fill_merged(roles), roles.sex)
    positions = roles.years[:1], roles.ages[:1], [] if roles.sex is None else [roles.sex]
    keys = {j: what for what, own in zip(_KEYS, positions, strict=True) for j in own}
    unread = {j: ~table.text(j).each(_KEYS[what]) for j, what in keys.items()}
    keep = ~np.any([np.zeros(len(table), bool), *unread.values()], axis=0)
    valued = _rows_with_values(table, roles, keep)
    rows = _without_totals(table, roles, valued, unread, notes)
    for j, what in keys.items():
        if len(own := rows[unread[j][rows]]):
            _account_for(table, roles, own, j, what, keep.sum(), notes)
    if not keep.any():
        raise InputError("The table has a header, but no rows with a year and an age.")
    prose = np.setdiff1d(np.flatnonzero(~keep), valued)
    # A footnote that is split at its commas looks like a row.
    split = (",".join(filter(None, table.row(i))) for i in prose[-_MOST_SHOWN:])
    footer = [text[:2000] for text in split if len(re.findall(r"[^\W\d]+", text)) > 2]
    table = replace(table, footer=footer + table.footer).keep_rows(keep)
    for first, *others in filter(None, (roles.years, roles.ages)):
        if any((table.text(j).array() != table.text(first).array()).any() for j in others):
            raise InputError(
                f"The columns named {table.names[first]!r} differ, so there are several tables "
                "side by side. Put each on a sheet of its own.",
                Remedy("Or leave out the headings of all but one, with {}.", skip=...),
            )
    return table


def _fill_merged(roles: Roles) -> TextTable:
    table = roles.pool.table
    keys = [*roles.keys, *([] if roles.sex is None else [roles.sex]), *roles.groups]
    merged = [j for j in keys + roles.others if j < max(keys, default=0)]
    return table.with_cells({j: table.columns[j].filled_down() for j in merged})


def _with_spanish_initials(table: TextTable, sex: int | None) -> TextTable:
    """Beside H for hombre, M is mujer."""
    if sex is None or not {"h", "m"} <= set(map(str.lower, table.columns[sex].labels)):
        return table
    column = table.columns[sex].map(lambda label: "female" if label.lower() == "m" else label)
    return table.with_cells({sex: column})


def _rows_with_values(table: TextTable, roles: Roles, keep: Bools) -> Ints:
    """The other rows that hold numbers. Below the table, a stray number is part of a note."""
    rows = np.flatnonzero(~keep)
    values = [table.columns[column.position][rows] for column in roles.values]
    numbers = np.array([column.each(is_number) for column in values])
    inside = rows < (np.flatnonzero(keep)[-1] if keep.any() else len(keep))
    whole = (numbers | [column.each(is_missing) for column in values]).all(axis=0)
    return rows[numbers.any(axis=0) & (inside | whole)]


def _without_totals(
    table: TextTable, roles: Roles, rows: Ints, unread: dict[int, Bools], notes: Notes
) -> Ints:
    """Report the rows of totals, other summaries and unclassified cases; give the rest."""
    dropped = []
    for j, is_unread in unread.items():
        labels = table.text(j)[rows]
        named = is_unread[rows] & labels.each(is_unstated if j == roles.sex else _is_summary)
        dropped += labels[named].labels
        rows = rows[~named]
    # A subtotal may leave its keys empty, and say "Total" in another column.
    is_empty = np.all(
        [~bad[rows] | ~table.text(j).filled[rows] for j, bad in unread.items()], axis=0
    )
    for column in table.columns if len(rows) else ():
        named = is_empty & column[rows].each(is_total)
        dropped += column[rows[named]].labels
        rows, is_empty = rows[~named], is_empty[~named]
    if dropped:
        notes.warn(
            f"The reader left out the rows marked {first_few(map(repr, dict.fromkeys(dropped)))}."
        )
    return rows


def _is_summary(label: str) -> bool:
    return is_total(label) or is_unstated(label) or bool(vocabulary.SUMMARY.search(words(label)))


def _account_for(
    table: TextTable, roles: Roles, rows: Ints, j: int, what: str, n_kept: int, notes: Notes
) -> None:
    """A column of series may have a few that are no ages. Any other unread label is an error."""
    name, column, line = table.names[j], table.text(j)[rows], table.lines[rows[0]]
    labels = column[column.filled].labels
    keys = [scoped(name, label) for label in labels[:_MOST_SHOWN]]
    summed = " Counts that are given one label are summed." * (len(labels) > 1 and j != roles.sex)
    explain = Remedy("Say what it means with {}." + summed, labels=dict.fromkeys(keys[:3], ...))
    is_series = what == "an age" and name and not vocabulary.AGE.search(roles.pool.words[j])
    may_be_ages = "" in column.labels or any(re.search(r"\d", label) for label in labels)
    if is_series and not may_be_ages and len(rows) < n_kept:
        remedy = Remedy("If one is an age, say which with {}.", labels={keys[0]: ...})
        notes.warn(
            f"The reader left out the rows of {first_few(map(repr, labels))}, which are not ages.",
            remedy,
        )
        return
    first = column.text_at(0)
    others = [repr(label[:80]) for label in labels if label != first]
    problem = f"{first[:80]!r} (row {line}, column {name!r}) is not {what}"
    problem += (
        f"; nor {'is' if len(others) == 1 else 'are'} {first_few(others)}." if others else "."
    )
    if not first:
        raise InputError(f"{problem} Fill it in.", roles.pool.options.line_remedy(table.name, line))
    remedies = [explain, Remedy("To leave out such rows, pass {}.", skip=keys)][: 1 + bool(n_kept)]
    if j == roles.sex:
        remedies.append(Remedy("To keep the labels as they are, pass {}.", columns={"group": name}))
    raise InputError(problem, *remedies)


def read_age_labels(labels: list[str], notes: Notes) -> dict[str, AgeLabel]:
    """The group that each label names. Dates are recovered where only one reading fits."""
    known = {label: age for label in labels if (age := parse_file_age(label))}
    closed = sorted({age for age in known.values() if age.upper != inf}, key=lambda age: age.lower)
    known |= {
        label: _above(label, known[label], closed, notes) for label in known if age_above(label)
    }
    dates = [label for label in labels if label not in known]
    if not dates:
        return known
    readings = product(*map(mangled_ranges, dates)) if len(dates) <= _MOST_MANGLED else ()
    others = set(known.values())
    fitting = [ages for ages in readings if _fills_gaps(ages, others)]
    if len(fitting) != 1:
        raise InputError(
            f"The ages {first_few(map(repr, dates))} look like age groups that a spreadsheet "
            "turned into dates, and the other ages do not settle which.",
            Remedy("Say which with {}.", labels=dict.fromkeys(dates[:_MOST_MANGLED], ...)),
        )
    recovered = dict(zip(dates, fitting[0], strict=True))
    pairs = (
        f"{text!r} as {age.lower:g}-{(age.upper or 0) - 1:g}" for text, age in recovered.items()
    )
    notes.warn(f"A spreadsheet turned age groups into dates: read {first_few(pairs)}.")
    return known | recovered


def _above(label: str, age: AgeLabel, closed: list[AgeLabel], notes: Notes) -> AgeLabel:
    """The group "over 79" begins where the one before it ends, at 79 or at 80."""
    start, end = age.lower, None
    if below := [group for group in closed if group.lower <= start]:
        last, before = below[-1], below[-2:][0]
        end = last.upper or last.lower + (last.lower - before.lower or 1)
        if before.upper == last.lower + 1 < end:  # As in 70-75, 75-80.
            end -= 1
    if end is None or end not in (start, start + 1):
        raise InputError(
            f"The ages {label!r} may begin at {start:g} or at {start + 1:g}, and the group before "
            "them does not settle which.",
            *(
                Remedy(f"If they begin at {x:g}, pass {{}}.", labels={label: f"{x:g}+"})
                for x in (start, start + 1)
            ),
        )
    notes.add(f"The reader read {label!r} as {end:g}+, where the group before it ends.")
    return AgeLabel(end, inf)


def _fills_gaps(ages: tuple[AgeLabel, ...], others: set[AgeLabel]) -> bool:
    chain = sorted([*ages, *others], key=lambda age: age.lower)
    ends = [age.upper or age.lower + 1 for age in chain]
    return bool(others) and all(
        (i == 0 or ends[i - 1] == age.lower)
        and (i + 1 < len(chain) and chain[i + 1].lower == ends[i])
        for i, age in enumerate(chain)
        if age in ages
    )
