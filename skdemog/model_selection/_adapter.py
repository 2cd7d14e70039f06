"""One way to fit any forecaster, ours or not, and to ask it for calendar years."""

from copy import copy
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.pipeline import Pipeline
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skdemog._base.forecaster import LabelledForecaster
from skdemog._base.horizon import absolute_horizon
from skdemog._base.model import Model, requirements_of
from skdemog._base.parts import covariates_for, is_users, parts_of, reads_x, takes_exposure
from skdemog._data.ages import read_ages
from skdemog._data.covariates import other_columns, without
from skdemog._data.panel import read_rows
from skdemog._data.years import read_time
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.simulation import path_rows
from skdemog._uncertainty.terms import Draws
from skdemog.exceptions import InputError
from skdemog.metrics._cells import read_cells, with_years
from skdemog.metrics._intervals import find_bounds

_PANEL_TYPES = {"pd-multiindex", "pd_multiindex_hier"}


def clone_forecaster(model: Any, name: str = "forecaster") -> Any:
    """An unfitted copy of a sktime forecaster, or of a scikit-learn search over one."""
    if isinstance(model, BaseForecaster):
        return model.clone()
    inner = _last_step(getattr(model, "estimator", model))
    if isinstance(model, BaseEstimator) and isinstance(inner, BaseForecaster):
        return clone(model)
    hint = ""
    if isinstance(model, type):
        hint = f" Pass an instance: {model.__name__}()."
    elif isinstance(inner, Pipeline) and isinstance(inner.steps[-1][1], BaseForecaster):
        hint = " A Pipeline would transform the horizon too: join the steps with *, as sktime does."
    elif isinstance(model, BaseEstimator) and is_regressor(model):
        hint = " sktime's make_reduction turns a regressor into one."
    raise InputTypeError(f"{name} must be a skdemog or sktime forecaster; got {model!r}.{hint}")


def fits_jointly(model: Any) -> bool:
    """Whether ``model``, or a model that it wraps, needs all groups of a panel at once."""
    try:
        return any(map(_pools, [model] if isinstance(model, Model) else parts_of(model)))
    except InputError:  # The fit will fail in the same way, and be reported.
        return True


def _pools(part: Any) -> bool:
    if isinstance(part, Model):
        return requirements_of(part).needs_all_groups
    if isinstance(part, BaseForecaster) and hasattr(part, "pooling"):
        return part.pooling != "local"
    return is_users(part) and not _PANEL_TYPES.isdisjoint(np.ravel(part.get_tag("y_inner_mtype")))


class Adapter:
    """A fitted clone of ``model``. Results are arrays: the rows asked for, by ascending age.

    Exposure goes to a model with a part of ours, or with a user's forecaster that takes ``X``. The
    latter also gets each group's last exposure as the future one. sktime's own forecasters get
    none, since they would take it for a regressor. Covariates, which stand beside the exposure, go
    to a model whose parts name them, and to a forecaster from outside that takes ``X``.

    A model with no forecaster of ours takes each row for one step, so it is given the years as
    consecutive numbers, with a row of NaN for each gap. sktime's wrappers around a forecaster of
    ours get calendar years as plain numbers, since dates would need a frequency.

    A model that must know its horizon is fitted for ``rows``; failing that, anew for each request.
    """

    def __init__(
        self, model: Any, rates: pd.DataFrame, exposure: Any = None, rows: pd.Index | None = None
    ) -> None:
        parts, self.model = list(parts_of(model)), clone_forecaster(model)
        self._ages = read_ages(rates.columns, quiet=True)
        self._time = time = read_time(rates.index.get_level_values(-1).unique().sort_values())
        counts_rows = not any(isinstance(part, LabelledForecaster) for part in parts)
        # Periods are kept where they can be, for a model may need their season.
        has_periods = isinstance(time.labels, pd.PeriodIndex) or time.freq is not None
        self._in_steps = counts_rows and not (has_periods and (np.diff(time.points) == 1).all())
        self._in_years = not has_periods and not isinstance(model, LabelledForecaster)
        wants_future = any(map(reads_x, parts))
        X, self.covariates = exposure, []
        self.scenario: pd.DataFrame | None = None
        if X is not None:
            others = other_columns(X, rates.columns)
            self.covariates = covariates_for(model, others)
            exposure = without(X, others) if takes_exposure(model) else None
            X = pd.concat([exposure, X[self.covariates]], axis=1) if self.covariates else exposure
        self._exposure = exposure if wants_future and isinstance(model, BaseForecaster) else None
        data = self._relabel(rates), self._relabel(X)
        is_forecaster = isinstance(model, BaseForecaster)
        self._waiting = None
        if is_forecaster and rows is not None:
            self.model.fit(*data, fh=_horizon(self._renumber(rows)))
        elif is_forecaster and model.get_tag("requires-fh-in-fit"):
            self._waiting = data
        else:
            self.model.fit(*data)

    def given(self, scenario: pd.DataFrame | None) -> "Adapter":
        """The same fit, whose forecasts are conditional on these future covariates."""
        adapter = copy(self)
        if scenario is not None and self.covariates:
            future = scenario[self.covariates].set_axis(self._renumber(scenario.index))
            adapter.scenario = future
        return adapter

    @property
    def is_waiting(self) -> bool:
        """Whether the model is fitted only once it is asked for a forecast."""
        return self._waiting is not None

    @property
    def has_intervals(self) -> bool:
        return bool(self._forecaster.get_tag("capability:pred_int"))

    @property
    def simulates(self) -> bool:
        return hasattr(self._forecaster, "simulate")

    def predict(self, rows: pd.Index) -> Floats:
        """The point forecast."""
        return self._read(self._ask("predict", rows), self._renumber(rows))

    def bounds(self, rows: pd.Index, shares: list[float]) -> Floats:
        """Coverages by sides by rows by ages."""
        self._require_intervals()
        intervals, rows = self._ask("predict_interval", rows, coverage=shares), self._renumber(rows)
        ages, places = find_bounds(intervals.columns, shares)
        sides = intervals.to_numpy(float)[:, places].transpose(1, 2, 0, 3)
        if np.isinf(sides).any():
            raise InputError("The prediction intervals must be finite, but some are infinite.")
        # Labels are matched once for all sides, on the cells' own numbers.
        numbers = np.arange(sides[0, 0].size).reshape(sides[0, 0].shape)
        cells = self._read(pd.DataFrame(numbers, intervals.index, ages), rows).astype(np.int64)
        return sides.reshape(len(shares), 2, -1)[..., cells]

    def quantiles(self, rows: pd.Index, levels: list[float]) -> Floats:
        """Levels by rows by ages."""
        self._require_intervals()
        table, rows = self._ask("predict_quantiles", rows, alpha=levels), self._renumber(rows)
        return np.array([self._read(table.xs(level, axis=1, level=-1), rows) for level in levels])

    def simulate(self, rows: pd.Index, draws: Draws) -> Floats:
        """Paths by rows by ages, from the model's own ``simulate``."""
        is_ours = isinstance(self._forecaster, LabelledForecaster)
        seed = draws.rng if is_ours else int(draws.rng.integers(2**31))
        options: dict[str, Any] = {"random_state": seed}
        options |= {"innovations": "bootstrap"} if draws.bootstrap else {}
        if "observation_noise" in signature(self._forecaster.simulate).parameters:
            options["observation_noise"] = draws.noise
        paths = self._ask("simulate", rows, n_paths=draws.n_paths, **options)
        wanted = path_rows(draws.n_paths, self._renumber(rows))
        return self._read(paths, wanted).reshape(draws.n_paths, len(rows), -1)

    def _require_intervals(self) -> None:
        if not self.has_intervals:
            raise NotImplementedError(
                f"{type(self._forecaster).__name__} gives no prediction intervals. Wrap it in "
                "CalibratedForecaster, which learns them from its past errors."
            )

    def _ask(self, method: str, rows: pd.Index, **options: Any) -> Any:
        horizon, model = _horizon(self._renumber(rows)), self._forecaster
        if self._waiting is not None:
            model = model.clone().fit(*self._waiting, fh=horizon)
        call = getattr(model, method)
        future = [] if self.scenario is None else [self.scenario]
        if self._exposure is not None:
            future.insert(0, self._future_exposure(self._exposure, rows))
        if future and "X" in signature(call).parameters:
            options["X"] = pd.concat(future, axis=1)
        return call(horizon, **options)

    def _future_exposure(self, exposure: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
        """Each group's last exposure, for every step from the next up to the last of ``rows``."""
        known, end = (
            read_rows(exposure.index),
            self._time.points_of(rows.get_level_values(-1)).max(),
        )
        places, years = [], []
        for positions in known.positions:
            later = np.arange(known.time.points[positions[-1]], end + 1, self._time.step)[1:]
            places += [positions[-1]] * len(later)
            years += later.tolist()
        future = exposure.iloc[places]
        labels = self._time.labels_at(np.array(years, dtype=np.int64))
        return future.set_axis(self._renumber(with_years(future.index, labels)))

    @property
    def _forecaster(self) -> Any:
        """The model, or the winner if it is a search."""
        searched = vars(self.model)
        return _last_step(
            searched.get("best_estimator_", searched.get("best_forecaster_", self.model))
        )

    def _read(self, forecast: Any, rows: pd.Index) -> Floats:
        frame = pd.DataFrame(forecast)
        if frame.shape[1] == len(self._ages) == 1:
            frame = frame.set_axis(self._ages.columns, axis=1)
        return read_cells(frame, rows, self._ages, "The forecast")

    def _relabel(self, frame: pd.DataFrame | None) -> Any:
        if frame is None:
            return None
        if not self._in_steps:
            return frame.set_axis(self._renumber(frame.index))
        rows, blocks = read_rows(frame.index), []
        for positions in rows.positions:
            steps = self._renumber(frame.index[positions]).get_level_values(-1)
            every = np.arange(steps[0], steps[-1] + 1)
            block = frame.iloc[positions].astype(float).set_axis(steps).reindex(every)
            blocks.append(
                block.set_axis(with_years(frame.index[positions[:1].repeat(len(every))], every))
            )
        return pd.concat(blocks)

    def _renumber(self, rows: pd.Index) -> pd.Index:
        """``rows`` with the years as the model knows them."""
        if not (self._in_steps or self._in_years):
            return rows
        years = rows.get_level_values(-1)
        points = self._time.points_of(years)
        if not self._in_steps:
            return with_years(rows, points)
        first, step = self._time.points[0], self._time.step
        steps, between = np.divmod(points - first, step)
        if between.any():
            raise InputError(
                f"{type(self.model).__name__} forecasts whole time steps of {step} years, so not "
                f"{first_few(years[between > 0])}. The models of skdemog.models interpolate."
            )
        return with_years(rows, first + steps)


def _last_step(model: Any) -> Any:
    """The one step of a ``Pipeline`` that only serves a search over models."""
    if isinstance(model, Pipeline) and all(s in (None, "passthrough") for _, s in model.steps[:-1]):
        return model.steps[-1][1]
    return model


def _horizon(rows: pd.Index) -> ForecastingHorizon:
    return absolute_horizon(rows.get_level_values(-1))
