"""Turn labels that head the rows below them, such as "Males" or "2001", into columns."""

from typing import Any

import numpy as np

from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools
from skdemog.io._column import Column
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._parsing.labels import is_age, is_data, parse_file_sex, parse_year, year_within
from skdemog.io._sources.sheet import count_filled

Heads = dict[int, str]
"""The label of each row that heads a section."""
_NAMES: dict[str, Any] = {"year": parse_year, "sex": parse_file_sex, "section": bool}


def with_sections(table: TextTable, notes: Notes) -> TextTable:
    """Years and other headings may stand within each other's sections."""
    is_alone = count_filled(table.columns, len(table)) == 1
    alone = {row: "".join(table.row(row)) for row in np.flatnonzero(is_alone).tolist()}
    years = {row: text for row, text in alone.items() if year_within(text)}
    # In a column of years, a lone year is an empty row or a merged cell.
    if not years or min(years) > 1 or _has_own_column(table, min(years), is_alone, years=True):
        years = {}
    heads = {row: text for row, text in alone.items() if row not in years and not is_data(text)}
    first = min(heads, default=len(table))
    if first > (0 in years) or not heads or _has_own_column(table, first, is_alone, years=False):
        heads = {}
    table = _headed(table, [heads, years])
    if heads := _heads_with_totals(table):
        labels = first_few(map(repr, dict.fromkeys(heads.values())))
        notes.add(
            f"The reader read the rows {labels} as headings of the ages below, without their own "
            "values."
        )
    return _headed(table, [heads])


def _headed(table: TextTable, levels: list[Heads]) -> TextTable:
    keep = np.ones(len(table), bool)
    for heads in filter(None, levels):
        keep[list(heads)], labels = False, ["", *heads.values()]
        below = Column.of(labels)[np.searchsorted(list(heads), np.arange(len(table)), "right")]
        name = next(name for name, test in _NAMES.items() if all(map(test, labels[1:])))
        table = table.with_column(name, below)
    return table.keep_rows(keep)


def _has_own_column(table: TextTable, row: int, is_alone: Bools, years: bool) -> bool:
    """A label in a column of its own is a merged cell, and is filled down later."""
    column = table.columns[int(np.argmax(table.row(row) != ""))]
    others = column[~is_alone].labels
    if years:
        return not any(others) or any(map(parse_year, others))
    return column.filled.mean() < 0.6


def _heads_with_totals(table: TextTable) -> Heads:
    """In the column of ages, the differing labels after each of which the ages begin again."""
    for column in table.columns[:3] if len(table) > 5 else ():
        if is_age(column.text_at(0)) or not is_age(start := column.text_at(1)):
            continue
        rows = np.flatnonzero(column.among([start])) - 1
        heads = {row: column.text_at(row) for row in rows.tolist()}
        labels = set(heads.values())
        is_name = (parse_year(x) or (x and not is_data(x)) for x in labels)
        if len(labels) > 1 and all(is_name) and column.each(is_age).mean() > 0.5:
            return heads
    return {}
