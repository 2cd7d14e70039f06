"""An average of models."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from skdemog._base.fit import JointFit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts
from skdemog._data.options import check_number
from skdemog._data.panel import Panel
from skdemog._numerics.arrays import Floats, interpolate_rows
from skdemog._uncertainty.combination import AveragedForecast
from skdemog._uncertainty.coupling import Common
from skdemog._uncertainty.forecast import Forecast
from skdemog.exceptions import InputError
from skdemog.models._ensemble._outside import as_model
from skdemog.models._ensemble._wrapper import InnerModels, Wrapper
from skdemog.models._random_walk import RandomWalkByAge

_OPTIONS = ("models", "weights", "n_origins", "power", "exclude_years")
# Past errors at horizons this many steps apart are pooled.
_POOLED_STEPS = 3.0


class CombinedForecaster(Wrapper):
    """A weighted average of several models' forecasts.

    An average is often more accurate than its members (Bates and Granger 1969). With weights ``w``,
    the point forecast is ``sum(w * mean)``, which for mortality is taken on the log scale. Its
    variance is that of a draw from one of the models, ``sum(w * (variance + (mean - point)**2))``,
    so prediction intervals widen where the models disagree.

    A sample path adds each model's own error, and a lasting share of its disagreement, times
    ``sqrt(w)``. An average of coherent models is itself coherent.

    Parameters
    ----------
    models : list
        The models to average: ours, your own, or any sktime forecasters. They may be given as
        ``(name, model)`` pairs. A model with no name is called by its class, in lower case. A
        search reaches its options as ``<name>__<option>``.
    weights : "equal", "errors" or list of float, default "equal"
        ``"errors"`` weights each model, at each horizon, by one over its mean squared error from
        earlier origins. A list is scaled to add up to 1.
    n_origins : int, default 10
        For ``weights="errors"``, the number of refits, placed as in ``CalibratedForecaster``.
    power : float, optional
        The average is of ``rate**power``, or of logs at 0. By default it is 0.5 for fertility, 1
        for models that take any numbers, and otherwise 0.
    exclude_years : list of int, optional
        Years to treat as missing, in every model.

    Attributes
    ----------
    models_ : list of (str, model)
        The fitted models.
    weights_ : DataFrame
        The weights, with a column for each model and a row for each horizon in years. Longer
        horizons take the last row.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above. It is absent if one of the models fits the populations together.

    See Also
    --------
    CalibratedForecaster : Learns prediction intervals from past errors.
    skdemog.model_selection.backtest : Compares an average with its members.

    References
    ----------
    Bates, J. M. and Granger, C. W. J. (1969). The combination of forecasts. *Operational Research
    Quarterly*, 20(4), 451-468.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import AutoForecaster, CombinedForecaster, LeeCarter
    >>> model = CombinedForecaster([AutoForecaster(), LeeCarter()], weights=[3, 1])
    >>> model.fit(*load_denmark_mortality(sex="male")).weights_.loc[1].to_dict()
    {'autoforecaster': 0.75, 'leecarter': 0.25}
    """

    def __init__(
        self,
        models: Sequence[Any],
        *,
        weights: str | Sequence[float] = "equal",
        n_origins: int = 10,
        power: float | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.models = models
        self.weights = weights
        self.n_origins = n_origins
        self.power = power
        super().__init__(exclude_years=exclude_years)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The options; with ``deep``, also each model and its options, under its name."""
        params: dict[str, Any] = super().get_params(deep=False)
        for name, model in _named(self.models) if deep else []:
            if (
                hasattr(model, "get_params")
                and not isinstance(model, type)
                and name not in _OPTIONS
            ):
                params[name] = model
                params |= {f"{name}__{key}": value for key, value in model.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set options, replace a model by its name, or set ``<name>__<option>``."""
        self.models = params.pop("models", self.models)
        named = _named(self.models)
        replaced = [(name, params.pop(name, model)) for name, model in named]
        if any(new is not old for (_, new), (_, old) in zip(replaced, named, strict=True)):
            self.models = replaced
        super().set_params(**params)
        return self.reset()

    def _unfitted(self) -> list[Model]:
        named = _named(self.models)
        if not named:
            raise InputError(
                "models must be a list of one or more models, such as [AutoForecaster(), "
                f"LeeCarter()]; got {self.models!r}."
            )
        names = [name for name, _ in named]
        if len(set(names)) < len(names) or any("__" in name or name in _OPTIONS for name in names):
            raise InputError(
                "The models' names must differ from each other and from the options, and hold no "
                f"'__'; got {names}."
            )
        return [as_model("Each of models", model) for _, model in named]

    def _check_options(self) -> None:
        super()._check_options()
        if not (isinstance(self.weights, str) and self.weights in ("equal", "errors")):
            self._given_weights()

    def _given_weights(self) -> Floats:
        if np.ndim(self.weights) != 1 or len(self.weights) != len(self.models):
            raise InputError(
                f"must be 'equal', 'errors', or a number for each of the "
                f"{len(self.models)} models; got {self.weights!r}.",
                subject="weights",
            )
        weights = np.array([check_number("Each weight", w, 0, ends="[)") for w in self.weights])
        if not weights.any():
            raise InputError(f"At least one weight must be positive; got {self.weights!r}.")
        return weights

    def _estimate(self, data: Panel) -> JointFit:
        inner, names = self._fit_inner(data), [name for name, _ in _named(self.models)]
        steps, weights = np.ones(1), np.ones((1, len(names)))
        if not isinstance(self.weights, str):
            weights = self._given_weights()[None]
        elif self.weights == "errors":
            steps, weights = _inverse_errors(inner, self.n_origins)
        return _CombinedFit(inner, names, steps, weights / weights.sum(axis=1, keepdims=True))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance tests."""
        pair = [("drift", RandomWalkByAge()), ("frozen", RandomWalkByAge(drift=False))]
        return [
            {"models": [RandomWalkByAge()]},
            {"models": pair, "weights": "errors", "n_origins": 1},
        ]


def _named(models: Any) -> list[tuple[str, Any]]:
    """Pair each model with its name; a class that appears again is numbered from 1."""
    if not isinstance(models, list | tuple):
        return []
    named, classes, seen = [], Counter(map(type, models)), Counter[type]()
    for item in models:
        if isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[0], str):
            named.append((item[0], item[1]))
        else:
            seen[type(item)] += 1
            suffix = f"_{seen[type(item)]}" if classes[type(item)] > 1 else ""
            named.append((type(item).__name__.lower() + suffix, item))
    return named


def _inverse_errors(inner: InnerModels, n_origins: int) -> tuple[Floats, Floats]:
    past = inner.past_forecasts(n_origins)
    observed = np.array([surface.values[past.rows] for surface in inner.data.surfaces])
    squares = np.nansum(inner.scale.errors(observed, past.rates) ** 2, axis=(1, 3))
    steps = np.unique(past.steps)
    nearness = np.exp(-0.5 * (np.subtract.outer(steps, past.steps) / _POOLED_STEPS) ** 2)
    return steps, 1 / (nearness @ squares.T + 1e-30)


class _CombinedFit(JointFit):
    def __init__(
        self, inner: InnerModels, names: list[str], steps: Floats, weights: Floats
    ) -> None:
        self._inner, self._steps, self._weights = inner, steps, weights
        self.models_ = list(zip(names, inner.estimators, strict=True))
        years = pd.Index(np.rint(steps * inner.data.surfaces[0].time.step).astype(int), name="lead")
        self.weights_ = pd.DataFrame(weights, years, names)

    def update(self, data: Panel) -> None:
        self._inner.update(data)
        self.models_ = list(zip(self.weights_.columns, self._inner.estimators, strict=True))

    def forecast(self, horizon: Horizon) -> Sequence[Forecast]:
        weights = interpolate_rows(horizon.steps, self._steps, self._weights).T[:, :, None]
        kept = np.flatnonzero(weights.any(axis=(1, 2))).tolist()
        groups = zip(*(self._inner.forecasts(k, horizon) for k in kept), strict=True)
        # One draw for all groups, so that they lean towards the same model.
        gaps = Common(lambda draws: draws.rng.standard_normal((len(kept), draws.n_paths, 1, 1)))
        return [AveragedForecast(own, weights[kept], self._inner.scale, gaps) for own in groups]

    def fitted_rates(self) -> Sequence[Floats]:
        fitted = self._inner.scale.of(self._inner.fitted_rates())
        # A model that chose a shorter period has no fitted values before it.
        weights = self._weights[0, :, None, None, None] * ~np.isnan(fitted)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(weights * fitted, axis=0) / weights.sum(axis=0)
        return list(self._inner.scale.rates(mean))

    def describe(self) -> Facts:
        facts: Facts = {"Scale of the average": str(self._inner.scale)}
        for place, name in enumerate(self.weights_):
            column = self.weights_[name]
            weight = f"{column.iloc[0]:.2f}"
            if len(column) > 1:
                weight += (
                    f" at horizon {column.index[0]}, {column.iloc[-1]:.2f} at {column.index[-1]}"
                )
            title, *found = self._inner.describe(place)
            facts[f"Model {name}"] = [f"{title}, weight {weight}", *found]
        return facts
