"""Melt a table of any form into blocks, one for each quantity."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skdemog._messages.explained import Remedy
from skdemog._numerics.arrays import Floats
from skdemog.io._column import Column, count_rows, number_rows
from skdemog.io._layout.block import ORIGIN, Block, Handles
from skdemog.io._layout.cautions import read_cautions
from skdemog.io._layout.group_columns import find_levels
from skdemog.io._layout.meanings import find_parts, of_life_table, of_survival
from skdemog.io._layout.roles import Roles
from skdemog.io._layout.rows import data_rows, read_age_labels
from skdemog.io._layout.table import TextTable
from skdemog.io._layout.times import with_times, year_labels
from skdemog.io._layout.units import Series, in_percent, read_marks, stated_units
from skdemog.io._layout.value_columns import ValueColumn
from skdemog.io._notes import NoTableError, Notes
from skdemog.io._options import VALUE_ROLES, Options
from skdemog.io._parsing import words
from skdemog.io._parsing.labels import YearLabel, parse_file_sex, parse_year, year_within
from skdemog.io._parsing.numbers import parse_numbers
from skdemog.io._parsing.words import Quantity, find_quantity, find_sex


def melt(table: TextTable, options: Options, notes: Notes) -> list[Block]:
    """The blocks of a table."""
    if not len(table):
        raise NoTableError("The table has a header, but no rows.")
    roles = Roles(table, options, notes)
    if not roles.years and not roles.values[0].year:
        year = _year_of_table(roles, notes)
        roles.values = [replace(column, year=year) for column in roles.values]
    table = data_rows(roles, notes)
    levels = find_levels(table, roles, notes)
    years = Column.of([column.year for column in roles.values])
    years = table.text(roles.years[0]).map(parse_year) if roles.years else years
    ages = table.text(roles.ages[0]) if roles.ages else Column.of([c.age for c in roles.values])
    ages = ages.map(read_age_labels(ages.labels, notes).get)
    dates = year_labels(table, roles)
    cautions = read_cautions(table, roles, years, notes)
    texts, numbers = _numbers(table, roles, options)
    blocks, parts = [], find_parts(table, roles, options, notes)
    keys = [table.names[j] for j in (*roles.ages[:1], *roles.years[:1], 0)]
    is_shared = len({quantity.name for quantity, *_ in parts if quantity}) > 1
    for quantity, header, rows, columns in parts:
        cells = _Cells(rows, columns, numbers.shape)
        values = cells.of(numbers)
        part = [roles.values[j] for j in columns]
        own = {
            name: Column.full(x, values.size) for name, x in _labels(table, roles, header).items()
        }
        own |= {name: cells.down(column) for name, column in levels.items()}
        for name in dict.fromkeys(name for column in part for name in column.labels):
            own[name] = cells.across(Column.of([c.labels.get(name, "total") for c in roles.values]))
        own_years = cells.down(years) if roles.years else cells.across(years)
        own_ages = cells.down(ages) if roles.ages else cells.across(ages)
        written = Column(cells.of(texts.codes), texts.labels)
        values = read_marks(values, written, [own_years, *own.values()], notes)
        own |= _origins(table, roles, cells, [own_years, own_ages, *own.values()])
        quantity = of_life_table(quantity, values)
        if quantity and quantity.name == "log_rate" and words.is_base_ten([header, *table.title]):
            values *= np.log(10)
        handles = _handles(table, roles, part, header, keys)
        if not roles.pool.mapped.keys() & set(VALUE_ROLES) and not options.wants_people:
            quantity = of_survival(quantity, [header, *handles.labels], table, values)
        series = Series(table, quantity, header, rows, keys, handles, is_shared)
        per, units = 100.0, None
        if not in_percent(values, written):
            per, units = stated_units(series, values, options, notes)
        if units is not None:
            units = cells.down(units)
            values *= units.each(float, float)
        values /= per
        is_named = roles.is_long and roles.indicator is None
        block = Block(
            own,
            _calendar_years(own_years, own_ages, notes) if roles.by_cohort else own_years,
            own_ages,
            values,
            quantity or (Quantity("rate") if per != 1 else None),
            per,
            frozenset(() if units is None else units.labels) - {1},
            table.layout or roles.form,
            table.name or "".join(table.title[-1:]),
            header,
            tuple(table.names),
            handles,
            tuple(table.names[column.position] for column in part if is_named),
            **cautions,
        )
        own_dates = cells.down(dates) if roles.years else cells.across(dates)
        blocks.append(with_times(block, own_dates, table, roles, notes))
    return blocks


class _Cells:
    """Some rows of some value columns, row by row."""

    def __init__(self, rows: Any, columns: list[int], shape: tuple[int, ...]) -> None:
        self._rows, self._columns, self._width = rows, columns, shape[1]
        self._height = shape[0] if isinstance(rows, slice) else int(rows.sum())

    def of(self, matrix: NDArray[Any]) -> NDArray[Any]:
        own = matrix[self._rows]
        return (own if len(self._columns) == self._width else own[:, self._columns]).ravel()

    def down(self, column: Column) -> Column:
        column = column[self._rows]
        return Column(np.repeat(column.codes, len(self._columns)), column.labels)

    def across(self, column: Column) -> Column:
        column = column[self._columns]
        return Column(np.tile(column.codes, self._height), column.labels)


def _origins(
    table: TextTable, roles: Roles, cells: _Cells, keys: list[Column]
) -> dict[str, Column]:
    """The file's own labels, if cells that ``labels`` has merged differ in nothing else."""
    names = Column.of([getattr(table.names[c.position], "original", "") for c in roles.values])
    found = [cells.down(column) for column in table.origins]
    found += [cells.across(names)] if len(names.labels) > 1 else []
    size = len(keys[0])
    if not found or count_rows(keys + found, size) == count_rows(keys, size):
        return {}
    rows, first = number_rows(found, size)
    labels = zip(*(column[first].array() for column in found), strict=True)
    return {ORIGIN: Column.of([", ".join(filter(None, own)) for own in labels])[rows]}


def _handles(
    table: TextTable, roles: Roles, part: list[ValueColumn], header: str, keys: list[str]
) -> Handles:
    """The words that name the values; failing those, a key's name, or each column's own."""
    names = [table.names[column.position] for column in part]
    named = [next(filter(find_quantity, table.headers(c.position)), "") for c in part]
    ways = [[header] * (roles.indicator is not None), named, names * roles.is_long]
    titles = [x for x in (*table.title, table.name) if find_quantity(x, is_title=True)]
    ways += [titles[:1], keys[:1], table.title[-1:]]
    labels = tuple(dict.fromkeys(next((way for way in ways if way and all(way)), names)))
    what = repr(labels[0]) if all(named) or roles.is_long else "each value"
    return Handles(labels, roles.pool.options.file, what)


def _year_of_table(roles: Roles, notes: Notes) -> YearLabel:
    """A table of one year has it in its sheet's name or its title."""
    table = roles.pool.table
    for text in (table.stem, *table.title):
        if year := year_within(text):
            notes.add("The reader took the year from the name or title of each table.")
            return year
    names = [table.names[column.position] for column in roles.values]
    remedy = Remedy(
        "If the table is for one year, add that to the name of its values with {}.",
        labels=dict.fromkeys(names[:3], ...),
    )
    raise roles.pool.cannot_tell("year", *[remedy][: roles.is_long], error=NoTableError)


def _labels(table: TextTable, roles: Roles, header: str) -> dict[str, str]:
    """The labels that hold for all of a block."""
    labels = dict(table.labels)
    if roles.sex is None and not any("sex" in column.labels for column in roles.values):
        series = [] if roles.indicator is None else [header]
        named = [find_sex(text, is_title=True) for text in (*series, table.stem, *table.title)]
        own = parse_file_sex(table.stem)  # A sheet called Total may hold a table for each sex.
        named = [labels.get("sex"), *([*named, own] if own == "total" else [own, *named])]
        if found := [sex for sex in named if sex]:
            labels["sex"] = found[0]
    return labels


def _numbers(table: TextTable, roles: Roles, options: Options) -> tuple[Column, Floats]:
    """The value cells, row by row: as they are written, and as a matrix of numbers."""
    columns = [table.columns[column.position] for column in roles.values]
    texts = Column.joined([Column(column.codes, column.labels) for column in columns])
    codes = texts.codes.reshape(len(columns), -1)

    def place(index: int) -> tuple[int, str]:
        column, row = np.argwhere(codes == index)[0]
        return table.lines[row], table.names[roles.values[column].position]

    parsed = parse_numbers(texts.labels, options.decimal, table.separator, place)
    numbers = np.empty(codes.shape[::-1])
    for own, written, column in zip(numbers.T, codes, columns, strict=True):
        own[:] = parsed[written]
        if column.numbers is not None:
            np.copyto(own, column.numbers, where=~np.isnan(column.numbers))
    return Column(codes.T, texts.labels), numbers


def _calendar_years(cohorts: Column, ages: Column, notes: Notes) -> Column:
    notes.add("The reader took each calendar year as the cohort's year of birth plus the age.")
    pairs, first = number_rows([cohorts, ages], len(ages))
    born, lower = cohorts[first].array(), ages[first].each(lambda age: age.lower, int).tolist()
    years = [YearLabel(b.first + age, b.last + age) for b, age in zip(born, lower, strict=True)]
    return Column.of(years)[pairs]
