"""One population's smooth curves, and the noise about them."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import pandas as pd

from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog._numerics.counts import count_noise_variance, latest_exposure, log_rate_variance
from skdemog._numerics.rate_noise import excess_variance, implied_exposure
from skdemog.exceptions import FitWarning, InputError

# Older rows have no weight to speak of in the last year's noise.
_RECENT_ROWS = 20
# From this age a rate may be missing since nobody is alive, and other years' are mostly noise.
_SPARSE_FROM = 90


class Curves(Protocol):
    """A curve of log rates for each year that has data."""

    @property
    def variance(self) -> Floats: ...
    @property
    def leverage(self) -> Floats: ...
    @property
    def freedom(self) -> Floats: ...
    @property
    def penalty(self) -> Floats: ...
    @property
    def dispersion(self) -> Floats: ...
    @property
    def converged(self) -> Bools: ...
    def log_rates(self, points: Floats) -> Floats: ...


class SmoothSurface:
    """``fit_curves`` applied to each year of ``surface``, whose age groups lie at ``points``."""

    def __init__(
        self, surface: Surface, fit_curves: Callable[[Floats, Floats], Curves], points: Floats
    ) -> None:
        self._fit_curves, self._points = fit_curves, points
        exposure = surface.exposure
        self._exposure = implied_exposure(surface.values) if exposure is None else exposure.copy()
        self._values, self.time = surface.values.copy(), surface.time
        self._has_data = _has_data(self._values, self._exposure)
        if not self._has_data.any():
            raise InputError(
                "A smoother needs at least one rate with a positive exposure, but every cell is "
                "missing or has none. Check that the rates and exposure cover the same cells."
            )
        known = surface if self._has_data.all() else surface.take(self._has_data)
        exposure = self._exposure[self._has_data]
        if np.isnan(known.values).any():
            known = _with_ends(known, exposure, _interpolated(known))
        self._curves = self._smooth(known, exposure)
        self.rates = self.at(self._points)
        self.fit_variance = self._by_year(self._curves.variance)

    def transform(self, surface: Surface) -> Floats:
        places = self._find_fitted(surface)
        result = np.where(places[:, None] < 0, np.nan, self.rates[places])
        exposure = surface.exposure
        if exposure is None:
            exposure = self._recall_exposure(surface.time.points)
        new = (places < 0) & _has_data(surface.values, exposure)
        if new.any():
            rows, exposure = surface.take(new), exposure[new]
            usual = self.rates[self._nearest_fitted(rows.time.points)]
            usual[:, np.isnan(self._values).all(axis=0)] = np.nan
            curves = self._smooth(_with_ends(rows, exposure, usual), exposure)
            result[new] = np.exp(curves.log_rates(self._points))
        return result

    def _find_fitted(self, surface: Surface) -> Ints:
        """For each row, the fitted row with the same data, or -1.

        That is its own year if the data match. The rows of an array have no years, so any other
        fitted row with the same data will do.
        """
        known, rows = self._values, surface.values
        if surface.exposure is not None:
            known, rows = np.hstack([known, self._exposure]), np.hstack([rows, surface.exposure])
        keys = [row.tobytes() for row in known]
        anywhere = {keys[place]: place for place in np.flatnonzero(self._has_data)}
        own_year = {
            pair: place for place, pair in enumerate(zip(self.time.points, keys, strict=True))
        }
        pairs = zip(surface.time.points, (row.tobytes() for row in rows), strict=True)
        return np.array([own_year.get(pair, anywhere.get(pair[1], -1)) for pair in pairs])

    def _smooth(self, surface: Surface, exposure: Floats) -> Curves:
        seen = ~np.isnan(surface.values) & (exposure > 0)
        curves = self._fit_curves(np.where(seen, surface.values, 0), np.where(seen, exposure, 0))
        if not curves.converged.all():
            years = first_few(surface.time.labels[~curves.converged])
            warn(
                f"The smoother did not converge in {years}, so those curves may be inexact. Check "
                "those years' rates and exposure.",
                category=FitWarning,
            )
        return curves

    def observational_variance(self) -> Floats:
        return log_rate_variance(self.rates, self._exposure) + self._excess_variance(slice(None))

    def smoothness(self) -> pd.DataFrame:
        curves = self._curves
        table = np.column_stack([curves.penalty, curves.freedom, curves.dispersion])
        names = ["penalty", "degrees_of_freedom", "dispersion"]
        return pd.DataFrame(self._by_year(table), self.time.labels, names)

    def at(self, points: Floats) -> Floats:
        """The rates of every year at other ages."""
        return self._by_year(np.exp(self._curves.log_rates(points)))

    def _by_year(self, rows: Floats) -> Floats:
        """Spread a row for each year with data over all the fitted years."""
        result = np.full((len(self._has_data), *rows.shape[1:]), np.nan)
        result[self._has_data] = rows
        return result

    def _nearest_fitted(self, points: Ints) -> Ints:
        """For each point, the row of the nearest year with data; the earlier on a tie."""
        rows = np.flatnonzero(self._has_data)
        known = self.time.points[rows]
        return rows[np.searchsorted((known[:-1] + known[1:]) / 2, points)]

    def _recall_exposure(self, points: Ints) -> Floats:
        """The exposure of the nearest year with data; its least stands in where it has none."""
        exposure = self._exposure[self._nearest_fitted(points)]
        least = np.where(exposure > 0, exposure, np.inf).min(axis=1, keepdims=True)
        return np.where(exposure > 0, exposure, least)

    def _excess_variance(self, rows: slice) -> Floats:
        leverage = self._by_year(self._curves.leverage)
        tables = self._values, self._exposure, self.rates, leverage
        return excess_variance(*(table[rows] for table in tables))

    def noise_variance(self, rates: Floats, surface: Surface) -> Floats:
        """The variance of observed log rates about true ``rates`` (any rows by ages).

        It is for a population like that of ``surface``'s last year, and is finite.
        """
        last = surface.time.points[-1:]
        end = self._nearest_fitted(last)[0] + 1
        excess = self._excess_variance(slice(max(end - _RECENT_ROWS, 0), end))[-1]
        if surface.exposure is None:
            return count_noise_variance(rates, self._recall_exposure(last)[0]) + excess
        return count_noise_variance(rates, latest_exposure(surface.exposure)) + excess


def smooths_years_apart(surface: Surface) -> bool:
    """Whether each year's curve depends on that year's data alone, to the last bit."""
    return surface.exposure is not None and not _lost_ends(surface, surface.exposure).any()


def _has_data(values: Floats, exposure: Floats) -> Bools:
    return np.any(~np.isnan(values) & (exposure > 0), axis=1)


def _interpolated(surface: Surface) -> Floats:
    """The rates with gaps filled over time; an age with no rate in any year stays missing."""
    values = surface.observed().values
    return np.where(np.isnan(values).all(axis=0), np.nan, surface.filled(values))


def _lost_ends(surface: Surface, exposure: Floats) -> Bools:
    """Exposed cells below a year's first rate or above its last, unless all are very old."""
    missing = np.isnan(surface.values) | (exposure == 0)
    ends = np.logical_and.accumulate(missing, axis=1)
    ends |= np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1]
    ends &= (exposure > 0) & surface.ages.is_age
    return ends & ends[:, surface.ages.lower < _SPARSE_FROM].any(axis=1, keepdims=True)


def _with_ends(surface: Surface, exposure: Floats, usual: Floats) -> Surface:
    """A spline bridges a gap, but carried beyond its data it can miss many times over."""
    return surface.with_values(np.where(_lost_ends(surface, exposure), usual, surface.values))
