"""Look inside any estimator: a wrapper, a pipeline or a search."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import pandas as pd
from sktime.forecasting.base import BaseForecaster

from skdemog._base.forecaster import LabelledForecaster
from skdemog._base.frameworks import SklearnMember
from skdemog._base.model import Model, requirements_of
from skdemog._data.covariates import Names, read_names
from skdemog.exceptions import InputError


def parts_of(model: Any) -> Iterator[Any]:
    """``model``, all that it holds, and the candidates of a search."""
    if isinstance(model, dict | list | tuple):
        for item in model.values() if isinstance(model, dict) else model:
            yield from parts_of(item)
    elif hasattr(model, "get_params") and not isinstance(model, type):
        yield model
        yield from parts_of(model.get_params(deep=False))


def covariates_of(model: Any) -> Names | None:
    """All that a part of ours names, or that a search tries; None if none has the option set."""
    named = []
    for part in parts_of(model):
        if isinstance(part, LabelledForecaster):
            named.append(getattr(part, "covariates", None))
        grids = getattr(part, "param_grid", getattr(part, "param_distributions", []))
        for grid in [grids] if isinstance(grids, dict) else grids:
            named += chain(*(tried for key, tried in grid.items() if key.endswith("covariates")))
    lists = [names for names in map(read_names, named) if names is not None]
    return tuple(dict.fromkeys(chain(*lists))) if lists else None


def takes_any_covariates(model: Any) -> bool:
    """Whether ``model`` is, or wraps, a forecaster from outside that regresses on all of ``X``."""
    parts = [part for part in parts_of(model) if isinstance(part, BaseForecaster)]
    if ours := [part for part in parts if isinstance(part, LabelledForecaster)]:
        with suppress(InputError):  # The fit will fail in the same way, and be reported.
            return isinstance(ours[0], Model) and requirements_of(ours[0]).any_covariates
        return False
    outside = [part for part in parts if not isinstance(part, SklearnMember)]
    return bool(outside and outside[0].get_tag("capability:exogenous"))


def covariates_for(model: Any, offered: pd.Index) -> list[Any]:
    """Those of the covariates on offer that ``model`` is to get."""
    if len(offered) and takes_any_covariates(model):
        return list(offered)
    return [name for name in covariates_of(model) or () if name in offered]


def takes_exposure(model: Any) -> bool:
    """Whether ``model`` is to get the exposure, which sktime's own would take for regressors."""
    return any(isinstance(part, SklearnMember) or reads_x(part) for part in parts_of(model))


def reads_x(part: Any) -> bool:
    """Whether ``part`` is a user's forecaster that takes ``X``, in the years ahead as well."""
    return is_users(part) and bool(part.get_tag("capability:exogenous"))


def is_users(part: Any) -> bool:
    """Whether ``part`` is a forecaster that is neither sktime's nor built on our base classes."""
    is_sktimes = type(part).__module__.partition(".")[0] in ("sktime", "skdemog")
    return isinstance(part, BaseForecaster) and not (is_sktimes or isinstance(part, SklearnMember))
