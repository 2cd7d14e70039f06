"""The part of sktime's forecaster interface that rate models and series models share.

sktime's own ``fit`` and ``predict`` look up dtypes column by column, refuse shuffled rows and take
every time step to be one year. These classes replace the public methods, check the input once,
and keep the state that the rest of sktime reads: ``cutoff``, ``fh`` and ``forecasters_``.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence, Sized
from copy import deepcopy
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr
from sktime.forecasting.base import BaseForecaster

from skdemog._base.callers import (
    USE_A_SCORER,
    refuse_age_by_age,
    refuse_later_steps,
    refuse_moving_back,
    stop_search,
    warn_of_added_rates,
)
from skdemog._base.frameworks import Restore, SklearnMember, as_frame, score, unchanged
from skdemog._base.horizon import Horizon, as_horizon, cutoff_of, target_points
from skdemog._base.origins import join_forecasts, up_to_window, windows
from skdemog._base.sktime_state import (
    implements,
    last_horizon,
    note_data,
    note_forecaster_fitted,
    note_horizon,
)
from skdemog._data.ages import read_ages
from skdemog._data.checks import read_numbers
from skdemog._data.covariates import Covariates, Names, read_names
from skdemog._data.merge import locate_groups, merge_panels
from skdemog._data.options import check_flag, check_probabilities
from skdemog._data.panel import Panel
from skdemog._data.regressors import read_scenarios, warn_of_unused, with_revisions
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import InputTypeError, warn
from skdemog._numerics.arrays import Floats
from skdemog._numerics.quantiles import interval_levels
from skdemog.exceptions import InputError


class Fitted(ABC):
    """All that a forecaster knows once it is fitted, on arrays."""

    given: Panel
    """All data so far."""

    @abstractmethod
    def update(self, panel: Panel) -> None:
        """Take in ``panel``, which is all data so far, and keep the estimated parameters."""

    @abstractmethod
    def points(self, horizons: Sequence[Horizon]) -> list[Floats]:
        """Each group's point forecasts or fitted values: years by columns."""

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """The fitted attributes that the forecaster shows."""

    def origins(self) -> list[TimeAxis]:
        """For each group, the axis from whose end its horizon counts."""
        return [surface.time for surface in self.given.surfaces]


@implements("fit", "predict", "update", "predict_quantiles", "predict_var")
class LabelledForecaster(SklearnMember, BaseForecaster, ABC):
    """Frames in, frames out; a subclass turns a checked ``Panel`` into a ``Fitted``."""

    _tags = {
        "authors": "skdemog developers",
        "maintainers": "skdemog developers",
        "y_inner_mtype": ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"],
        "X_inner_mtype": ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"],
        "capability:multivariate": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
        "capability:categorical_in_X": False,
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
    }

    _fitted: Fitted
    _restore: Restore
    _counts_steps = False
    """Whether a relative horizon counts time steps, and not years."""

    @abstractmethod
    def _read(self, y: pd.DataFrame, X: pd.DataFrame | None) -> Panel:
        """Check the caller's data."""

    @abstractmethod
    def _fit_panel(self, panel: Panel) -> Fitted:
        """Fit to checked data."""

    @abstractmethod
    def _quantiles(self, horizons: list[Horizon], levels: Sequence[float]) -> list[Floats]:
        """Each group's quantiles: levels by years by columns."""

    def _review_data(self, panel: Panel) -> None:
        """Warn of likely mistakes in the caller's data. Inner fits do not come this way."""

    def _review_forecast(self, horizons: list[Horizon], blocks: Sequence[Floats]) -> None:
        """Warn of an implausible point forecast that the caller asked for."""

    def _covariate_names(self) -> Names | None:
        return read_names(getattr(self, "covariates", None))

    def _default_for(self, slot: str) -> Any:
        """The estimator that None stands for in an option, if it does not depend on the data."""
        return None

    def _part(self, slot: str) -> Any:
        """The estimator in an option, or its default."""
        given = getattr(self, slot)
        return self._default_for(slot) if given is None else given

    def __mul__(self, other: Any) -> Any:
        # sktime's compose modules take long to import, and only pipelines need them.
        from skdemog._base.pipeline import as_curve_pipeline

        return as_curve_pipeline(super().__mul__(other))

    def set_params(self, **params: Any) -> Self:
        """Set options. A nested option of a default part first writes that part out."""
        nested = {name: value for name, value in params.items() if "__" in name}
        super().set_params(**{name: params[name] for name in params if name not in nested})
        for name in nested:
            slot = name.partition("__")[0]
            if self.get_params(deep=False).get(slot, slot) is None:
                if (default := self._default_for(slot)) is None:
                    raise InputError(f"{name} needs a {slot} to apply to; got None. Pass one.")
                setattr(self, slot, default)
        super().set_params(**nested)
        return self

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        y : DataFrame
            Rates, with a row for each year and a column for each age. With rows such as
            ``(sex, year)`` it holds several populations. For ``skdemog.timeseries``, any series.
        X : DataFrame, optional
            Exposure in person-years, matched to ``y`` by label, and any columns that the option
            ``covariates`` names. ``skdemog.timeseries`` uses only the latter.
        fh : int, list of int or ForecastingHorizon, optional
            The horizon to use when ``predict`` is given none.
        """
        self.reset()
        frame, restore = as_frame(y, "y")
        if not self._counts_steps:
            refuse_age_by_age(self, frame)
            warn_of_added_rates(frame)
        panel = self._read(frame, _optional_frame(X))
        horizon = None if fh is None else as_horizon(fh, _latest(panel))
        self._review_data(panel)
        self._fit_checked(panel, horizon, restore)
        note_data(self, self._data)
        return self

    def _data(self) -> tuple[Any, Any]:
        y, X = self._fitted.given.data()
        return self._restore(y), X

    def _fit_checked(self, panel: Panel, fh: Any, restore: Restore) -> None:
        note_horizon(self, fh)
        self._restore = restore
        self._hold(self._fit_panel(panel))

    def _hold(self, fitted: Fitted) -> None:
        self._fitted = fitted
        note_forecaster_fitted(self, cutoff_of(_latest(fitted.given)), fitted.given.ages.columns)
        self.__dict__.update(fitted.attributes())

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Add new years; a year that the model has seen takes its new values.

        Parameters
        ----------
        y, X : DataFrame
            The new rows, as for ``fit``. Covariates of earlier years are revised if ``X`` has them.
        update_params : bool, default True
            Fit again to all years. If False, the estimated parameters stay as they are, and
            forecasts start from the new data. A score forecaster from outside skdemog is fitted
            again either way.
        """
        self.check_is_fitted()
        check_flag("update_params", update_params)
        if y is not None and (not isinstance(y, Sized) or len(y) > 0):
            new = self._read(as_frame(y, "y")[0], _optional_frame(X))
            if _latest(new).points_of(self.cutoff)[0] > _latest(new).points[-1]:
                refuse_moving_back(self)
            held = merge_panels(self._fitted.given, new)
            self._take_in(with_revisions(held, _optional_frame(X), new), update_params)
        return self

    def _take_in(self, panel: Panel, update_params: bool) -> None:
        self._review_data(panel)
        # The old fit stays in place until the new one has succeeded.
        if update_params:
            fitted = self._fit_panel(panel)
        else:
            fitted = deepcopy(self._fitted)
            fitted.update(panel)
        self._hold(fitted)
        note_data(self, self._data)

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """The point forecast, under the labels of the fitted data.

        Parameters
        ----------
        fh : int, list of int or ForecastingHorizon
            The forecast horizon. ``20`` asks for the next 20 years, and ``[5, 10]`` for the fifth
            and the tenth of them. In ``skdemog.timeseries``, and on an index that is not yearly, it
            counts steps. Zero and negative values give fitted values. For calendar years, pass
            ``ForecastingHorizon([2030, 2040], is_relative=False)``.
        X : DataFrame, optional
            For a model with ``covariates``, their values in the years ahead: by year, or by group
            and year. The forecast is conditional on this scenario. Future exposure is never used.
        """
        horizons = self._resolve(fh, X)
        blocks = self._fitted.points(horizons)
        self._review_forecast(horizons, blocks)
        return self._restore(self._frame(blocks, horizons))

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        """Quantiles of the forecast, with columns ``(age, alpha)``.

        ``fh`` and ``X`` are as for ``predict``. ``alpha`` is one probability or several, by
        default 0.05 and 0.95.
        """
        levels = check_probabilities("alpha", [0.05, 0.95] if alpha is None else alpha)
        return self._quantile_frame(fh, X, levels, [levels])

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> pd.DataFrame:
        """Prediction intervals, with columns ``(age, coverage, "lower" or "upper")``.

        ``fh`` and ``X`` are as for ``predict``. ``coverage`` is one probability or several.
        ``result.xs((0.9, "lower"), axis=1, level=[1, 2])`` is a frame of rates.
        """
        shares = check_probabilities("coverage", coverage)
        return self._quantile_frame(fh, X, interval_levels(shares), [shares, ["lower", "upper"]])

    def predict_var(self, fh: Any = None, X: Any = None, cov: bool = False) -> pd.DataFrame:
        """The variance of each forecast value; ``fh`` and ``X`` are as for ``predict``.

        Rates are skewed, so take their prediction intervals from ``predict_interval``, not from
        this variance.
        """
        if cov:
            raise NotImplementedError("Only variances are given: use simulate for covariances.")
        horizons = self._resolve(fh, X, ahead_only=True)
        return self._frame(self._variances(horizons), horizons)

    def _variances(self, horizons: list[Horizon]) -> list[Floats]:
        """Each group's variance, integrated from its quantiles unless a subclass has a formula."""
        nodes, weights = hermegauss(15)
        blocks = []
        for quantiles in self._quantiles(horizons, list(ndtr(nodes))):
            centred = quantiles - np.average(quantiles, axis=0, weights=weights)
            blocks.append(np.average(centred**2, axis=0, weights=weights))
        return blocks

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """``fit``, then ``predict``."""
        return self.fit(y, X, fh).predict(fh, X if X_pred is None else X_pred)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """``update``, then ``predict``."""
        return self.update(y, X, update_params).predict(fh, X)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Move the origin through ``y``, and forecast from each origin with no later year's data.

        Parameters
        ----------
        y, X, update_params
            As for ``update``. If the model has seen years after an origin, it is fitted again
            without them.
        cv : splitter, optional
            It cuts ``y``, and the model keeps its earlier years. By default every year is an
            origin, and the horizon is 1.
        reset_forecaster : bool, default True
            Work on a copy. If False, the model is left at the last origin.

        Returns
        -------
        DataFrame
            The forecasts. There is a row for each origin if each forecast is one row, and otherwise
            the columns are ``(origin, age)``.
        """
        self.check_is_fitted()
        check_flag("update_params", update_params)
        if reset_forecaster:
            return deepcopy(self).update_predict(y, cv, X, update_params, reset_forecaster=False)
        frame, forecasts, origins = as_frame(y, "y")[0], [], []
        for window, fh in windows(cv, frame):
            held = self._fitted.given
            if len(window):
                held = merge_panels(held, self._read(window, _optional_frame(X)))
            known = up_to_window(held, window.index, frame.index)
            forgets = sum(map(len, known.surfaces)) < sum(map(len, held.surfaces))
            if forgets and not update_params:
                warn("The model had seen years after an origin, so it is fitted again up to there.")
            self._take_in(known, update_params or forgets)
            forecasts.append(self.predict(fh, X))
            origins.append(self.cutoff[0])
        return join_forecasts(forecasts, origins)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """``y`` less its fitted values or forecasts; by default ``y`` is the fitted data."""
        self.check_is_fitted()
        panel = self._fitted.given
        frame, restore = (panel.data().rates, self._restore) if y is None else as_frame(y)
        ages, time = panel.ages, panel.surfaces[0].time
        grid = (
            read_ages(frame.columns, quiet=True) if ages.is_age else ages.reordered(frame.columns)
        )
        ages.require_same(grid, "y", "the fitted data")
        groups = frame.index.droplevel(-1) if frame.index.nlevels > 1 else None
        places = locate_groups(panel.groups, groups)
        years, rows = np.unique(
            time.points_of(frame.index.get_level_values(-1)), return_inverse=True
        )
        pairs = zip(self._fitted.origins(), self._scenarios(X), strict=True)
        predicted = np.array(self._fitted.points([Horizon(years, *pair) for pair in pairs]))
        residuals = read_numbers(frame, grid, "y") - predicted[places, rows]
        return restore(pd.DataFrame(grid.unsort(residuals), frame.index, frame.columns))

    score = score

    def _resolve(self, fh: Any, X: Any, ahead_only: bool = False) -> list[Horizon]:
        """Remember ``fh``, as sktime does, and give what it asks of each group."""
        self.check_is_fitted()
        if isinstance(fh, pd.DataFrame):
            problem = "`fh` must be a horizon, such as 20 for the next 20 years; got a DataFrame."
            stop_search(InputTypeError(problem, USE_A_SCORER))
        if fh is None and last_horizon(self) is None:
            raise InputError("The horizon `fh` must be given to `fit` or here, as in predict(20).")
        fh = last_horizon(self) if fh is None else as_horizon(fh, _latest(self._fitted.given))
        horizons = []
        for time, scenario in zip(self._fitted.origins(), self._scenarios(X), strict=True):
            years = target_points(fh, time, time.step if self._counts_steps else 1)
            if ahead_only and years[0] <= time.points[-1]:
                raise NotImplementedError(
                    f"{type(self).__name__} can not perform in-sample prediction of intervals or "
                    f"sample paths: ask for years after {time.labels[-1]}."
                )
            horizons.append(Horizon(years, time, scenario))
        note_horizon(self, fh)
        return horizons

    def _scenarios(self, X: Any) -> list[Covariates | None]:
        panel, frame = self._fitted.given, _optional_frame(X)
        known = [surface.time.covariates for surface in panel.surfaces]
        if frame is None or known[0] is None:
            warn_of_unused(self, frame, panel.ages.columns)
            return known
        return [*read_scenarios(frame, panel, [past for past in known if past])]

    def _labels(self, horizons: list[Horizon]) -> list[pd.Index]:
        pairs = zip(self._fitted.given.surfaces, horizons, strict=True)
        return [surface.time.labels_at(horizon.years) for surface, horizon in pairs]

    def _rows(self, horizons: list[Horizon]) -> pd.Index:
        return self._fitted.given.row_index(self._labels(horizons))

    def _frame(self, blocks: Sequence[Floats], horizons: list[Horizon]) -> pd.DataFrame:
        return self._fitted.given.frame(blocks, self._labels(horizons))

    def _quantile_frame(
        self, fh: Any, X: Any, levels: list[float], inner: list[Any]
    ) -> pd.DataFrame:
        refuse_later_steps()
        horizons = self._resolve(fh, X, ahead_only=True)
        ages = self._fitted.given.ages
        values = ages.unsort(np.concatenate(self._quantiles(horizons, levels), axis=1))
        return pd.DataFrame(
            np.moveaxis(values, 0, -1).reshape(values.shape[1], -1),
            self._rows(horizons),
            _product([ages.columns, *inner]),
        )


# Inner steps take checked data, and reach a forecaster through these functions alone.

Forecaster = TypeVar("Forecaster", bound=LabelledForecaster)


def fit_checked(blank: Forecaster, panel: Panel, fh: Any = None) -> Forecaster:
    """Fit a fresh clone to data that are already checked."""
    blank._fit_checked(panel, fh, unchanged)
    return blank


def update_checked(forecaster: LabelledForecaster, panel: Panel) -> None:
    """Take in all data so far, and keep the parameters."""
    fitted = fitted_of(forecaster)
    fitted.update(panel)
    forecaster._hold(fitted)


def fitted_of(forecaster: LabelledForecaster) -> Any:
    """The ``Fitted`` of a fitted forecaster."""
    return forecaster._fitted


def fitted_attributes(fit: Any) -> dict[str, Any]:
    """Those of an object's attributes whose names end in an underscore."""
    return {name: value for name, value in vars(fit).items() if name[-1] == "_" != name[0]}


def _product(levels: list[Any]) -> pd.MultiIndex:
    """``MultiIndex.from_product`` for distinct labels, without its costly sorting."""
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    names = [getattr(level, "name", None) for level in levels]
    return pd.MultiIndex(levels, list(codes), names=names, verify_integrity=False)


def _optional_frame(X: Any) -> pd.DataFrame | None:
    return None if X is None else as_frame(X, "X")[0]


def _latest(panel: Panel) -> TimeAxis:
    return max((surface.time for surface in panel.surfaces), key=lambda time: time.points[-1])
