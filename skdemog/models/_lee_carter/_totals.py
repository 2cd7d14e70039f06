"""Years for which only the total of deaths or births is known (Bell 1997, section 4.2)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.covariates import other_columns, without
from skdemog._data.merge import merge_time
from skdemog._data.panel import Panel, match_exposure, read_rows
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import InputTypeError, warn
from skdemog._messages.text import first_few, name_cells, year_ranges
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.lee_carter.least_squares import Component, match_totals
from skdemog.exceptions import InputError, Remedy

# A total is doubted if it lies further from the model's, in logs, than the sum of an allowance, a
# further one for each year since the data, and four standard deviations of its Poisson noise.
_USUAL_MISS, _MISS_PER_YEAR = 0.18, 0.03


@dataclass(frozen=True, eq=False)
class YearTotals:
    """One population's totals, by ascending year, and the exposure by age behind each."""

    time: TimeAxis
    counts: Floats
    exposure: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @classmethod
    def of_groups(cls, panel: Panel, rows: pd.Index, counts: Floats) -> list["YearTotals"]:
        """Those of each group of ``panel``, which was read from a frame with these ``rows``."""
        groups = []
        for data, positions in zip(panel.surfaces, read_rows(rows).positions, strict=True):
            assert data.exposure is not None
            groups.append(cls(data.time, counts[positions], data.exposure))
        return groups

    def then(self, later: "YearTotals") -> "YearTotals":
        """Both sets of years; a year in both takes its later values."""
        time, rows = merge_time(self.time, later.time)
        counts = np.concatenate([self.counts, later.counts])
        return YearTotals(time, counts[rows], np.vstack([self.exposure, later.exposure])[rows])

    def without(self, time: TimeAxis) -> "YearTotals | None":
        """The years that are not on ``time``, if there are any."""
        return self._take(~np.isin(self.time.points, time.points))

    def unknown_in(self, data: Surface) -> "YearTotals | None":
        """The years that have a row in ``data``, but no rates."""
        return self._take(np.isin(self.time.points, data.years[~data.observed().has_data()]))

    def _take(self, rows: Bools) -> "YearTotals | None":
        return YearTotals(self.time.take(rows), self.counts[rows], self.exposure[rows]) or None

    def joined(self, own: Floats, other: Floats, time: TimeAxis) -> tuple[Floats, TimeAxis]:
        """Values for these years among the ``other`` values, which lie on ``time``."""
        merged, rows = merge_time(time, self.time)
        return np.concatenate([other, own])[rows], merged

    def ratios(self, rates: Floats) -> Floats:
        """Each total, over the one that ``rates`` give."""
        return self.counts / (rates * self.exposure).sum(axis=1)

    def scaled(self, rates: Floats) -> Floats:
        """Rates in proportion to these, which give the totals."""
        return rates * self.ratios(rates)[:, None]

    def review(self, data: Surface, expected: Floats, has_own_start: bool) -> None:
        """Refuse years that do not suit the fitted ``data``, and warn of implausible totals."""
        years, step = self.time.points, data.time.step
        if (between := (years - data.years[0]) % step != 0).any():
            raise InputError(
                f"must keep the fitted time step of {step} years; got "
                f"{first_few(self.time.labels[between])}. Add up the totals and the exposure by "
                "period.",
                subject="totals",
            )
        if has_own_start and years[0] < data.years[0]:
            raise InputError(
                f"The model leaves out the years before {data.time.labels[0]}, so it cannot use "
                f"the total of {self.time.labels[0]}. Drop the earlier totals, or use LeeCarter."
            )
        ratios, distance = self.ratios(expected), np.abs(years[:, None] - data.years).min(axis=1)
        limit = _USUAL_MISS + _MISS_PER_YEAR * distance + 4 * np.sqrt(ratios / self.counts)
        if (odd := np.abs(np.log(ratios)) > limit).any():
            warn(
                f"The total of {self.time.labels[odd][0]} is {ratios[odd][0]:.3g} times the one "
                "that the model expects. It may be for part of the year, or for other ages than "
                "the rates, or the exposure may be in another unit.",
                Remedy("Check the totals, or leave out that year."),
            )


def as_blank_rates(totals: Any, fitted: Panel) -> tuple[pd.DataFrame, Floats]:
    """Check the caller's totals. Give a frame of missing rates for their years, and the counts."""
    if isinstance(totals, pd.DataFrame) and totals.shape[1] == 1:
        totals = totals.iloc[:, 0]
    if not isinstance(totals, pd.Series) or not pd.api.types.is_numeric_dtype(totals):
        got = f"one of {totals.dtype}" if isinstance(totals, pd.Series) else type(totals).__name__
        raise InputTypeError(
            f"must be a Series of numbers by year, such as pd.Series({{2024: 55_000}}); got {got}.",
            Remedy("For rates by age, call update."),
            subject="totals",
        )
    counts = totals.to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~(np.isfinite(counts) & (counts > 0))).any() or totals.empty:
        got = f"{first_few(counts[bad])} for {first_few(totals.index[bad])}. Drop those years"
        raise InputError(
            f"must be positive numbers of deaths or births; got {got if bad.any() else 'none'}.",
            subject="totals",
        )
    read_rows(totals.index, "totals")
    return pd.DataFrame(np.nan, totals.index, fitted.ages.columns), counts


def require_exposure(new: Panel, rows: pd.Index, X: pd.DataFrame | None) -> None:
    """Refuse exposure that is absent or has gaps, which the reading of ``new`` has filled in."""
    if X is None or not all(
        s.exposure is not None and s.exposure.any(1).all() for s in new.surfaces
    ):
        raise InputError(
            "A total says nothing about the rates unless its year has exposure by age.",
            Remedy("Call update_from_totals(totals, exposure), with exposure above zero."),
        )
    by_age = without(X, other_columns(X, new.ages.columns))
    if (gaps := np.isnan(match_exposure(by_age, rows, read_rows(rows).time, new.ages))).any():
        raise InputError(
            "A total needs the exposure at every age, but it is missing at "
            f"{name_cells(gaps, rows, new.ages.labels)}.",
            Remedy("Fill those cells, with 0 where there is nobody."),
        )


def fit_to_join(new: Panel, fitted: Panel) -> Panel:
    """``new`` as rows that can join ``fitted``, which may have no exposure."""
    if fitted.surfaces[0].exposure is not None:
        return new
    return new.with_surfaces([replace(surface, exposure=None) for surface in new.surfaces])


def require_new_years(totals: YearTotals, given: Surface, exclude_years: Any) -> None:
    """Refuse a total for a year that has rates, or that the model is to leave out."""
    years, labels = totals.time.points, totals.time.labels
    if (seen := np.isin(years, given.years[given.observed().has_data()])).any():
        raise InputError(
            f"are for years with no rates by age, but the model has the rates of "
            f"{year_ranges(labels[seen])}. Pass the totals of the other years alone.",
            subject="totals",
        )
    excluded = None if exclude_years is None else given.time.listed_points(exclude_years)
    if excluded is not None and (unwanted := np.isin(years, excluded)).any():
        raise InputError(
            f"cannot be used for {year_ranges(labels[unwanted])}, which exclude_years lists. Leave "
            "those years out of one or the other.",
            subject="totals",
        )


def match_index(totals: YearTotals, start: Component) -> Floats:
    """The index that gives each year its total, sought from that of ``start``."""
    index, matched = match_totals(start, totals.counts, totals.exposure)
    if not matched.all():
        raise InputError(
            f"No value of the index gives the total of {year_ranges(totals.time.labels[~matched])}."
            " Check that the totals and the exposure cover the ages of the rates. A total may also "
            "be out of reach if the loadings have both signs, as they often do for fertility.",
            Remedy("Fit a shorter period, over which the rates move one way at most ages."),
            Remedy(
                "For fertility, pass {} to LeeCarter, which then scales the rates to the total.",
                total_fertility_bounds=(0, 4),
            ),
        )
    return index
