"""Lay a block out as a table of groups and years by ages, on one set of age groups."""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skdemog._data.age_labels import AgeLabel
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few, show
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.pooling import pool_rates, stationary_weights
from skdemog.exceptions import InputError
from skdemog.io._assembly.spans import Span, bounds_around, choose_spans, name_span, upper_bounds
from skdemog.io._column import Column, count_rows, number_rows
from skdemog.io._layout.block import Block
from skdemog.io._limits import check_cells
from skdemog.io._notes import Notes
from skdemog.io._options import Options
from skdemog.io._parsing.labels import OPEN_REST

YEAR, EDGE = "_year", "_edge"
_OLDEST_MOTHER = 60


@dataclass(frozen=True, eq=False)
class Grid:
    """Values with rows (levels..., edge, year), and integer lower bounds as columns."""

    frame: pd.DataFrame
    end: float | None
    """Where the last group ends: infinity if it is open, None if its label does not say."""


class _Cells(NamedTuple):
    """Each cell's row number, age group and value."""

    rows: NDArray[Any]
    spans: Column
    values: Floats

    def where(self, keep: Bools) -> "_Cells":
        return _Cells(self.rows[keep], self.spans[keep], self.values[keep])

    def bound(self, end: int) -> Floats:
        return self.spans.each(lambda span: span[end], float)

    def highest(self, ages: Floats, among: Bools, size: int) -> Floats:
        """Each row's highest age among some of its cells that have a value; -1 if none has."""
        result = np.full(size, -1.0)
        np.maximum.at(result, self.rows, np.where(among & ~np.isnan(self.values), ages, -1))
        return result

    def plus(self, rows: NDArray[Any], spans: Column, values: Floats) -> "_Cells":
        spans = Column.joined([self.spans, spans])
        return _Cells(np.append(self.rows, rows), spans, np.append(self.values, values))


def lay_out(block: Block, options: Options, notes: Notes) -> Grid:
    """The block as a table."""
    ages = _with_lower_bounds(block.ages, options.age_labels, notes)
    keys = block.levels | {EDGE: block.years.map(lambda year: year.edge)}
    keys[YEAR] = block.years.map(lambda year: year.first)
    rows, first = number_rows(keys.values(), len(block))
    index = pd.MultiIndex.from_arrays(
        [c[first].array().tolist() for c in keys.values()], names=keys
    )
    lower, stated = np.array([(age.lower, age.upper or np.nan) for age in ages.labels]).T
    spans = zip(lower.tolist(), upper_bounds(lower, stated).tolist(), strict=True)
    cells = _Cells(rows, ages.map(dict(zip(ages.labels, spans, strict=True)).get), block.values)
    cells = _with_open_rest(cells, len(index))
    _refuse_repeats(cells, index, block)
    cells = _share_open_group(cells, len(index), block.holds, notes)
    table, chosen = _tabulate(cells, len(index), notes)
    if not set(chosen).issuperset(cells.spans.labels):
        _report_other_groups(cells, table, index, notes)
    columns, end = pd.Index([int(span[0]) for span in chosen], name="age"), chosen[-1][1]
    is_stated = end == inf or not np.isnan(stated[lower == lower.max()]).all()
    return Grid(pd.DataFrame(table, index, columns, copy=False), float(end) if is_stated else None)


def without_edges(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without the level for ``1959-`` and ``1959+``; its index stays a MultiIndex."""
    rows = frame.index.droplevel(EDGE)
    return frame.set_axis(rows if rows.nlevels > 1 else pd.MultiIndex.from_arrays([rows]))


def _with_open_rest(cells: _Cells, size: int) -> _Cells:
    """An open class with no bound begins after each row's last age."""
    if OPEN_REST not in cells.spans.labels:
        return cells
    upper, is_rest = cells.bound(1), cells.spans.among([OPEN_REST])
    starts = cells.highest(upper, np.isfinite(upper), size)[cells.rows]
    rest = is_rest & (starts >= 0)
    spans = Column.of([(start, inf) for start in starts[rest].tolist()])
    cells = cells.where(~is_rest).plus(cells.rows[rest], spans, cells.values[rest])
    if not len(cells.rows):
        raise InputError(
            "The table has only an open age class, with no age below it to start it.",
            Remedy("Say where it starts, as in {}.", labels={"*open*": "85+"}),
        )
    return cells


def _tabulate(cells: _Cells, size: int, notes: Notes) -> tuple[Floats, list[Span]]:
    spans, filled = cells.spans.labels, np.zeros(len(cells.spans.labels), np.int64)
    np.add.at(filled, cells.spans.codes[~np.isnan(cells.values)], 1)
    chosen = choose_spans(dict(zip(spans, filled.tolist(), strict=True)), notes)
    check_cells(size * len(chosen))
    place = {span: j for j, span in enumerate(chosen)}
    if set(spans) - set(chosen):
        cells = cells.where(cells.spans.among(chosen))
    table = np.full((size, len(chosen)), np.nan)
    table[cells.rows, cells.spans.each(place.get, np.int16)] = cells.values
    return table, chosen


def _report_other_groups(cells: _Cells, table: Floats, index: pd.Index, notes: Notes) -> None:
    """Some years or populations may have only the age groups that were not chosen."""
    had = np.bincount(cells.rows, ~np.isnan(cells.values), len(index))
    lost = 2 * (~np.isnan(table)).sum(axis=1) < had
    if not lost.any():
        return
    years = index.get_level_values(YEAR)
    problem = (
        f"Other age groups than those read are used in {first_few(index[lost].droplevel(EDGE))}"
    )
    own = sorted(set(years[lost]) - set(years[~lost & (had > 0)]))
    apart = (
        [Remedy("Read those years by themselves with {}.", years=(int(own[0]), int(own[-1])))]
        if own
        else []
    )
    apart = apart or [Remedy("Read one group at a time with {}.", group=...)]
    if lost.sum() > (~lost & (had > 0)).sum():
        raise InputError(f"{problem}, so most of the table would be lost.", *apart)
    notes.add(f"{problem}, so their values are missing.", *apart)


def _share_open_group(cells: _Cells, size: int, holds: str | None, notes: Notes) -> _Cells:
    """Where the open group begins at different ages, pool every row at the lowest of them."""
    if sum(span[1] == inf for span in cells.spans.labels) < 2:
        return cells
    lower, upper = cells.bound(0), cells.bound(1)
    is_open = np.isinf(upper)
    tops = cells.highest(lower, is_open, size)
    top = float(min(set(tops) - {-1}, default=-1))
    adds_up = holds in ("count", "exposure")
    if top == tops.max() or not (adds_up or (holds == "rate" and top > _OLDEST_MOTHER)):
        return cells
    old, own_top = lower >= top, tops[cells.rows]
    table, spans = _tabulate(cells.where(old & (upper <= own_top)), size, Notes())
    last = cells.where(is_open & (lower == own_top))
    table = np.column_stack([table, np.full(size, np.nan)])
    table[last.rows, -1] = last.values
    widths = np.array([*(end - start for start, end in spans), inf])
    if adds_up:
        pooled = np.nansum(table, axis=1)
    else:
        start = np.array([0])
        pooled = pool_rates(table, stationary_weights(table, widths, start), start)[0][:, 0]
    pooled[top + ~np.isnan(table[:, :-1]) @ widths[:-1] != tops] = np.nan
    notes.warn(
        f"The open age group begins at {top:g} in some years or groups and later in others, so "
        f"all were pooled at {top:g}+.",
        Remedy("To keep more ages, choose groups, or years with {}.", years=...),
    )
    return cells.where(~old & ~is_open).plus(np.arange(size), Column.full((top, inf), size), pooled)


def _with_lower_bounds(column: Column, age_labels: str | None, notes: Notes) -> Column:
    """Turn centres into lower bounds on request; else say when the ages look like centres."""
    ages = np.unique([age.lower for age in column.labels])
    plain = all(age.upper is None for age in column.labels)
    shown = first_few(f"{age:g}" for age in ages)
    as_centres = Remedy("If they are the centres of groups, pass {}.", age_labels="centres")
    as_bounds = Remedy("If they are the lowest ages of groups, pass {}.", age_labels="lower")
    if age_labels == "centres" and plain:
        # 17.5 is the centre of exact ages 15 to 20, and 17 that of completed ages 15 to 19.
        bounds = bounds_around(ages) or bounds_around(ages + 0.5)
        if not bounds:
            problem = f"The ages ({shown}) are not the centres of groups of whole years."
            raise InputError(problem, as_bounds)
        notes.add(
            "The ages were read as the centres of groups that begin at "
            f"{first_few(map(int, bounds))}."
        )
        return column.map(lambda age: AgeLabel(float(bounds[np.searchsorted(ages, age.lower)])))
    if (ages % 1 != 0).any():
        raise InputError(f"Ages must be whole numbers; got {shown}.", as_centres)
    above_infancy = ages[ages > 4]
    if age_labels is None and plain and len(above_infancy) > 2 and (above_infancy % 5 == 2).all():
        problem = (
            f"The ages ({shown}) look like the centres of groups, but were read as their lowest "
            "ages."
        )
        notes.warn(problem, as_centres, as_bounds)
    return column


def _refuse_repeats(cells: _Cells, index: pd.Index, block: Block) -> None:
    keys, size = [Column(cells.rows, list(range(len(index)))), cells.spans], len(cells.rows)
    if count_rows(keys, size) == size:
        return
    repeated, rows = (
        np.setdiff1d(np.arange(size), number_rows(keys, size)[1]),
        index.droplevel(EDGE),
    )
    spans = cells.spans[repeated[:3]].array()
    named = (
        f"{show(rows[cells.rows[k]])}, age {name_span(span)}"
        for k, span in zip(repeated, spans, strict=False)
    )
    raise InputError(
        f"Each year and age must have one value, but there are duplicates of {'; '.join(named)}. "
        f"The columns are {first_few(map(repr, block.columns), limit=12)}.",
        Remedy("Name those that tell the repeats apart with {}.", columns={"group": ...}),
        Remedy("Or leave some out, by a label or as 'line 12', with {}.", skip=...),
    )
