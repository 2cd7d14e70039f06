"""The CRPS and the interval score, for both frameworks' searches."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skdemog._base.callers import stop_search
from skdemog._base.sktime_state import _BaseProbaForecastingErrorMetric
from skdemog._data.options import check_choice, check_flag, check_probabilities
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics import losses
from skdemog._numerics.arrays import Floats
from skdemog._numerics.losses import CRPS_LEVELS, Loss
from skdemog._numerics.quantiles import interval_levels
from skdemog.exceptions import FitWarning, InputError, Remedy
from skdemog.metrics._cells import Observed, Table
from skdemog.metrics._crps import read_quantiles
from skdemog.metrics._folds import checks_fold, require_held_out
from skdemog.metrics._held_out import read_fold


@checks_fold
def crps_scorer(estimator: Any, X: Any, y: Any = None, *, log: bool = True) -> float:
    """A scorer for scikit-learn's searches, by the continuous ranked probability score (CRPS).

    Pass it as ``scoring=``. It gives minus the mean ``crps`` of ten quantiles, as in ``backtest``.
    A candidate with no prediction intervals stops the search. A fold with no observation scores
    zero for every candidate.

    Parameters
    ----------
    estimator : fitted forecaster
        The model to score.
    X, y
        As for ``isfe_scorer``.
    log : bool, default True
        Score log rates, so that every age counts. For fertility, whose quantiles reach zero, use
        ``functools.partial(crps_scorer, log=False)``.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.metrics import crps_scorer
    >>> from skdemog.models import LeeCarter
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> round(crps_scorer(LeeCarter().fit(rates.loc[:2002], exposure), rates.loc[2003:]), 1)
    -0.2
    """
    seen, horizon, scenario = read_fold(estimator, X, y, log)
    table = _ask(estimator, "predict_quantiles", horizon, alpha=list(CRPS_LEVELS), **scenario)
    return -ContinuousRankedProbabilityScore(log=log)(seen, table)


@checks_fold
def interval_scorer(
    estimator: Any, X: Any, y: Any = None, *, coverage: Any = 0.8, log: bool = True
) -> float:
    """A scorer for scikit-learn's searches, by the interval score of prediction intervals.

    Pass it as ``scoring=``. It gives minus a fold's mean ``interval_score``.

    Parameters
    ----------
    estimator, X, y, log
        As for ``crps_scorer``.
    coverage : float or list of float, default 0.8
        The prediction interval to score; the scores of several are averaged. Set it with
        ``functools.partial(interval_scorer, coverage=0.95)``.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.metrics import interval_scorer
    >>> from skdemog.models import LeeCarter
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> model = LeeCarter().fit(rates.loc[:2002], exposure)
    >>> interval_scorer(model, rates.loc[2003:]) > interval_scorer(model, rates.loc[2003:] * 2)
    True
    """
    try:
        shares = check_probabilities("coverage", coverage)
    except InputError as error:
        stop_search(error)
    seen, horizon, scenario = read_fold(estimator, X, y, log)
    table = _ask(estimator, "predict_interval", horizon, coverage=shares, **scenario)
    return -IntervalScore(coverage=shares, log=log)(seen, table)


def _ask(estimator: Any, method: str, horizon: Any, **options: Any) -> pd.DataFrame:
    """scikit-learn's searches and pipelines do not pass these methods on to their forecaster."""
    if isinstance(estimator, Pipeline):
        if all(step in (None, "passthrough") for _, step in estimator.steps[:-1]):
            return _ask(estimator[-1], method, horizon, **options)
    elif hasattr(estimator, "best_estimator_"):
        return _ask(estimator.best_estimator_, method, horizon, **options)
    with suppress(NotImplementedError):
        if hasattr(estimator, method):
            return getattr(estimator, method)(horizon, **options)
    return stop_search(
        InputError(
            f"This scorer needs prediction intervals, but the {type(estimator).__name__} gives "
            "none for these years.",
            Remedy("Wrap a forecaster that has none in CalibratedForecaster, or use isfe_scorer."),
            Remedy("Training years have none, so leave out return_train_score."),
        )
    )


class _CellMetric(_BaseProbaForecastingErrorMetric):
    """A mean loss over the cells that count, which are matched by label."""

    _tags = {"authors": "skdemog developers", "maintainers": "skdemog developers"}
    log: bool

    def _losses(self, seen: Observed, levels: list[float], quantiles: Floats) -> dict[float, Loss]:
        """The loss at each level or coverage."""
        raise NotImplementedError

    def _overall(self, seen: Observed, levels: list[float], quantiles: Floats) -> list[Loss]:
        """The losses whose mean is the score."""
        return list(self._losses(seen, levels, quantiles).values())

    def evaluate(self, y_true: Table, y_pred: Any, multioutput: Any = None, **kwargs: Any) -> Any:
        """The mean over cells: a float, or a Series if ages or levels are kept apart."""
        means = self._means(y_true, y_pred, multioutput, kwargs, by_row=False)
        if isinstance(means, pd.DataFrame):
            return means.iloc[0].rename(None)
        # With no observation a fold would be NaN, and in scikit-learn so would every candidate.
        return 0.0 if np.isnan(means.iloc[0]) else float(means.iloc[0])

    def evaluate_by_index(
        self, y_true: Table, y_pred: Any, multioutput: Any = None, **kwargs: Any
    ) -> Any:
        """The same for each row of ``y_true``."""
        return self._means(y_true, y_pred, multioutput, kwargs, by_row=True)

    def _means(
        self, y_true: Any, y_pred: Any, multioutput: Any, options: dict[str, Any], by_row: bool
    ) -> Any:
        check_flag("score_average", self.score_average)
        require_held_out(y_true, options.get("y_train"))
        seen = y_true if isinstance(y_true, Observed) else Observed(y_true, self.log)
        multioutput = self.multioutput if multioutput is None else multioutput
        weights = _weigh_cells(seen, multioutput, options.get("sample_weight"))
        by_age = isinstance(multioutput, str) and multioutput == "raw_values"
        forecast = read_quantiles(seen, y_pred)
        if self.score_average:
            keys, parts = None, self._overall(seen, *forecast)
        else:
            keys = list(by_key := self._losses(seen, *forecast))
            parts = list(by_key.values())
        if not parts:  # The median alone bounds no interval.
            keys = [] if by_age else keys
        values = np.array([part.values for part in parts]).reshape(-1, *weights.shape)
        values = np.where(weights > 0, values, 0) * weights
        _report_infinite(seen, values)
        axes = (*(() if by_row else (-2,)), *(() if by_age else (-1,)))
        means = losses.divide(values.sum(axes, keepdims=True), weights.sum(axes, keepdims=True))
        if keys is None:
            means = losses.divide(means.sum(axis=0, keepdims=True), np.array(len(parts)))
        return _label(seen, means, keys, by_row, by_age)


class ContinuousRankedProbabilityScore(_CellMetric):
    """The continuous ranked probability score (CRPS), for sktime's evaluation and searches.

    Pass it as ``scoring=``. It gives the mean CRPS of the log rates. It is minus ``crps_scorer``,
    so the two frameworks choose the same model. Unlike sktime's own ``CRPS`` it needs only
    quantiles, and the oldest ages do not decide it.

    Parameters
    ----------
    log : bool, default True
        As for ``crps_scorer``.
    alpha : list of float or None, optional
        The quantiles to ask for and to score; by default ten, from 0.025 to 0.975. None scores
        whichever the forecast has.
    multioutput : {"uniform_average", "raw_values"} or array, default "uniform_average"
        Pool the ages, keep them apart, or give each column a weight.
    score_average : bool, default True
        If False, give each level's quantile score, of which the CRPS is the integral.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.metrics import ContinuousRankedProbabilityScore
    >>> from skdemog.models import LeeCarter
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> quantiles = LeeCarter().fit(rates.loc[:2002], exposure).predict_quantiles(10)
    >>> round(ContinuousRankedProbabilityScore(alpha=None)(rates.loc[2003:], quantiles), 1)
    0.2
    """

    def __init__(
        self,
        *,
        log: bool = True,
        alpha: Any = CRPS_LEVELS,
        multioutput: Any = "uniform_average",
        score_average: bool = True,
    ) -> None:
        self.log, self.alpha = log, alpha
        super().__init__(multioutput=multioutput, score_average=score_average)

    def _chosen(self, levels: list[float], quantiles: Floats) -> tuple[list[float], Floats]:
        wanted = levels if self.alpha is None else sorted(check_probabilities("alpha", self.alpha))
        return wanted, quantiles[_find(wanted, levels, "alpha")]

    def _losses(self, seen: Observed, levels: list[float], quantiles: Floats) -> dict[float, Loss]:
        pairs = zip(*self._chosen(levels, quantiles), strict=True)
        return {p: losses.quantile_scores(seen.values, q, p, seen.log) for p, q in pairs}

    def _overall(self, seen: Observed, levels: list[float], quantiles: Floats) -> list[Loss]:
        levels, quantiles = self._chosen(levels, quantiles)
        return [losses.crps_of_quantiles(seen.values, quantiles, levels, seen.log)]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"log": False, "alpha": None}, {}]


class IntervalScore(_CellMetric):
    """The mean interval score of log rates: ``scoring=`` for sktime's evaluation and searches.

    It is minus ``interval_scorer``, so the two frameworks choose the same model.

    Parameters
    ----------
    coverage : float, list of float or None, default 0.8
        The prediction intervals to ask for and to score. None scores whichever the forecast has.
    log, multioutput
        As for ``ContinuousRankedProbabilityScore``.
    score_average : bool, default True
        If False, keep the scores of several intervals apart.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.metrics import IntervalScore
    >>> bounds = pd.DataFrame({("e0", 0.8, "lower"): [79.0], ("e0", 0.8, "upper"): [81.0]})
    >>> round(IntervalScore(log=False)(pd.Series([82.0]), bounds), 1)
    12.0
    """

    _tags = {"scitype:y_pred": "pred_interval"}

    def __init__(
        self,
        *,
        coverage: Any = 0.8,
        log: bool = True,
        multioutput: Any = "uniform_average",
        score_average: bool = True,
    ) -> None:
        self.coverage, self.log = coverage, log
        super().__init__(multioutput=multioutput, score_average=score_average)

    def _losses(self, seen: Observed, levels: list[float], quantiles: Floats) -> dict[float, Loss]:
        if self.coverage is None:
            shares = [round(2 * level - 1, 12) for level in levels if level > 0.5]
        else:
            shares = check_probabilities("coverage", self.coverage)
        found = {}
        for share in shares:
            lower, upper = np.sort(
                quantiles[_find(interval_levels([share]), levels, "coverage")], 0
            )
            found[share] = losses.interval_scores(seen.values, lower, upper, share, seen.log)
        return found

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"log": False, "coverage": None}, {}]


def _find(wanted: Sequence[float], levels: list[float], option: str) -> list[int]:
    matches = abs(np.subtract.outer(wanted, levels)) < 1e-9
    if not matches.any(axis=1).all():
        raise InputError(
            f"needs the quantiles {first_few(f'{level:g}' for level in wanted)}, but the forecast "
            f"has {first_few(f'{level:g}' for level in levels)}.",
            Remedy("To score what the forecast has, pass {}.", **{option: None}),
            subject=option,
        )
    return matches.argmax(axis=1).tolist()


def _weigh_cells(seen: Observed, multioutput: Any, sample_weight: Any) -> Floats:
    """Zero for a cell that does not count."""
    weights = losses.counted_cells(seen.values, seen.log).astype(float)
    if isinstance(multioutput, str):
        check_choice("multioutput", multioutput, ("uniform_average", "raw_values"))
    else:
        weights *= seen.ages.sort(_read_weights("multioutput", multioutput, len(seen.ages))[None])
    if sample_weight is not None:
        weights *= _read_weights("sample_weight", sample_weight, len(seen.rows))[:, None]
    return weights


def _read_weights(name: str, given: Any, count: int) -> Floats:
    weights = np.asarray(given, dtype=float)
    if (
        weights.shape != (count,)
        or not (np.isfinite(weights) & (weights >= 0)).all()
        or not weights.any()
    ):
        raise InputError(
            f"must be {count} weights, none negative and not all zero; got {given!r}.", subject=name
        )
    return weights


def _report_infinite(seen: Observed, values: Floats) -> None:
    if seen.log and (infinite := np.isinf(values).sum(axis=0) > 0).any():
        warn(
            "The score is infinite, since a quantile of zero or less has no log: "
            f"{name_cells(infinite, seen.rows, seen.ages.labels)}.",
            Remedy("Score the rates themselves, with {}.", log=False),
            category=FitWarning,
        )


def _label(
    seen: Observed, means: Floats, keys: list[float] | None, by_row: bool, by_age: bool
) -> pd.Series | pd.DataFrame:
    """Keys by rows by ages, as sktime lays them out: the columns are ``(age, key)``."""
    rows = seen.rows if by_row else None
    if not by_age:
        table = means[..., 0].T
        return pd.Series(table[:, 0], rows) if keys is None else pd.DataFrame(table, rows, keys)
    ages = seen.ages.columns
    columns = ages if keys is None else pd.MultiIndex.from_product([ages, keys])
    cells = np.moveaxis(seen.ages.unsort(means), 0, -1)
    return pd.DataFrame(cells.reshape(len(cells), len(columns)), rows, columns)
