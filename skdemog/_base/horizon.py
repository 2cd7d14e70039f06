"""From a forecasting horizon to points in time."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skdemog._data.covariates import Covariates
from skdemog._data.years import TimeAxis, read_time
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools, Floats, Ints, fill_gaps
from skdemog.exceptions import InputError

# A horizon this long, from data that end this late, is a calendar year given by mistake.
_LOOKS_LIKE_A_YEAR = 1000


@dataclass(frozen=True, eq=False)
class Horizon:
    """The years for which a forecast is asked, and any scenario for them.

    Attributes
    ----------
    years : array of int
        The calendar years to forecast, ascending, and all after the last fitted year.
    steps : array of float
        How many time steps each lies after the last fitted year. On five-year data, a year between
        two steps has a fraction.
    covariates : DataFrame or None
        The scenario for those years, if the model has the option ``covariates``.

    Notes
    -----
    These three attributes are all that a model of your own may rely on. Every other member is
    internal to skdemog, and may change in any release.
    """

    _documented = ()
    _attributes = ("years", "steps", "covariates")
    _has_private_constructor = True

    years: Ints
    time: TimeAxis
    """The axis from whose end, and in whose steps, it counts."""
    scenario: Covariates | None = None
    """The covariates, past and future."""

    @property
    def covariates(self) -> pd.DataFrame | None:
        known = self.time.covariates
        return known and pd.DataFrame(self._scenario_at(self.years), self.labels, list(known.names))

    def covariates_by_step(self) -> Floats:
        """Those of the axis, for every whole step up to the last year; no columns if it has none.

        Only the steps that the years lie on or between need a value. The rest are interpolated.
        """
        every = np.arange(1, int(np.ceil(self.steps[-1])) + 1)
        if self.time.covariates is None:
            return np.empty((len(every), 0))
        needed = np.intersect1d(every, np.r_[np.floor(self.steps), np.ceil(self.steps)]).astype(int)
        points = self.time.points[-1] + self.time.step * every
        values = self._known().at(points)
        values[needed - 1] = self._scenario_at(points[needed - 1])
        return fill_gaps(values, every, np.arange(values.shape[1], dtype=float))

    def _known(self) -> Covariates:
        assert self.time.covariates is not None
        return (self.scenario or self.time.covariates).select(self.time.covariates.names)

    def _scenario_at(self, points: Ints) -> Floats:
        return self._known().at(points, "Give a scenario for them, as in predict(fh, X=scenario).")

    @property
    def steps(self) -> Floats:
        return (self.years - self.time.points[-1]) / self.time.step

    @property
    def labels(self) -> pd.Index:
        return self.time.labels_at(self.years)

    def after(self, time: TimeAxis) -> "Horizon":
        """The same years, counted from the end of ``time``."""
        return self if time is self.time else replace(self, time=time)

    def take(self, rows: Bools) -> "Horizon":
        return replace(self, years=self.years[rows])


def as_horizon(fh: Any, time: TimeAxis) -> ForecastingHorizon:
    """Check ``fh`` for data on the axis ``time``. A number ``n`` means 1 to ``n``."""
    if isinstance(fh, Integral) and not isinstance(fh, bool):
        _refuse_calendar_years([int(fh)], time)
    if not isinstance(fh, ForecastingHorizon):
        try:
            fh = ForecastingHorizon(list(fh) if isinstance(fh, tuple) else fh)
        except TypeError:
            got = f"a {type(fh).__name__}" if np.ndim(fh) > 1 else repr(fh)
            raise InputTypeError(
                "`fh` must be a whole number of years, a list of them, or a ForecastingHorizon; "
                f"got {got}."
            ) from None
    values = fh.to_pandas()
    if len(values) == 0:
        raise InputError("`fh` must not be empty: ask for at least one year.")
    if fh.is_relative and values.dtype.kind in "iu":
        _refuse_calendar_years(values.tolist(), time)
    return fh


def absolute_horizon(years: pd.Index) -> ForecastingHorizon:
    """The horizon that asks for each of these row labels once."""
    if not isinstance(years, pd.PeriodIndex | pd.DatetimeIndex):
        points = sorted(set(read_time(years).points.tolist()))
        # sktime checks a range in half the time.
        run = range(min(points, default=0), max(points, default=-1) + 1)
        return ForecastingHorizon(run if len(run) == len(points) else points, is_relative=False)
    return ForecastingHorizon(years.unique().sort_values(), is_relative=False)


def target_points(fh: ForecastingHorizon, time: TimeAxis, step: int = 1) -> Ints:
    """The points that ``fh`` asks for, when a relative horizon counts in units of ``step``."""
    values = fh.to_pandas()
    if not fh.is_relative:
        return time.points_of(values)
    if values.dtype.kind in "iu":
        return time.points[-1] + step * values.to_numpy(np.int64)
    return time.points_of(pd.Index([time.labels[-1] + offset for offset in values]))


def cutoff_of(time: TimeAxis) -> pd.Index:
    """The last label as sktime's cutoff: an index of one element that knows its frequency."""
    last = time.labels[-1:]
    if isinstance(last, pd.DatetimeIndex) and last.freq is None:
        return pd.DatetimeIndex(last, freq=time.freq or pd.DateOffset(years=1))
    if isinstance(last, pd.DatetimeIndex | pd.PeriodIndex) or last.dtype == np.int64:
        return last
    return pd.Index(time.points[-1:], name=last.name)


def _refuse_calendar_years(leads: list[int], time: TimeAxis) -> None:
    yearly = time.freq is None and _LOOKS_LIKE_A_YEAR <= time.points[-1] < 3000
    if isinstance(time.labels, pd.PeriodIndex):
        yearly = yearly and isinstance(time.labels.freq, pd.offsets.YearEnd)
    if yearly and max(leads) >= _LOOKS_LIKE_A_YEAR:
        raise InputError(
            f"`fh` counts ahead from {time.points[-1]}, so {first_few(leads)} would reach the year "
            f"{time.points[-1] + max(leads)}. For calendar years, pass ForecastingHorizon("
            f"[{first_few(leads[:2])}], is_relative=False), from sktime.forecasting.base."
        )
