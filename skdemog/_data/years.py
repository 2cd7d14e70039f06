"""The time axis: whole-number points, from row labels, and labels for new points."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.covariates import Covariates, Names, require_columns
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog.exceptions import InputError, Remedy


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Rows in time. A point is a calendar year, or a count of periods on any other index."""

    labels: pd.Index
    points: Ints
    freq: Any = None
    """The offset of a DatetimeIndex that is not yearly."""
    covariates: Covariates | None = None
    """They belong to the years, so every series that is derived on this axis keeps them."""

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def step(self) -> int:
        """Points in one time step."""
        return time_step(self.points)

    @property
    def positions(self) -> Ints:
        """Each row's place on the regular axis, in steps from the first row."""
        return (self.points - self.points[0]) // self.step

    def take(self, rows: Ints | Bools | slice) -> "TimeAxis":
        return replace(self, labels=self.labels[rows], points=self.points[rows])

    def with_covariates(self, names: Names | None) -> "TimeAxis":
        """The axis with these of its covariates alone, which must have a value in every row."""
        if not names:
            return self if self.covariates is None else replace(self, covariates=None)
        require_columns(self.covariates.names if self.covariates else (), names)
        assert self.covariates is not None
        chosen = self.covariates.select(names)
        chosen.at(self.points, "Fill in those years, or leave them out of the fit.")
        return replace(self, covariates=chosen)

    def regular(self) -> "TimeAxis":
        """The axis with its gaps filled in."""
        points = np.arange(self.points[0], self.points[-1] + 1, self.step)
        return self if len(points) == len(self) else self.at(points)

    def at(self, points: Ints) -> "TimeAxis":
        """An axis of the same kind with rows at other points."""
        return replace(self, labels=self.labels_at(points), points=points)

    def spread(self, values: Floats) -> Floats:
        """Put a value for each row on the regular axis, with NaN in the gaps."""
        positions = self.positions
        result = np.full((positions[-1] + 1, *values.shape[1:]), np.nan)
        result[positions] = values
        return result

    def labels_at(self, points: Ints) -> pd.Index:
        """Labels for ``points``, of the caller's type."""
        last, ahead = self.labels[-1], (points - self.points[-1]).tolist()
        if isinstance(self.labels, pd.DatetimeIndex):
            unit = self.freq or self.labels.freq
            if self.freq is None and (unit is None or unit.n != 1):
                unit = pd.DateOffset(years=1)
            labels = pd.DatetimeIndex([last + k * unit for k in ahead], dtype=self.labels.dtype)
        elif isinstance(self.labels, pd.PeriodIndex):
            size = 1 if _is_yearly(self.labels) else self.labels.freq.n
            ordinals = [last.ordinal + k * size for k in ahead]
            labels = pd.PeriodIndex.from_ordinals(ordinals, freq=self.labels.freq)
        else:
            labels = pd.Index(points, name=self.labels.name)
            return labels.astype(str) if isinstance(last, str) else labels
        return labels.rename(self.labels.name)

    def points_of(self, labels: Iterable[Any]) -> Ints:
        """The points of other labels on this axis. Plain numbers are taken as points."""
        index = labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
        if isinstance(index, pd.DatetimeIndex):
            if self.freq is not None:
                return self.points[-1] + _count_periods(index, self.labels[-1], self.freq)
            return index.year.to_numpy(np.int64)
        return read_time(index).points

    def listed_points(self, years: Any) -> Ints | None:
        """The points of an option that lists years; None if it is anything else.

        An iterator is refused too, since a second fit would find it empty.
        """
        try:
            if isinstance(years, str) or iter(years) is years:
                return None
            listed = list(years)
            return self.points_of(listed) if listed else np.empty(0, dtype=np.int64)
        except (TypeError, ValueError):
            return None

    def require_same_step(self, updated: "TimeAxis", rows: str) -> None:
        """Parameters are per time step, so an update that keeps them must keep the step."""
        if updated.step != self.step:
            raise InputError(
                f"The new {rows} must keep the fitted time step of {self.step}; they make it "
                f"{updated.step}. Use update_params=True."
            )


def time_step(points: Any) -> int:
    """The greatest common divisor of the gaps between points, in any order and with repeats."""
    return int(np.gcd.reduce(np.diff(points))) or 1


def read_time(index: pd.Index) -> TimeAxis:
    """The time axis of ``index``, in its own order. Labels may repeat, as they do in a panel."""
    if index.hasnans:
        raise InputError("Every row must have a year, but a row label is missing. Drop that row.")
    if isinstance(index, pd.PeriodIndex):
        if _is_yearly(index):
            return TimeAxis(index, index.year.to_numpy(np.int64))
        return TimeAxis(index, index.asi8 // index.freq.n)
    if isinstance(index, pd.DatetimeIndex):
        return _read_dates(index)
    if pd.api.types.is_integer_dtype(index.dtype):
        return TimeAxis(index, index.to_numpy(np.int64))
    numbers = np.asarray(pd.to_numeric(index.astype(object), errors="coerce"), dtype=float)
    unread = ~np.isfinite(numbers) | (numbers != np.round(numbers))
    if unread.any():
        raise InputError(
            "Rows must be labelled by calendar year (whole numbers, periods or dates), in the last "
            f"level of the index; got {first_few(map(repr, index[unread].unique()))}.",
            Remedy(
                "Label a period by its first year, or read the table with skdemog.io.",
                command_line="",
            ),
        )
    return TimeAxis(index, numbers.astype(np.int64))


def _is_yearly(index: pd.PeriodIndex) -> bool:
    return isinstance(index.freq, pd.offsets.YearEnd)


def _read_dates(index: pd.DatetimeIndex) -> TimeAxis:
    dates = index.unique().sort_values()
    freq = index.freq
    yearly_freq = freq is None or isinstance(freq, pd.offsets.YearBegin | pd.offsets.YearEnd)
    if yearly_freq and dates.year.is_unique:
        return TimeAxis(index, index.year.to_numpy(np.int64))
    if freq is None or freq.n < 0:
        freq = pd.DatetimeIndex(dates, freq="infer").freq
        if freq is None:
            raise InputError(
                f"Dates must be yearly or evenly spaced; got {first_few(dates.date)}. Use a "
                "PeriodIndex (index.to_period(...)), which may have gaps."
            )
    return TimeAxis(index, _count_periods(index, dates[0], freq), freq)


def _count_periods(dates: pd.DatetimeIndex, origin: pd.Timestamp, freq: Any) -> Ints:
    grid = pd.date_range(min(dates.min(), origin), max(dates.max(), origin), freq=freq)
    places = grid.get_indexer(dates)
    if (places < 0).any() or origin not in grid:
        raise InputError(
            f"Dates must lie on the data's grid of {freq.freqstr}; got {first_few(dates)}."
        )
    return places - grid.get_loc(origin)
