"""Frames of one or more populations, read into surfaces; and results, labelled again."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid, even_grid, read_ages
from skdemog._data.checks import check_not_negative, check_rates, read_numbers, require_frame
from skdemog._data.sex import find_sex_level, parse_sex
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis, read_time
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics.arrays import Floats, Ints, fill_gaps
from skdemog._numerics.life_tables.columns import CERTAIN_DEATH
from skdemog.exceptions import InputError

_YEAR = re.compile(r"(1[5-9]|2[0-2])\d\d")


class RateData(NamedTuple):
    """Rates by year and age, and the person-years behind them (None if unknown)."""

    rates: pd.DataFrame
    exposure: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Panel:
    """The populations of one frame, in order of first appearance."""

    surfaces: list[Surface]
    groups: pd.Index | None = None
    """A label for each surface; None when the rows were labelled by year alone."""

    @property
    def ages(self) -> AgeGrid:
        return self.surfaces[0].ages

    @property
    def labels(self) -> list[Any]:
        """Each surface's group; None for a lone population."""
        return [None] if self.groups is None else list(self.groups)

    def with_surfaces(self, surfaces: Sequence[Surface]) -> "Panel":
        return replace(self, surfaces=list(surfaces))

    def row_index(self, years: Sequence[pd.Index]) -> pd.Index:
        """Row labels for blocks of rows, one block a group, given each block's years."""
        if self.groups is None:
            return years[0]
        keys = [self.groups.get_level_values(i) for i in range(self.groups.nlevels)]
        keys.append(years[0].append(list(years[1:])) if len(years) > 1 else years[0])
        # This is MultiIndex.from_arrays, without a Categorical of every row's labels.
        codes, levels = zip(*map(_factorize, keys), strict=True)
        sizes = [len(block) for block in years]
        repeated = [*(own.repeat(sizes) for own in codes[:-1]), codes[-1]]
        return pd.MultiIndex(levels, repeated, names=[k.name for k in keys], verify_integrity=False)

    def frame(self, blocks: Sequence[Floats], years: Sequence[pd.Index]) -> pd.DataFrame:
        """Stack a years-by-ages block for each group, under the caller's labels."""
        values = self.ages.unsort(np.concatenate(blocks))
        return pd.DataFrame(values, self.row_index(years), self.ages.columns, copy=False)

    def data(self) -> RateData:
        """The panel as frames again. Any covariates stand beside the exposure."""
        years = [surface.time.labels for surface in self.surfaces]
        exposures = [s.exposure for s in self.surfaces if s.exposure is not None]
        rates = self.frame([surface.values for surface in self.surfaces], years)
        exposure = self.frame(exposures, years) if exposures else None
        if self.surfaces[0].time.covariates is None:
            return RateData(rates, exposure)
        covariates = pd.concat([s.covariates for s in self.surfaces]).set_axis(rates.index)
        return RateData(rates, pd.concat([exposure, covariates], axis=1))


def _factorize(labels: pd.Index) -> tuple[Ints, pd.Index]:
    if labels.is_monotonic_increasing and labels.is_unique:
        return np.arange(len(labels)), labels
    try:
        return labels.factorize(sort=True)
    except TypeError:  # Labels that have no order.
        return labels.factorize()


class Rows(NamedTuple):
    """How a frame's rows divide into populations."""

    groups: pd.Index | None
    positions: list[Ints]
    """Each group's row numbers, ascending in time."""
    time: TimeAxis
    """Of all rows, in the frame's order."""


def read_rows(index: pd.Index, name: str = "rates") -> Rows:
    """Split row labels into groups and years, refusing a year that a group has twice."""
    time = read_time(index.get_level_values(-1))
    if index.nlevels == 1 and (time.points[1:] > time.points[:-1]).all():
        return Rows(None, [np.arange(len(index))], time)
    groups, codes = None, np.zeros(len(index), dtype=np.int64)
    if index.nlevels > 1:
        keys = index.droplevel(-1)
        groups = keys.unique()
        if any(groups.get_level_values(i).hasnans for i in range(groups.nlevels)):
            raise InputError(f"Every row of {name} must have a group, but a label is missing.")
        codes = groups.get_indexer(keys)
    order = np.lexsort((time.points, codes))
    new_group = np.diff(codes[order]) != 0
    repeated = order[1:][~new_group & (np.diff(time.points[order]) == 0)]
    if len(repeated):
        raise InputError(
            f"{name} must have one row for each year, but has duplicates of "
            f"{first_few(index[repeated].unique())}. Drop the repeats, or put the group in the row "
            "index, as in (sex, year)."
        )
    return Rows(groups, np.split(order, np.flatnonzero(new_group) + 1), time)


def read_panel(
    rates: pd.DataFrame,
    exposure: pd.DataFrame | None = None,
    *,
    ages: AgeGrid | None = None,
    rows: Rows | None = None,
    as_rates: bool = True,
    name: str = "rates",
) -> Panel:
    """Check a frame and its exposure, and copy them into a surface for each population.

    ``ages`` and ``rows`` replace what the labels say. With ``as_rates=False`` the values may be
    any finite numbers, such as log rates.
    """
    require_frame(rates, name)
    if ages is None:
        refuse_transposed(rates)
    grid = read_ages(rates.columns) if ages is None else ages
    rows = read_rows(rates.index, name) if rows is None else rows
    values = read_numbers(rates, grid, name)
    weights = None if exposure is None else match_exposure(exposure, rates.index, rows.time, grid)
    if as_rates:
        check_rates(values, rates.index, grid, weights)
        if grid.is_age and (certain := values == CERTAIN_DEATH).any():
            values = np.where(certain, np.nan, values)
        if not grid.is_age:  # Their units are unknown, but a log or a power needs this much.
            check_not_negative(values, rates.index, grid, name)
    if weights is not None and (unweighted := np.isnan(weights) & ~np.isnan(values)).any():
        warn(
            f"exposure is missing where there is a rate: "
            f"{name_cells(unweighted, rates.index, grid.labels)}. Those rates are weighted by the "
            "exposure of the nearest years."
        )
    surfaces = []
    for positions, sex in zip(rows.positions, _sexes(rows.groups), strict=True):
        time = rows.time.take(positions)
        exposed = None
        if weights is not None:
            exposed = fill_gaps(weights[positions], time.points, grid.centres)
            if np.isnan(exposed).any():
                raise InputError(
                    f"exposure has no value in any row of {first_few(rates.index[positions])}. "
                    "Leave that group out, or pass no exposure."
                )
        surfaces.append(Surface(values[positions], exposed, grid, time, sex))
    return Panel(surfaces, rows.groups)


def match_exposure(exposure: Any, index: pd.Index, time: TimeAxis, ages: AgeGrid) -> Floats:
    """Exposure for each row of ``index``, in age order. It may have more rows than are needed."""
    require_frame(exposure, "exposure")
    if not exposure.columns.equals(ages.columns):
        read_numbers(exposure, even_grid(exposure.columns), "exposure")
        if not ages.is_age and exposure.columns.is_unique:
            exposure = exposure.iloc[:, np.argsort(ages.columns.get_indexer(exposure.columns))]
        own = read_ages(exposure.columns, quiet=True)
        ages.require_same(own, "exposure", "rates")
        ages = own
    values = read_numbers(exposure, ages, "exposure")
    check_not_negative(values, exposure.index, ages, "exposure")
    if exposure.index.equals(index):
        return values
    if exposure.index.nlevels != index.nlevels:
        raise InputError(
            f"exposure must have the row labels of rates, {list(index.names)}; got "
            f"{list(exposure.index.names)}. Select the same groups in both."
        )
    order = with_level_order(exposure.index, index)
    read_rows(order, "exposure")
    found = _keyed(order, time.points_of(order.get_level_values(-1))).get_indexer(
        _keyed(index, time.points)
    )
    if (found < 0).any():
        raise InputError(
            f"exposure is matched to rates by label, but has no row for "
            f"{first_few(index[found < 0])}. Select the same years and groups in both."
        )
    return values[found]


def with_level_order(index: pd.Index, like: pd.Index) -> pd.Index:
    """``index`` with its levels in the order of ``like``'s, if both have the same names."""
    names = set(like.names)
    if set(index.names) == names and len(names) == index.nlevels == like.nlevels > 1:
        return index.reorder_levels(like.names)
    return index


def _keyed(index: pd.Index, points: Ints) -> pd.MultiIndex:
    groups = [index.get_level_values(i) for i in range(index.nlevels - 1)]
    return pd.MultiIndex.from_arrays([*groups, points])


def _sexes(groups: pd.Index | None) -> list[str | None]:
    if groups is None:
        return [None]
    try:
        level = find_sex_level(groups)
    except ValueError:  # Only a life table needs the sex, and it makes its own complaint.
        level = None
    if level is None:
        return [None] * len(groups)
    return [parse_sex(label) for label in groups.get_level_values(level)]


def refuse_transposed(rates: pd.DataFrame) -> None:
    """Refuse a frame with ages down and years across."""
    ends = (str(rates.columns[place]) for place in (0, -1))
    years_across = rates.index.nlevels == 1 and all(_YEAR.fullmatch(label) for label in ends)
    if years_across and read_ages(rates.index.unique(), quiet=True).is_age:
        raise InputError(
            f"rates must have years down and ages across, but its columns are "
            f"{first_few(rates.columns)}. Pass its transpose, rates.T; for one year, "
            "rates.loc[[year]] keeps a frame."
        )
