"""Hyndman-Ullah with its order chosen by rolling-origin forecast error (their section 4.2)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.kind import read_kind, warn_if_other_kind
from skdemog._data.options import check_number
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog._numerics.losses import integrated_squared_errors
from skdemog.decomposition._base import check_n_components
from skdemog.exceptions import FitWarning, InputError, Remedy
from skdemog.model_selection import RollingOriginSplit
from skdemog.models._functional._model import FunctionalFit, FunctionalModel
from skdemog.models._functional._paper_steps import (
    check_paper_options,
    paper_decomposer,
    paper_steps,
)
from skdemog.models._functional._scales import choose_scale
from skdemog.models._functional._shared_fold import SharedFold
from skdemog.models._parts._transformers import Part
from skdemog.smoothing._surface import smooths_years_apart

_DEFAULT_ORDERS = 6
# With fewer than its level, timing and spread, a fit misses the last year's fertility.
_FERTILITY_ORDER = 3


class HyndmanUllahCV(FunctionalModel):
    """The Hyndman-Ullah method, with the number of components chosen by cross-validation.

    As in Hyndman and Ullah (2007, section 4.2), each candidate forecasts from a rolling origin, and
    the one with the least integrated squared forecast error (ISFE) is chosen. The scores and the
    choice are those of ``GridSearchCV(HyndmanUllah(...), cv=cv, scoring=isfe_scorer)``, but the
    search is faster. Each year is smoothed once, and at each origin the candidates share a
    decomposition and score models wherever they can. Each group of a panel makes its own choice.

    Fertility on its default scale is judged by errors in rates, as by ``isfe_scorer`` with
    ``log=False``, because errors in logs are largest at the ages with almost no births.

    Parameters
    ----------
    n_components : list of int or float, optional
        The numbers of components to try. By default they are 1 to 6, or as many as the first fold
        allows. For fertility on its default scale they start from 3.
    cv : splitter, optional
        The folds. The default is ``RollingOriginSplit(min_train_size=20, horizon=10)``. With under
        30 years of data, the first fold trains on two thirds of them.
    decay : float or list of float, default 0.1
        The value to use with ``method="weighted"``, or the values to try.
    method, kind, threshold, monotone_from, power, jump_off, intervals, last_width, exclude_years
        As for ``HyndmanUllah``.
    covariates
        As for ``HyndmanUllah``.

    Attributes
    ----------
    best_params_ : dict
        The chosen ``n_components``, and ``decay`` for the weighted method.
    best_score_ : float
        Minus the ISFE summed over horizons, averaged over the folds.
    cv_results_ : dict
        The scores of every candidate, in the form that ``GridSearchCV`` gives, without the timings.
    smoother_, scale_, decomposer_, score_forecaster_, forecasters_
        As for ``HyndmanUllah``, fitted to all years with the chosen values.

    See Also
    --------
    HyndmanUllah : The model with a fixed number of components.
    skdemog.plotting.plot_orders : Plots the error of each candidate.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import HyndmanUllahCV
    >>> model = HyndmanUllahCV([1, 2, 3], method="classical")
    >>> model.fit(*load_denmark_mortality(sex="male")).cv_results_["mean_test_score"].shape
    (3,)
    """

    def __init__(
        self,
        n_components: Iterable[float] | None = None,
        *,
        cv: Any = None,
        method: str = "robust",
        kind: str = "mortality",
        decay: float | Iterable[float] = 0.1,
        threshold: float = 3,
        monotone_from: float | None = 65,
        power: float | None = None,
        jump_off: str = "fitted",
        intervals: str = "normal",
        last_width: float | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.n_components = n_components
        self.cv = cv
        self.method = method
        self.kind = kind
        self.decay = decay
        self.threshold = threshold
        self.monotone_from = monotone_from
        self.power = power
        self.jump_off = jump_off
        self.intervals = intervals
        self.last_width = last_width
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        check_paper_options(self)
        if self.n_components is not None:
            for order in _candidates("n_components", self.n_components):
                check_n_components(order)
        for decay in self._decays():
            check_number("decay", decay, 0, 1, "[)")
        if len(self._decays()) > 1 and self.method != "weighted":
            raise InputError(
                f"Several values of decay need the weighted method; got {self.method!r}.",
                Remedy("Pass {}.", method="weighted"),
            )
        if self.cv is not None and (isinstance(self.cv, str) or not hasattr(self.cv, "split")):
            raise InputError(
                f"cv must be a splitter, such as RollingOriginSplit(); got {self.cv!r}."
            )

    @property
    def _is_guarded(self) -> bool:
        return choose_scale(read_kind(self.kind), self.power).is_guarded

    def _decays(self) -> list[Any]:
        return (
            _candidates("decay", self.decay) if isinstance(self.decay, Iterable) else [self.decay]
        )

    def _estimate(self, data: Surface) -> Fit:
        warn_if_other_kind(data, read_kind(self.kind))
        folds = self._folds(data)
        most = min(_DEFAULT_ORDERS, len(data.ages), *(len(train) - 1 for train, _ in folds))
        least = min(_FERTILITY_ORDER if self._is_guarded else 1, most)
        orders = list(range(least, most + 1) if self.n_components is None else self.n_components)
        steps = paper_steps(self, data.ages, 1, 0)
        smoother = steps.smoother
        # Years smoothed together would tell each fold about its future.
        whole = Part("smoother", smoother, data) if smooths_years_apart(data) else None
        scores = []
        for train, test in folds:
            if whole is None:
                smooth = Part("smoother", smoother, train).output
            else:
                smooth = whole.output[np.searchsorted(data.time.points, train.time.points)]
            horizon = Horizon(test.years, train.time, test.time.covariates)
            fold = SharedFold(steps, train, smooth, horizon, self.jump_off)
            scores.append(self._score_fold(fold, test, orders))
        results = self._results(orders, np.array(scores).T)
        best = int(results["rank_test_score"].argmin())
        chosen = {"decay": self._decays()[0]} | results["params"][best]
        fit = _ChosenFit(
            data, paper_steps(self, data.ages, **chosen), self.jump_off, self.intervals
        )
        fit.cv_results_, fit.best_params_ = results, results["params"][best]
        fit.best_score_ = float(results["mean_test_score"][best])
        return fit

    def _folds(self, used: Surface) -> list[tuple[Surface, Surface]]:
        """Folds are cut from all the caller's rows, as a grid search would cut them."""
        if len(used) < 4:
            raise InputError(
                f"needs at least 4 years with data, 3 to fit and 1 to test; got {len(used)}. Give "
                "it a longer history.",
                subject="HyndmanUllahCV",
            )
        given = self._given.surfaces[0].observed()
        cv = self.cv
        if cv is None:
            count = min(20, max(3, 2 * len(used) // 3))
            size = int(np.searchsorted(given.time.points, used.time.points[count - 1])) + 1
            cv = RollingOriginSplit(min_train_size=size, horizon=max(10, used.time.step))
        folds = []
        for train, test in cv.split(given.frame(given.values)):
            if max(train) >= min(test):
                raise InputError(
                    f"cv must test on years after those it trains on, as RollingOriginSplit does; "
                    f"got {cv!r}."
                )
            folds.append(
                (self._requirements().usable(given.take(np.sort(train))), given.take(np.sort(test)))
            )
        return folds

    def _score_fold(self, fold: SharedFold, test: Surface, orders: list[float]) -> list[float]:
        """Minus the summed ISFE of each candidate; NaN for an order that the fold cannot bear."""
        train = fold.train
        possible = [order for order in orders if order < len(train) and order <= len(train.ages)]
        whole = [int(k) for k in possible if k >= 1]
        log = not self._is_guarded
        scores = []
        for decay in self._decays():
            rates: dict[float, Floats] = {}
            if whole:
                rates |= fold.nested_forecasts(paper_decomposer(self, max(whole), decay), whole)
            for order in possible:
                if order < 1:
                    rates[order] = fold.forecasts(paper_decomposer(self, order, decay))[0]
            errors = {
                order: integrated_squared_errors(test.values, forecast, test.ages.widths, log)
                for order, forecast in rates.items()
            }
            scores += [-np.nansum(errors[k]) if k in errors else np.nan for k in orders]
        return scores

    def _results(self, orders: list[float], scores: Floats) -> dict[str, Any]:
        params: list[dict[str, Any]] = [
            ({"decay": decay} if self.method == "weighted" else {}) | {"n_components": order}
            for decay in self._decays()
            for order in orders
        ]
        means = scores.mean(axis=1)
        failed = np.isnan(means)
        if failed.any():
            too_large = {p["n_components"] for p, bad in zip(params, failed, strict=True) if bad}
            fault = (
                f"n_components of {first_few(sorted(too_large))} cannot be fitted in every fold: "
                "it must be below the number of training years, and at most the number of ages. "
                "Try fewer components, or raise the splitter's min_train_size."
            )
            if failed.all():
                raise InputError(fault)
            warn(fault, category=FitWarning)
        losses = np.where(failed, np.inf, -means)
        ranks = (np.sort(losses).searchsorted(losses) + 1).astype(np.int32)
        return {
            **{f"param_{name}": np.array([p[name] for p in params]) for name in params[0]},
            "params": params,
            **{f"split{i}_test_score": column for i, column in enumerate(scores.T)},
            "mean_test_score": means,
            "std_test_score": scores.std(axis=1),
            "rank_test_score": ranks,
        }

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        cv = RollingOriginSplit(min_train_size=4, horizon=2, step=50)
        return [{"cv": cv, "method": "classical"}, {"cv": cv, "n_components": [1]}]


class _ChosenFit(FunctionalFit):
    cv_results_: dict[str, Any]
    best_params_: dict[str, Any]
    best_score_: float

    def describe(self) -> Facts:
        chosen = ", ".join(f"{name}={value}" for name, value in self.best_params_.items())
        facts: Facts = {
            "Chosen": f"{chosen} (integrated squared forecast error {-self.best_score_:.4g})"
        }
        return facts | super().describe()


def _candidates(name: str, values: Any) -> list[Any]:
    if np.ndim(values) != 1 or len(values) == 0:
        raise InputError(f"must be a list of the values to try; got {values!r}.", subject=name)
    return list(values)
