"""All that skdemog knows of sktime's private state and modules. Review it for each new sktime.

Our base classes replace sktime's public methods, so they must keep the state that those would have
kept. No other module may touch it: ``tests/frameworks/test_private_state.py`` holds them to that.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

import pandas as pd

Class = TypeVar("Class", bound=type)

# Base classes with no public path. They can be imported from here, and load only then.
_HOMES = {
    "BaseDistribution": "sktime.base._proba._base",
    "BaseForecastingErrorMetric": "sktime.performance_metrics.forecasting._base",
    "_BaseProbaForecastingErrorMetric": (
        "sktime.performance_metrics.forecasting.probabilistic._classes"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name]), name)


def last_horizon(forecaster: Any) -> Any:
    """``fh``, or None if there has been none."""
    return vars(forecaster)["_fh"]


def note_horizon(forecaster: Any, fh: Any) -> None:
    vars(forecaster).update(_fh=fh)


def note_forecaster_fitted(forecaster: Any, cutoff: pd.Index, columns: pd.Index) -> None:
    vars(forecaster).update(
        _state="fitted",
        _is_vectorized=False,
        _cutoff=cutoff,
        _y_metadata={"feature_names": columns},
    )


def note_transformer_fitted(transformer: Any) -> None:
    vars(transformer).update(_is_fitted=True)


def note_data(forecaster: Any, data: Callable[[], tuple[Any, Any]]) -> None:
    """Honour the setting ``remember_data``, which some of sktime's composites rely on."""
    if forecaster.get_config()["remember_data"]:
        y, X = data()
        vars(forecaster).update(_y=y, _X=X)


def own_config(estimator: Any) -> dict[str, Any]:
    """The settings that were made on this object, without its class's defaults."""
    return dict(vars(estimator).get("_config_dynamic", {}))


def implements(*methods: str) -> Callable[[Class], Class]:
    """Give a class the private twin of each of these public methods, which calls the public one.

    sktime derives its other methods from the twins, and tells from them what a class can do.
    """

    def twin(method: str) -> Callable[..., Any]:
        return lambda self, *args, **kwargs: getattr(self, method)(*args, **kwargs)

    def decorate(cls: Class) -> Class:
        for method in methods:
            setattr(cls, f"_{method}", twin(method))
        return cls

    return decorate
