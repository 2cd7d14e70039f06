"""What a sktime object needs in order to work inside scikit-learn as well."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import sklearn.exceptions
import sktime.exceptions
from sklearn.utils import InputTags, Tags, TargetTags
from sklearn.utils.metaestimators import available_if
from sktime.datatypes import convert, mtype, mtype_to_scitype
from sktime.forecasting.base import BaseForecaster

from skdemog._base.callers import review_tool
from skdemog._base.sktime_state import own_config
from skdemog._data.checks import wrong_type

# scikit-learn sets these on an estimator from outside, and expects to find them after `fit`.
_KEPT_ACROSS_RESET = (
    "_parent_callback_ctx",
    "_skl_callbacks",
    "_sklearn_output_config",
    "_metadata_request",
)


class NotFittedError(sklearn.exceptions.NotFittedError, sktime.exceptions.NotFittedError):
    """Both frameworks' error for an estimator used before ``fit``."""


class SklearnMember:
    """Mixin for a sktime class; it must come before that class among the bases."""

    is_fitted: bool

    def __sklearn_tags__(self) -> Tags:
        # Every tool asks for the tags as it starts, which is where an error can still stop it.
        if isinstance(self, BaseForecaster):
            review_tool(self)
        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            input_tags=InputTags(allow_nan=True),
        )

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Point to the groups' own estimators when a panel's is asked for a fitted part."""
            if name == "score" and isinstance(self, BaseForecaster):
                review_tool(self)
            if name in vars(self).get("_by_group_only", ()):
                table = "forecasters_" if hasattr(self, "predict") else "transformers_"
                raise AttributeError(
                    f"This {type(self).__name__} was fitted to several groups or series, and each "
                    f"has its own {name}: see {table}.iloc[0, 0].{name} for the first."
                )
            return object.__getattribute__(self, name)

    def reset(self) -> Self:
        """Forget what was fitted, and keep the options."""
        own: Any = self  # sktime's own method sorts every name of the class to find the object's.
        options, config = own.get_params(deep=False), own_config(self)
        kept = {k: v for k, v in vars(self).items() if k in _KEPT_ACROSS_RESET or "__" in k}
        vars(self).clear()
        vars(self).update(kept)
        own.__init__(**options)
        own.set_config(**config)
        return self

    def clone(self) -> Self:
        """An unfitted copy, with the same options and settings."""
        own: Any = self
        options = own.get_params(deep=False)
        if own_config(self) or not all(map(_is_plain, options.values())):
            return super().clone()  # type: ignore[misc]
        return type(self)(**options)

    def check_is_fitted(self, method_name: str | None = None) -> None:
        """Raise ``NotFittedError`` unless ``fit`` has been called."""
        if not self.is_fitted:
            raise NotFittedError(
                f"This instance of {type(self).__name__} has not been fitted yet; call `fit` first."
            )


def _is_plain(option: Any) -> bool:
    """Whether a clone may share it."""
    if type(option) is tuple:
        return all(map(_is_plain, option))
    return option is None or type(option) in (bool, int, float, str)


def _has_been_fitted(forecaster: SklearnMember) -> bool:
    forecaster.check_is_fitted()
    return True


@available_if(_has_been_fitted)
def score(self: Any, y: Any, X: Any = None, fh: Any = None) -> float:
    """sktime's score, the mean absolute percentage error, where lower is better.

    scikit-learn would maximise it, so the method exists only once the model is fitted: a
    search with no ``scoring`` then stops at once. Use ``skdemog.metrics.isfe_scorer``.
    """
    return float(BaseForecaster.score(self, y, X, fh))


def output_library(transformer: Any) -> str:
    """What scikit-learn's ``set_output`` or ``set_config`` makes of a transformer's output."""
    chosen = vars(transformer).get("_sklearn_output_config", {})
    return str(chosen.get("transform", sklearn.get_config()["transform_output"]))


def member_table(members: Sequence[Any], rows: Any, columns: Any) -> pd.DataFrame:
    """Fitted estimators in a frame, row by row: the form of sktime's ``forecasters_``."""
    cells = np.empty(len(members), dtype=object)
    for i, member in enumerate(members):
        cells[i] = member
    return pd.DataFrame(cells.reshape(len(rows), len(columns)), rows, columns, dtype=object)


Restore = Callable[[pd.DataFrame], Any]


def as_frame(data: Any, name: str = "rates") -> tuple[pd.DataFrame, Restore]:
    """Any of sktime's containers as a frame, and the function that converts a result back.

    The function can be pickled.
    """
    if isinstance(data, pd.DataFrame) and not _is_nested(data):
        return data, unchanged
    if isinstance(data, pd.Series):
        return data.to_frame(), _ToSeries(data.name)
    if isinstance(data, np.ndarray) and data.ndim in (1, 2):
        return pd.DataFrame(data), pd.DataFrame.to_numpy
    if isinstance(data, pd.DataFrame | np.ndarray | list) and len(data):
        try:
            kind = mtype(data, as_scitype="Panel")
        except TypeError:
            pass
        else:
            return convert(data, kind, "pd-multiindex", "Panel"), _ToPanel(kind)
    raise wrong_type(data, name)


def is_unlabelled(frame: pd.DataFrame) -> bool:
    """Whether the columns are only the numbers that pandas gives an array's.

    Under labelled rows, ten or more such columns are taken as the ages 0, 1, 2, ...
    """
    counted_rows, counted_columns = (
        isinstance(axis, pd.RangeIndex) and (axis.start, axis.step, axis.name) == (0, 1, None)
        for axis in frame.axes
    )
    return not frame.empty and counted_columns and (counted_rows or frame.shape[1] < 10)


def _is_nested(frame: pd.DataFrame) -> bool:
    return not frame.empty and isinstance(frame.iat[0, 0], pd.Series)


def unchanged(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


class _ToSeries:
    def __init__(self, name: Any) -> None:
        self.name = name

    def __call__(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        return frame.iloc[:, 0].rename(self.name) if frame.shape[1] == 1 else frame

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ToSeries) and self.name == other.name


class _ToPanel:
    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __call__(self, frame: pd.DataFrame) -> Any:
        return convert(frame, "pd-multiindex", self.kind, mtype_to_scitype(self.kind))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ToPanel) and self.kind == other.kind
