"""The columns that tell a table's populations apart."""

import re
import unicodedata

import numpy as np

from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError
from skdemog.io._column import Column, count_rows
from skdemog.io._layout.block import TRIANGLE
from skdemog.io._layout.roles import Roles
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.labels import is_total, parse_file_age, parse_file_sex, parse_year, tidy
from skdemog.io._parsing.numbers import is_missing, is_number

# An apostrophe guards a label that a spreadsheet would run as a formula.
_GUARD = re.compile(r"^'(?='*[-=+@\s])")


def find_levels(table: TextTable, roles: Roles, notes: Notes) -> dict[str, Column]:
    """Each row's labels in the columns that tell populations apart, in the table's order."""
    size = len(table)
    chosen: dict[int, Column] = {}
    for j in roles.groups:
        # A second name for the same groups, such as a code, adds nothing.
        labels, known = _group_labels(table.text(j)), chosen.values()
        if not chosen or count_rows([*known, labels], size) > count_rows(known, size):
            chosen[j] = labels
    if roles.sex is not None:
        chosen[roles.sex] = table.text(roles.sex).map(parse_file_sex)
    keys = [table.text(j) for j in roles.keys] + table.origins
    used, halves = _triangles(table, roles, [*keys, *chosen.values()])
    others = [j for j in roles.others if j not in used]
    chosen |= _needed_columns(table, roles, others, [*keys, *halves.values()], [*chosen.values()])
    _report_unused(table, roles, [j for j in others if j not in chosen], notes)
    levels: dict[str, Column] = {}
    for j in sorted(chosen):
        if "" in chosen[j].labels:
            line = table.lines[np.argmin(chosen[j].filled)]
            raise InputError(
                f"Row {line} has no label in the column {table.names[j]!r}, which tells the "
                "groups apart. Fill it in.",
                roles.pool.options.line_remedy(table.name, line),
            )
        name = _level_name(table, j, roles)
        levels[f"{name}{j}" if name in levels else name] = chosen[j]
    return levels | halves


def _triangles(
    table: TextTable, roles: Roles, keys: list[Column]
) -> tuple[list[int], dict[str, Column]]:
    """The columns that halve each year and age into Lexis triangles, and each row's half."""
    found = {}
    for j in roles.others:
        if vocabulary.TRIANGLE.search(roles.pool.words[j]):
            found[j] = table.text(j).map(lambda label: "" if is_missing(label) else label)
        elif vocabulary.COHORT.search(roles.pool.words[j]) and roles.years and roles.ages:
            born, year = (table.text(k).each(_first_year, float) for k in (j, roles.years[0]))
            age = table.text(roles.ages[0]).each(lambda x: (parse_file_age(x) or [-9])[0], float)
            offset = np.nan_to_num(year - age - born, nan=2)
            if np.isin(offset, [0, 1, 2]).all():
                found[j] = Column.of(["lower", "upper", ""])[offset.astype(int)]
    for halves in found.values():
        is_pair = len(set(halves.labels) - {""}) == 2
        if is_pair and count_rows([*keys, halves], len(table)) > count_rows(keys, len(table)):
            return list(found), {TRIANGLE: halves}
    return [], {}


def _first_year(label: str) -> float:
    year = parse_year(label)
    return year.first if year else np.nan


def _needed_columns(
    table: TextTable, roles: Roles, others: list[int], keys: list[Column], groups: list[Column]
) -> dict[int, Column]:
    """The columns of unknown meaning without which some rows would have the same labels."""
    size, known = len(table), keys + groups
    found: dict[int, Column] = {}
    told = count_rows(known, size) if others else size
    for j in sorted(others, key=roles.pool.holds_numbers) if told < size else ():
        if told == size:
            break
        labels = _group_labels(table.text(j))
        # Row numbers, remarks and measurements would make a group of nearly every row.
        most = size / 2 if roles.form == "long" else size
        if roles.pool.holds_numbers(j):
            codes = all(label.isdigit() or is_total(label) for label in labels.labels)
            most = min(size / 2, 3 * size / count_rows(keys, size)) * codes
        trial = [*found.values(), labels]
        if (
            count_rows(groups + trial, size) <= most
            and (n := count_rows(known + trial, size)) > told
        ):
            found[j], told = labels, n
    for j in list(found):
        if count_rows(known + [labels for k, labels in found.items() if k != j], size) == told:
            del found[j]
    return found


def _group_labels(column: Column) -> Column:
    """Labels that differ only in case, spacing or Unicode form take the commonest spelling."""
    spellings: dict[str, str] = {}
    labels = {}
    for i in np.argsort(-np.bincount(column.codes), kind="stable"):
        bare = " ".join(unicodedata.normalize("NFC", _GUARD.sub("", column.labels[i])).split())
        key = unicodedata.normalize("NFKC", bare).casefold().rstrip(".")
        labels[column.labels[i]] = spellings.setdefault(key, bare)
    return column.map(labels.get)


def _level_name(table: TextTable, j: int, roles: Roles) -> str:
    if j == roles.sex:
        return "sex"
    name = tidy(table.names[j]).split("\\")[0].lstrip("_'")
    if name in ("sex", "gender"):  # Models would take the level for sexes, and refuse its labels.
        return f"{name}_code"
    return name if name and name != "year" else f"group{j or ''}"


def _report_unused(table: TextTable, roles: Roles, unused: list[int], notes: Notes) -> None:
    """Among the values of a wide table, an unread column may be a year or an age."""
    start = len(table.names) if roles.is_long else roles.values[0].position - 1
    lost = [j for j in unused if j >= start and any(map(is_number, table.columns[j].labels))]
    if lost:
        names = list(dict.fromkeys(table.names[j] for j in lost))
        remedy = Remedy("If one is a year or an age, say which with {}.", labels={names[0]: ...})
        shown = first_few(map(repr, names), limit=10)
        notes.warn(f"The reader left out the columns {shown}.", *[remedy][: bool(names[0])])
    if rest := [_describe(table, j) for j in unused if j not in lost and table.names[j]]:
        notes.add(f"The reader left out the columns {first_few(dict.fromkeys(rest), limit=10)}.")


def _describe(table: TextTable, j: int) -> str:
    """A column's name, with its words if they are few: they may bear on all the values."""
    labels = [label[:80] for label in table.columns[j].labels if label]
    is_brief = 0 < len(labels) <= 3 and not any(map(is_number, labels))
    return repr(table.names[j]) + (f" ({'; '.join(labels)})" if is_brief else "")
