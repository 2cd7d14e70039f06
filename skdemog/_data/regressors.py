"""Read ``X``, which holds exposure, covariates or both."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import even_grid
from skdemog._data.checks import read_numbers, require_frame
from skdemog._data.covariates import Covariates, Names, other_columns, require_columns, without
from skdemog._data.merge import locate_groups
from skdemog._data.panel import Panel, read_panel, read_rows, with_level_order
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, year_ranges
from skdemog.exceptions import InputError, Remedy


def read_with_covariates(
    model: Any,
    rates: pd.DataFrame,
    X: pd.DataFrame | None,
    names: Names | None,
    takes_any: bool,
    **options: Any,
) -> Panel:
    """``read_panel``, with the columns ``names`` of ``X`` as the covariates of ``model``.

    With ``names``, even none, ``X`` may have further columns that are not exposure. If the model
    ``takes_any``, those are covariates too.
    """
    if X is None:
        require_columns((), names or ())
        return read_panel(rates, **options)
    require_frame(rates, "rates")
    require_frame(X, "exposure")
    others = other_columns(X, rates.columns)
    if len(others) and takes_any:
        names = tuple(dict.fromkeys([*(names or ()), *others]))
    if names is None:
        if len(others) and rates.columns.isin(X.columns).all():
            raise InputError(
                f"X must be exposure by age, but also has {first_few(map(repr, others))}.",
                *ways_to_name(model, others),
            )
        return read_panel(rates, X, **options)
    return add_covariates(read_panel(rates, without(X, [*others, *names]), **options), X, names)


def add_covariates(panel: Panel, X: pd.DataFrame, names: Names) -> Panel:
    """``panel`` with the values of its own years, and of no later one."""
    if not names:
        return panel
    surfaces = []
    for surface, given in zip(panel.surfaces, read_covariates(X, names, panel), strict=True):
        own = Covariates(names, surface.years, given.at(surface.years))
        surfaces.append(replace(surface, time=replace(surface.time, covariates=own)))
    return panel.with_surfaces(surfaces)


def with_revisions(held: Panel, X: pd.DataFrame | None, new: Panel) -> Panel:
    """``held``, where the groups of ``new`` take any values that ``X`` has for their past."""
    if X is None or (known := held.surfaces[0].time.covariates) is None:
        return held
    surfaces, places = list(held.surfaces), locate_groups(held.groups, new.groups)
    for place, given in zip(places, read_covariates(X, known.names, new), strict=True):
        time = surfaces[place].time
        assert time.covariates is not None
        revised = Covariates(known.names, time.points, time.covariates.then(given).at(time.points))
        surfaces[place] = replace(surfaces[place], time=replace(time, covariates=revised))
    return held.with_surfaces(surfaces)


def read_scenarios(X: pd.DataFrame, panel: Panel, past: list[Covariates]) -> list[Covariates]:
    """Each group's covariates: those that were fitted, and after them those of ``X``."""
    scenarios = []
    for given, own in zip(read_covariates(X, past[0].names, panel), past, strict=True):
        differs = np.abs(given.at(own.points) - own.values) > 1e-6 * np.abs(own.values)
        if len(years := own.points[differs.any(axis=1)]):
            warn(
                f"The scenario has other values than the model was fitted to, for "
                f"{year_ranges(years)}. Those fitted are kept, so a scenario in other units would "
                "give a false jump. Fit again with the revised values."
            )
        scenarios.append(given.then(own))
    return scenarios


def read_covariates(X: pd.DataFrame, names: Names, panel: Panel) -> list[Covariates]:
    """Those of each group of ``panel``. Rows labelled by year alone serve all groups."""
    require_frame(X, "X")
    require_columns(X.columns, names)
    values = read_numbers(X[list(names)], even_grid(pd.Index(names)), "The covariates")
    index = X.index
    if index.nlevels > 1:
        index = with_level_order(
            index, panel.row_index([s.time.labels[:0] for s in panel.surfaces])
        )
    rows, places = read_rows(index, "X"), np.zeros(len(panel.surfaces), dtype=int)
    if rows.groups is not None:
        same_levels = panel.groups is not None and panel.groups.nlevels == rows.groups.nlevels
        places = rows.groups.get_indexer(panel.groups) if same_levels else places - 1
        if (places < 0).any():
            raise InputError(
                "X must be labelled by year alone, or have rows for each group of the data "
                f"({first_few(panel.labels)}); got {first_few(rows.groups)}."
            )
    points = panel.surfaces[0].time.points_of(index.get_level_values(-1))
    for own in rows.positions:
        if len(repeated := points[own][1:][np.diff(points[own]) == 0]):
            raise InputError(
                "X must have one row for each year of the data, but has several for "
                f"{year_ranges(np.unique(repeated))}. Take their mean or their sum, as in "
                "X.groupby(X.index.year).mean()."
            )
    return [
        Covariates(names, points[own], values[own]) for own in (rows.positions[p] for p in places)
    ]


def warn_of_unused(model: Any, X: pd.DataFrame | None, rates: pd.Index) -> None:
    """Columns of ``X`` that cannot be exposure were surely meant as covariates."""
    if X is None or getattr(model, "covariates", None) is not None:
        return
    # One with no such option may tell sktime that it ignores X, and is then handed any.
    has_use = hasattr(model, "covariates") or model.get_tag("capability:exogenous")
    if has_use and len(others := other_columns(X, rates)):
        warn(
            f"{type(model).__name__} has no covariates, so {first_few(map(repr, others))} in X has "
            "no effect on its forecast.",
            *ways_to_name(model, others),
        )


def ways_to_name(model: Any, columns: pd.Index) -> list[Remedy]:
    if not hasattr(model, "covariates"):
        return [Remedy("Drop them, or name them in a model that has the option covariates.")]
    return [
        Remedy("To use explanatory variables, pass {}.", covariates=columns.tolist()),
        Remedy("To leave them unused, pass {}.", covariates=[]),
    ]
