"""Rolling-origin folds, cut by calendar year."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon
from sktime.split.base import BaseSplitter

from skdemog._data.options import check_count, check_flag
from skdemog._data.panel import Rows, read_rows
from skdemog._data.years import time_step
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools, Ints
from skdemog.exceptions import InputError

_CALENDAR_YEARS = (1000, 3000)


class RollingOriginSplit(BaseSplitter):
    """Train on the years up to an origin, test on the years after it, and move the origin on.

    This is the rolling hold-out of Hyndman and Ullah (2007, section 4.2). It serves as ``cv=`` in
    scikit-learn, in sktime and in ``backtest``. Years come from the row labels, so rows may be
    shuffled, have gaps, or lie five years apart; for ``YearRegressor`` they are the values of
    ``X``. All groups of a panel are cut at the same year, and a group sits out of a fold in which
    it has too few years to train on or none to test on.

    Parameters
    ----------
    min_train_size : int, default 20
        The fewest years to train on, counting those that have a row.
    horizon : int, default 10
        Test on this many calendar years after the origin.
    step : int, default 1
        The fewest calendar years from one origin to the next.
    max_train_size : int, optional
        Train on at most this many years, the latest: a sliding window.
    shorten_last : bool, default True
        Keep the last folds, whose test years the end of the data cuts short.
    origins : list of int, optional
        The last training year of each fold, in place of those that ``step`` gives.

    See Also
    --------
    backtest : Compares models on these folds.
    skdemog.metrics.isfe_scorer : Scores a fold in scikit-learn's searches.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> import numpy as np
    >>> from skdemog.model_selection import RollingOriginSplit
    >>> years = np.arange(2000, 2006)
    >>> for train, test in RollingOriginSplit(min_train_size=3, horizon=2).split(years):
    ...     print(years[train], years[test])
    [2000 2001 2002] [2003 2004]
    [2000 2001 2002 2003] [2004 2005]
    [2000 2001 2002 2003 2004] [2005]
    """

    _tags = {
        "authors": "skdemog developers",
        "maintainers": "skdemog developers",
        "split_hierarchical": True,
    }

    # With no fixed horizon, sktime forecasts the years of each fold's test rows.
    fh = None

    def __init__(
        self,
        *,
        min_train_size: int = 20,
        horizon: int = 10,
        step: int = 1,
        max_train_size: int | None = None,
        shorten_last: bool = True,
        origins: Iterable[Any] | None = None,
    ) -> None:
        self.min_train_size = min_train_size
        self.horizon = horizon
        self.step = step
        self.max_train_size = max_train_size
        self.shorten_last = shorten_last
        self.origins = origins
        super().__init__()

    def split(
        self, X: Any = None, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield each fold's training and test row numbers, ordered by group and then by year.

        ``X`` is a frame of rates, its index, or a column of years. sktime may pass it as ``y``,
        which is otherwise ignored, as ``groups`` is.
        """
        timeline = self._read(X, y)
        for origin in self._origins(timeline):
            train, test = self._fold(timeline, origin)
            yield timeline.order[train], timeline.order[test]

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds; the arguments are those of ``split``."""
        return len(self._origins(self._read(X, y)))

    def get_cutoffs(self, y: Any = None) -> Ints:
        """The origins, as calendar years, for the data ``y``."""
        return np.array(self._origins(self._read(y, None)), dtype=np.int64)

    def get_fh(self) -> ForecastingHorizon:
        """The horizons 1 to ``horizon``, for sktime's own ``update_predict``."""
        return ForecastingHorizon(range(1, self.horizon + 1))

    def _read(self, X: Any, y: Any) -> "_Timeline":
        fewest = check_count("min_train_size", self.min_train_size)
        check_count("horizon", self.horizon)
        check_count("step", self.step)
        check_flag("shorten_last", self.shorten_last)
        if self.max_train_size is not None:
            check_count("max_train_size", self.max_train_size)
            if self.max_train_size < fewest:
                raise InputError(
                    f"max_train_size must be at least min_train_size, {fewest}; got "
                    f"{self.max_train_size}. For a window of fixed length, make them equal."
                )
        return _Timeline(read_rows(_row_labels(y if X is None else X), "X"))

    def _fold(self, timeline: "_Timeline", origin: int) -> tuple[Bools, Bools]:
        points, codes = timeline.points, timeline.codes
        train = points <= origin
        test = ~train & (points <= origin + self.horizon)
        n_train = np.bincount(codes, train)
        takes_part = (n_train >= self.min_train_size) & (np.bincount(codes, test) > 0)
        if not self.shorten_last:
            takes_part &= origin + self.horizon < timeline.ends
        if self.max_train_size is not None:
            train &= timeline.ranks >= n_train[codes] - self.max_train_size
        return train & takes_part[codes], test & takes_part[codes]

    def _has_fold(self, timeline: "_Timeline", origin: int) -> bool:
        return bool((timeline.points[self._fold(timeline, origin)[0]] == origin).any())

    def _origins(self, timeline: "_Timeline") -> list[int]:
        if self.origins is not None:
            return self._named_origins(timeline)
        origins: list[int] = []
        for year in np.unique(timeline.points).tolist():
            if (not origins or year >= origins[-1] + self.step) and self._has_fold(timeline, year):
                origins.append(year)
        if not origins:
            raise InputError(f"The data give no fold. {self._requirement(timeline)}")
        return origins

    def _named_origins(self, timeline: "_Timeline") -> list[int]:
        points = timeline.time.listed_points(self.origins)
        if points is None or len(points) == 0:
            raise InputError(
                f"must be a list of years, such as [1990, 2000]; got {self.origins!r}.",
                subject="origins",
            )
        origins: list[int] = np.unique(points).tolist()
        if unusable := [year for year in origins if not self._has_fold(timeline, year)]:
            raise InputError(
                f"Each origin must be a year of the data that gives a fold; {first_few(unusable)} "
                f"gives none. {self._requirement(timeline)}"
            )
        return origins

    def _requirement(self, timeline: "_Timeline") -> str:
        first, last = timeline.time.labels[timeline.time.points.argsort()[[0, -1]]]
        need = "a year within" if self.shorten_last else "the whole of"
        return (
            f"A fold needs min_train_size={self.min_train_size} years up to its origin, and {need} "
            f"the next horizon={self.horizon} calendar years. The longest series has "
            f"{timeline.ranks.max() + 1} years, between {first} and {last} in steps of "
            f"{timeline.step}. Change those options, or give a longer history."
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"min_train_size": 3, "horizon": 2}, {"min_train_size": 2, "max_train_size": 4}]


class _Timeline:
    """All rows, ordered by group and then by year."""

    def __init__(self, rows: Rows) -> None:
        sizes = np.array([len(positions) for positions in rows.positions])
        self.time = rows.time
        self.order = np.concatenate(rows.positions)
        self.points = rows.time.points[self.order]
        self.codes = np.repeat(np.arange(len(sizes)), sizes)
        self.ranks = np.concatenate([np.arange(size) for size in sizes])
        self.step = time_step(self.points)
        # The first year that each group lacks.
        self.ends = self.points[sizes.cumsum() - 1] + self.step


def _row_labels(data: Any) -> pd.Index:
    """The group and year of each row."""
    if data is None or len(data) == 0:
        raise InputError("The folds depend on the data's years: pass the rates, with their rows.")
    if isinstance(data, pd.Index):
        return data
    if isinstance(data, pd.DataFrame | pd.Series):
        table = pd.DataFrame(data)
        if table.shape[1] == 1 and table.index.nlevels == 1:
            column = pd.Index(table.iloc[:, 0])
            if str(column.name).lower() == "year" or (
                not _is_calendar(table.index) and _is_calendar(column)
            ):
                return column
        return table.index
    array = np.asarray(data)
    if array.size == len(array):
        return pd.Index(array.ravel())
    warn(
        "The data have no labels, so the rows count as consecutive years. Pass a DataFrame "
        "labelled by year, or one column of years."
    )
    return pd.RangeIndex(len(array))


def _is_calendar(labels: pd.Index) -> bool:
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    numbers = np.asarray(pd.to_numeric(labels, errors="coerce"), dtype=float)
    low, high = _CALENDAR_YEARS
    return bool(((low <= numbers) & (numbers < high) & (numbers == np.round(numbers))).all())
