"""What the marks and units in a table mean for its values."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from skdemog._messages.explained import Remedy
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.io._column import NUMBER, Column, number_rows
from skdemog.io._layout.block import Handles
from skdemog.io._layout.table import TextTable
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing import vocabulary
from skdemog.io._parsing.words import (
    EXPOSURES,
    Quantity,
    find_quantity,
    find_scale,
    find_units,
    words,
)

_DASHES = {"-", "–", "—"}


def read_marks(numbers: Floats, texts: Column, years: list[Column], notes: Notes) -> Floats:
    """The numbers, with zero for a dash where a table of counts goes down to 1 but has no 0.

    ``years`` holds columns that together tell each cell's year and group. A year of nothing but
    dashes is missing.
    """
    absent = np.isnan(numbers)
    marks = set(texts[absent].labels)
    known = numbers[~absent] if marks & _DASHES else numbers[:0]
    if len(known) and known.min() == 1 and not (known % 1).any():
        year = number_rows(years, len(numbers))[0]
        zero = texts.among(_DASHES) & (np.bincount(year, ~absent) > 0)[year]
        if zero.any():
            notes.warn(
                "The reader read dashes as zero, since the counts go down to 1 but are never 0.",
                Remedy(
                    "If they are missing, pass {}.", labels=dict.fromkeys(marks & _DASHES, "NA")
                ),
            )
        numbers, marks = np.where(zero, 0.0, numbers), set(texts[absent & ~zero].labels)
    if doubtful := sorted(mark for mark in marks if mark in _DASHES or mark[:1] == "#"):
        notes.warn(
            f"The reader read {', '.join(map(repr, doubtful))} as missing.",
            Remedy("If it means zero, pass {}.", labels=dict.fromkeys(doubtful, "0")),
        )
    return numbers


def in_percent(numbers: Floats, texts: Column) -> bool:
    """Whether the cells end in a per cent sign, as a spreadsheet writes them."""
    if "%" not in "".join(texts.labels) or "%" not in "".join(texts[:].labels):
        return False
    bare = np.flatnonzero((np.abs(numbers) > 0) & texts.each(lambda text: "%" not in text))
    if len(bare):
        text = texts.text_at(bare[0]).replace(NUMBER, f"{numbers[bare[0]]:g}")
        raise InputError(
            f"Some values end in %, but others, such as {text!r}, do not. Give them one format."
        )
    return True


@dataclass(frozen=True, eq=False)
class Series:
    """Some values of one quantity, and the words that bear on them."""

    table: TextTable
    quantity: Quantity | None
    header: str
    rows: Any
    keys: list[str]
    """The names of the first column, and of those of years and ages."""
    handles: Handles
    beside_others: bool
    """Whether the table has other quantities too."""

    def unit_columns(self) -> dict[str, Column]:
        named = (j for j, x in enumerate(self.table.names) if vocabulary.UNIT_COLUMN.match(x))
        return {self.table.names[j]: self.table.text(j) for j in named}


def stated_units(
    series: Series, values: Floats, options: Options, notes: Notes
) -> tuple[float, Column | None]:
    """The N of "rates per N", and for each of the table's rows that of "counts in units of N"."""
    name = series.quantity.name if series.quantity else None
    if name in ("log_rate", "survivors"):
        return 1.0, None
    is_count = options.wants_people or options.values == "counts"
    may_be_count = is_count or not (options.values or options.per)
    if name in EXPOSURES or (name == "count" and may_be_count):
        return 1.0, _unit_of_counts(series, values, notes)
    if name == "count":
        return 1.0, None
    if name is None and is_count and (units := _unit_of_counts(series, values, notes)):
        return 1.0, units
    per = _unit_of_rates(series, values, options)
    if name is None and per == 1 and may_be_count and not is_count:
        return 1.0, _unit_of_counts(series, values, notes if (values > 1).any() else Notes())
    return per, None


def _unit_of_counts(series: Series, values: Floats, notes: Notes) -> Column | None:
    """The nearest words count: the header's, a column's of units, a title's, a footnote's."""
    table, own = series.table, find_quantity(series.header)
    around = [*series.keys, *table.title, table.stem]
    # Above named columns, a title's "thousands" is meant for the population, or the rates.
    is_spared = series.beside_others and own is not None and own.name == "count"
    shares = [x for x in (series.header, *around) if vocabulary.SHARES.search(x.lower())]
    if shares and (np.nansum(values % 1) or not (values > 100).any()):
        notes.warn(
            f"The table says {shares[0][:120]!r}, but its values were read as counts. Shares "
            "of a total must be multiplied by that total first."
        )
    explicit = [x for x in around if vocabulary.TIMES.search(x) and not is_spared]
    if unit := _first_unit([series.header, *explicit], series):
        return Column.full(unit, len(table))
    for name, column in series.unit_columns().items():
        units = column.map(partial(_unit_in_cell, name))
        if units[series.rows].labels != [1]:
            return units
    notes_on_all = [x for x in table.footer if _is_about(x, series, is_spared)]
    if unit := _first_unit([*([] if is_spared else around), *notes_on_all], series):
        return Column.full(unit, len(table))
    cells = [x for column in series.unit_columns().values() for x in column[series.rows].labels]
    footer = [x for x in table.footer if find_scale(x).units and not _is_about(x, None, False)]
    for text in series.header, *cells, *around, *table.constants, *footer:
        said, rest = find_scale(text)
        if said or vocabulary.SOME_UNIT.search(rest):
            unit = max(said, default=1000)
            notes.add(
                f"The table says {text[:120]!r}, but {series.handles} was read in ones.",
                series.handles.times("If it is in units of {unit}, or likewise of another", unit),
                warn=not is_spared or bool(np.nansum(values % 1)),
            )
            break
    return None


def _first_unit(texts: list[str], series: Series) -> float | None:
    for text in texts:
        if len(units := find_scale(text).units) > 1:
            raise InputError(
                f"{text[:120]!r} names more than one unit.",
                *(series.handles.times("For units of {unit}", unit) for unit in sorted(units)),
            )
        if units:
            return min(units)
    return None


def _unit_in_cell(name: str, label: str) -> float:
    if vocabulary.EXPONENT_COLUMN.match(name) and (power := re.match(r"-?\d\d?\b", label)):
        return 10.0 ** int(power[0])
    return max(find_scale(label).units, default=1.0)


def _is_about(footnote: str, series: Series | None, is_spared: bool) -> bool:
    """Whether a footnote does no more than give a unit for these values; or for any, if None."""
    rest = words(find_scale(footnote).rest).split()
    named = [find_quantity(word) for word in rest]
    if not all(
        own or vocabulary.PLAIN_WORDS.fullmatch(x) for x, own in zip(rest, named, strict=True)
    ):
        return False
    sides = {own.name == "count" for own in named if own}
    if series is None or series.quantity is None:
        return True
    return (series.quantity.name == "count") in sides if sides else not is_spared


def _unit_of_rates(series: Series, values: Floats, options: Options) -> float:
    table, header, rows = series.table, series.header, series.rows
    cells = [(name, x) for name, c in series.unit_columns().items() for x in c[rows].labels]
    stated = " ; ".join(label for _, label in cells)
    powers = {
        1 / _unit_in_cell(*c) for c in cells if vocabulary.EXPONENT_COLUMN.match(c[0]) and c[1]
    }
    texts = [header, stated, " ; ".join([table.stem, *table.title])]
    if (values > 1).mean() > 0.2:  # A footnote may speak of other figures than these.
        labels = (x for c in table.columns if c.numbers is None for x in c[rows].labels[:200])
        texts += [" ; ".join(table.footer), " ; ".join([table.names[0], *labels])]
    units = next(filter(None, map(find_units, texts)), {1.0})
    in_title = units != {1.0} and not find_units(f"{header} ; {stated}")
    if in_title and np.isfinite(values).sum() > 20 and not (values > 1).any():
        units.add(1.0)
    if (powers - {1} and series.quantity) or max(powers, default=1) > 1:
        units = (units - {1}) | {round(power, 12) for power in powers}
    if len(units) > 1 and options.per is None:
        choices = " or per ".join(f"{unit:,.10g}" for unit in sorted(units))
        raise InputError(
            f"By the file's text and values, the rates may be per {choices}.",
            *(
                Remedy(f"If they are per {unit:,.10g}, pass {{}}.", per=int(unit) or unit)
                for unit in sorted(units)
            ),
        )
    return units.pop()
