"""Forecast score series with any sktime forecaster, at whole or fractional steps."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from skdemog._base.forecaster import fit_checked, fitted_of, update_checked
from skdemog._base.horizon import Horizon
from skdemog._base.series_forecaster import SeriesFit, SeriesForecaster
from skdemog._data.ages import even_grid
from skdemog._data.covariates import Covariates
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats, fill_gaps, interpolate_rows
from skdemog._uncertainty.terms import Draws
from skdemog.exceptions import InputError, Remedy


class ScoreModel:
    """A clone of ``forecaster``, fitted to ``scores`` (years by series, with no NaN).

    Our own forecasters take the array-level route. Others go through their public methods, on
    an axis counted in steps, with gaps interpolated since few of them accept any.
    """

    def __init__(self, forecaster: Any, scores: Floats, time: TimeAxis, names: pd.Index) -> None:
        if not isinstance(forecaster, BaseForecaster):
            raise InputTypeError(
                f"Scores need a sktime forecaster, such as AutoARIMA(); got {forecaster!r}. Wrap a "
                "scikit-learn regressor with sktime.forecasting.compose.make_reduction."
            )
        self.forecaster = _for_covariates(forecaster.clone(), time.covariates)
        self.names, self.scores, self.time = names, scores, time
        if isinstance(self.forecaster, SeriesForecaster):
            fit_checked(self.forecaster, self._panel())
        else:
            self._fit_foreign()

    def update(self, scores: Floats, time: TimeAxis) -> None:
        """Take in all scores so far. Our own forecasters keep their estimated parameters.

        Others are fitted again: told to keep theirs, many ignore the new values, and some then
        give the old forecast under the new years.
        """
        self.scores, self.time = scores, time
        if isinstance(self.forecaster, SeriesForecaster):
            update_checked(self.forecaster, self._panel())
        else:
            self._fit_foreign()

    @property
    def fits(self) -> list[SeriesFit]:
        """The fit to each series; none for a forecaster that is not ours."""
        own = isinstance(self.forecaster, SeriesForecaster)
        return fitted_of(self.forecaster).fits if own else []

    def at(self, horizon: Horizon) -> "ScoreForecast":
        horizon = horizon.after(self.time)
        return ScoreForecast(self, horizon.steps, horizon.covariates_by_step())

    def values_at(self, horizon: Horizon) -> Floats:
        """The scores in any years: NaN before the first, then as fitted, then as forecast."""
        years, known = horizon.years, self.time.points
        values = interpolate_rows(years, known, self.scores)
        values[years < known[0]] = np.nan
        if (ahead := years > known[-1]).any():
            values[ahead] = self.at(horizon.take(ahead)).mean
        return values

    def describe(self) -> list[str]:
        """One line for each series."""
        name = type(self.forecaster).__name__
        return [fit.describe() for fit in self.fits] or [name] * len(self.names)

    def _fit_foreign(self) -> None:
        if not self.forecaster.get_tag("requires-fh-in-fit"):
            self.forecaster.fit(*self.frames())

    def _panel(self) -> Panel:
        return Panel([Surface(self.scores, None, even_grid(self.names), self.time)])

    def frames(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The scores and any covariates, as a forecaster that is not ours takes them."""

        def regular(values: Floats, columns: Any) -> pd.DataFrame:
            values, first = self.time.spread(values), self.time.points[0] // self.time.step
            values = fill_gaps(values, np.arange(len(values)), np.arange(len(columns), dtype=float))
            return pd.DataFrame(values, pd.RangeIndex(first, first + len(values)), columns)

        known = self.time.covariates
        covariates = known and regular(known.at(self.time.points), list(known.names))
        return regular(self.scores, self.names), covariates


def _for_covariates(forecaster: Any, covariates: Covariates | None) -> Any:
    """``forecaster``, set to use the covariates; one of ours that names its own keeps those."""
    is_ours = isinstance(forecaster, SeriesForecaster)
    if covariates is None:
        if is_ours and (names := getattr(forecaster, "covariates", None)):
            raise InputError(
                "The score forecaster has covariates, but the model has none to give it.",
                Remedy("Pass {} to the model.", covariates=names),
            )
    elif is_ours and hasattr(forecaster, "covariates"):
        if forecaster.covariates is None:
            forecaster.set_params(covariates=list(covariates.names))
    elif not forecaster.get_tag("capability:exogenous"):
        raise InputError(
            f"need a forecaster that takes X, which {type(forecaster).__name__} does not. Use "
            "AutoARIMA, RobustARIMA or RandomWalk from skdemog.timeseries.",
            subject="covariates",
        )
    return forecaster


class ScoreForecast:
    """The scores' distribution some steps ahead. Between steps, mean and variance are linear."""

    def __init__(self, model: ScoreModel, steps: Floats, future: Floats) -> None:
        self.model, self.steps, self.future, self.n_steps = model, steps, future, len(future)
        self._own = model.fits

    @cached_property
    def mean(self) -> Floats:
        """Horizons by series."""
        if self._own:
            by_step = self._moments[0]
        else:
            by_step = self._foreign.predict(self._fh, self._scenario)[self.model.names].to_numpy(
                float
            )
        return self._interpolated(self.model.scores[-1], by_step)

    @cached_property
    def variance(self) -> Floats:
        """Horizons by series."""
        return self._interpolated(np.zeros(len(self.model.names)), self._step_variance)

    def errors(self, draws: Draws) -> Floats:
        """Paths by horizons by series, less the mean."""
        paths = np.zeros((self.n_steps + 1, draws.n_paths, len(self.model.names)))
        if self._own:
            for k, fit in enumerate(self._own):
                paths[1:, :, k] = fit.sample_errors(self.future, draws).T
        else:
            paths[1:] = self._foreign_errors(draws)
        errors = interpolate_rows(self.steps, np.arange(self.n_steps + 1), paths)
        if (self.steps % 1).any():
            errors += self._bridges(draws)
        return np.moveaxis(errors, 0, 1)

    def _interpolated(self, now: Floats, by_step: Floats) -> Floats:
        return interpolate_rows(self.steps, np.arange(self.n_steps + 1), np.vstack([now, by_step]))

    def _bridges(self, draws: Draws) -> Floats:
        """Brownian bridges between steps: they restore the variance that interpolation removes."""
        times = np.union1d(self.steps, np.arange(self.n_steps + 1))
        shocks = draws.rng.standard_normal((len(times), draws.n_paths, len(self.model.names)))
        motion = np.cumsum(shocks * np.sqrt(np.diff(times, prepend=0))[:, None, None], axis=0)
        whole = times % 1 == 0
        pinned = interpolate_rows(self.steps, times[whole], motion[whole])
        bridges = motion[np.searchsorted(times, self.steps)] - pinned
        return bridges * self._step_change[np.ceil(self.steps).astype(int) - 1, None]

    @cached_property
    def _step_change(self) -> Floats:
        """The standard deviation of the error's change over each step."""
        whole = ScoreForecast(self.model, np.arange(1.0, self.n_steps + 1), self.future)
        errors = whole.errors(Draws(10_000, np.random.default_rng(0)))
        return np.diff(errors, axis=1, prepend=0).std(axis=0)

    @cached_property
    def _moments(self) -> Floats:
        return np.stack([fit.moments(self.future) for fit in self._own], axis=-1)

    @cached_property
    def _step_variance(self) -> Floats:
        if self._own:
            return self._moments[1]
        if not self._foreign.get_tag("capability:pred_int"):
            raise NotImplementedError(
                "Prediction intervals and sample paths need the variance of the scores, which "
                f"{type(self._foreign).__name__} does not give. Use a forecaster that has "
                "predict_var, or wrap the model in CalibratedForecaster, which learns prediction "
                "intervals from past errors."
            )
        return np.asarray(self._foreign.predict_var(self._fh, self._scenario), dtype=float)

    @property
    def _fh(self) -> list[int]:
        return list(range(1, self.n_steps + 1))

    @cached_property
    def _scenario(self) -> pd.DataFrame | None:
        past = self.model.frames()[1]
        if past is None:
            return None
        steps = pd.RangeIndex(past.index[-1] + 1, past.index[-1] + 1 + self.n_steps)
        return pd.DataFrame(self.future, steps, past.columns)

    @cached_property
    def _foreign(self) -> Any:
        forecaster = self.model.forecaster
        if forecaster.is_fitted:
            return forecaster
        return forecaster.clone().fit(*self.model.frames(), fh=self._fh)

    def _foreign_errors(self, draws: Draws) -> Floats:
        """With variances alone to go on, errors accumulate as those of a random walk do."""
        if draws.bootstrap:
            raise NotImplementedError(
                f"The bootstrap needs the residuals of a forecaster from skdemog.timeseries; got "
                f"{type(self._foreign).__name__}. Use normal innovations."
            )
        variance = self._step_variance
        reached = np.maximum.accumulate(variance, axis=0)
        shocks = draws.rng.standard_normal((self.n_steps, draws.n_paths, variance.shape[1]))
        walk = np.cumsum(shocks * np.sqrt(np.diff(reached, axis=0, prepend=0))[:, None], axis=0)
        return walk * np.sqrt(variance / np.where(reached > 0, reached, 1))[:, None]


class Components(NamedTuple):
    """A fit of the form ``mean + scores @ basis``, as its ``components`` method gives it."""

    mean: Floats
    basis: Floats
    scores: ScoreModel
    scale: str | None = "log"
    """``"log"`` or ``"transformed"``; None if the values are used as they are."""
    decomposer: Any = None
