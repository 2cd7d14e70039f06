"""Messages for the frameworks' tools that would misuse a model without a word.

Neither framework tells an estimator which tool is using it, so most of these look at the call
stack. They only choose whether and how to complain: no number depends on them.
"""

import inspect
import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import takewhile
from traceback import walk_stack
from types import FrameType
from typing import Any, NoReturn

import pandas as pd
from sklearn.base import RegressorMixin
from sktime.forecasting.base import BaseForecaster

from skdemog._messages.raising import InputTypeError, warn
from skdemog.exceptions import InputError, Remedy

USE_A_SCORER = Remedy(
    "In a search, pass scoring=isfe_scorer, from skdemog.metrics. For scikit-learn's own "
    "scorers, wrap the model in YearRegressor."
)
_TOOLS = {
    "cross_val_predict",
    "fit",
    "cross_val_score",
    "cross_validate",
    "learning_curve",
    "validation_curve",
    "permutation_test_score",
}


def review_tool(estimator: Any) -> None:
    """If a tool is starting on ``estimator``, object to what would mislead."""
    tool, arguments = _starting_tool()
    if tool == "learning_curve":
        warn(
            "learning_curve shortens the history by dropping its latest years, so a smaller "
            "training set is also tested at longer horizons.",
            Remedy("To compare lengths of history, vary max_train_size in RollingOriginSplit."),
        )
    if arguments.get("estimator") is not estimator:
        return
    if arguments.get("resource") == "n_samples":
        raise InputError(
            "Halving over samples draws each fold's years at random, so it tests no forecast that "
            "you would make.",
            Remedy("Use GridSearchCV or RandomizedSearchCV with cv=RollingOriginSplit()."),
        )
    if isinstance(estimator, RegressorMixin):
        return
    if tool == "cross_val_predict":
        raise InputError(
            "cross_val_predict must test every row once, but no year precedes the first.",
            Remedy("Use backtest(...).forecasts(), from skdemog.model_selection."),
        )
    if tool == "permutation_test_score":
        raise InputError(
            "permutation_test_score shuffles y, which for a forecaster is only the exposure.",
            Remedy("To test whether one model beats another, use metrics.diebold_mariano."),
        )
    if _is_metric(arguments["scoring"]):
        raise InputTypeError(
            "scoring must be a scorer, which asks a model for its forecast; got a metric, which "
            f"compares two tables: {arguments['scoring']!r}.",
            Remedy("Pass isfe_scorer, crps_scorer or interval_scorer, from skdemog.metrics."),
        )
    if _is_stock(arguments["scoring"]):
        raise InputTypeError(
            "scikit-learn's own scorers compare predict(X) with y, but a forecaster takes a "
            f"horizon, and its y is exposure; got scoring={arguments['scoring']!r}.",
            USE_A_SCORER,
        )


def is_being_scored() -> bool:
    """Whether one of scikit-learn's tools is scoring a fold."""
    return any(map(catches_errors, _stack()))


def catches_errors(frame: FrameType) -> bool:
    """Whether this is one of the places where scikit-learn turns a scorer's error into NaN."""
    names = ("_score", "_MultimetricScorer.__call__")
    return frame.f_code.co_qualname in names and _module(frame).startswith("sklearn.")


def stop_search(error: InputError) -> NoReturn:
    """Raise ``error``, and make an error of the warning in which scikit-learn would quote it."""
    if is_being_scored():
        warnings.filterwarnings("error", f"(?s).*Traceback.*{re.escape(error.problem)}")
    raise error


def refuse_age_by_age(estimator: Any, rates: pd.DataFrame) -> None:
    """Raise if ``rates`` is one column, which a wrapper of sktime has cut from the table."""
    for _, wrapper in _sktime_wrappers() if rates.shape[1] == 1 else ():
        if not wrapper.get_tag("capability:multivariate"):
            raise InputError(
                f"works on one column at a time, so {type(estimator).__name__} would be fitted to "
                "each age alone.",
                Remedy(
                    "From skdemog.models, use CombinedForecaster to combine models, and "
                    "CalibratedForecaster to learn prediction intervals from past errors."
                ),
                subject=type(wrapper).__name__,
            )


def warn_of_added_rates(rates: pd.DataFrame) -> None:
    """Warn if a group has the label that sktime gives to a sum of groups."""
    if any("__total" in rates.index.unique(level) for level in range(rates.index.nlevels - 1)):
        warn(
            "A group is labelled __total, as by sktime's Aggregator, which adds rates up.",
            Remedy("skdemog.preprocessing.aggregate_groups weights them by exposure."),
        )


def refuse_moving_back(forecaster: Any) -> None:
    """For an update that ends before the fitted data: raise if sktime means it as a new origin."""
    if any(method == "update_predict" for method, _ in _sktime_wrappers()):
        raise InputError(
            f"has seen the years up to {forecaster.cutoff[0]}, so update_predict of a pipeline or "
            "wrapper cannot forecast from an earlier origin.",
            Remedy("Fit it only to the years before y, or use backtest."),
            subject=type(forecaster).__name__,
        )


def refuse_later_steps(*pipelines: Any) -> None:
    """Raise if a step follows the forecaster, here or in a pipeline that is asking for bounds."""
    methods = ("predict_interval", "predict_quantiles", "predict_var", "predict_proba")
    asking = (wrapper for method, wrapper in _sktime_wrappers() if method in methods)
    for pipeline in (*pipelines, *asking):
        if steps := getattr(pipeline, "transformers_post_", None):
            raise NotImplementedError(
                f"This pipeline cannot give prediction intervals. sktime applies {steps[0][0]}, "
                "which follows the forecaster, to the point forecast alone, so they would be on "
                "another scale. Apply it to the paths from the model's simulate, or put it "
                "before the forecaster."
            )


def _sktime_wrappers() -> Iterator[tuple[str, Any]]:
    """The methods of sktime's forecasters that are running, each with its object."""
    for frame in _stack():
        if _module(frame).startswith("sktime.forecasting.") and isinstance(
            wrapper := frame.f_locals.get("self"), BaseForecaster
        ):
            yield frame.f_code.co_name, wrapper


def _starting_tool() -> tuple[str | None, Mapping[str, Any]]:
    """The name and arguments of a tool that is asking about an estimator before any fit."""
    for frame in takewhile(lambda f: _module(f).startswith(("skdemog.", "sklearn.")), _stack()):
        name = frame.f_code.co_name
        if name in _TOOLS and _module(frame).startswith("sklearn.model_selection"):
            return name, vars(frame.f_locals["self"]) if name == "fit" else frame.f_locals
    return None, {}


def _is_stock(scoring: Any) -> bool:
    if isinstance(scoring, dict | list | tuple | set):
        return any(map(_is_stock, scoring.values() if isinstance(scoring, dict) else scoring))
    return isinstance(scoring, str | None) or type(scoring).__module__.startswith("sklearn.")


def _is_metric(scoring: Any) -> bool:
    if isinstance(scoring, dict):
        return any(map(_is_metric, scoring.values()))
    scoring = getattr(scoring, "func", scoring)
    is_known = str(getattr(scoring, "__module__", "")).startswith(("skdemog.metrics", "sktime."))
    return is_known and not getattr(scoring, "__name__", "").endswith("_scorer")


def _stack() -> Iterator[FrameType]:
    return (frame for frame, _ in walk_stack(inspect.currentframe()))


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
