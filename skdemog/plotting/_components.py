"""A model's mean, components and scores."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.options import check_count
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._inputs import (
    age_axis,
    as_years,
    fitted_model,
    read_population,
    with_gaps,
)

_DEFAULT_COMPONENTS = 3


class _Parts(NamedTuple):
    """A model of the form ``mean + scores @ basis``, ages ascending."""

    ages: AgeGrid
    mean: Floats
    basis: Floats
    scores: Any
    """The fitted ``ScoreModel``."""
    shares: Floats | None
    outliers: pd.Index
    quantity: str
    """What the mean is the mean of."""
    title: str


class Future(NamedTuple):
    """The scores' forecast; each array is years by components."""

    years: Floats
    mean: Floats
    bands: list[canvas.Band]


def plot_components(
    model: Any,
    fh: int | None = None,
    *,
    n_components: int | None = None,
    group: Any = None,
    coverage: Any = (0.8, 0.95),
    ax: Any = None,
) -> np.ndarray:
    """Plot the mean and the components by age, above their scores and the scores' forecasts.

    Each component's title gives its share of the variance. Years that a robust decomposition found
    outlying are circled.

    Parameters
    ----------
    model : fitted model
        A functional model such as ``HyndmanUllah``, one of the Lee-Carter family, ``ProductRatio``,
        ``LiLee`` (its common factor), or a search over one.
    fh : int, optional
        Forecast the scores this many years ahead, with normal prediction intervals.
    n_components : int, optional
        The most components to draw. The default is 3, or as many as a grid given as ``ax`` has room
        for.
    group : label, optional
        Which group to draw, if there are several. For ``ProductRatio``, None draws the product, and
        a group its ratio.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade.
    ax : Axes or array of Axes, optional
        A grid of 2 rows, with a column for the mean and one for each component; or one subplot,
        which such a grid replaces. By default a new pyplot figure.

    Returns
    -------
    ndarray of Axes
        The grid. Its lower left cell holds the legend.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.plotting import plot_components
    >>> model = LeeCarter().fit(*load_denmark_mortality(sex="male"))
    >>> plot_components(model, 20, ax=Figure().add_subplot()).shape
    (2, 2)
    """
    parts, coverages = _read_parts(model, group), canvas.read_coverage(coverage)
    future = None if fh is None else forecast_scores(parts.scores, fh, coverages)
    most = np.shape(ax)[1] - 1 if np.ndim(ax) == 2 else _DEFAULT_COMPONENTS
    if n_components is not None:
        most = check_count("n_components", n_components)
    count = min(max(most, 1), len(parts.basis))
    grid = _get_grid(ax, count + 1)

    ages, age_label = age_axis(parts.ages)
    canvas.draw_line(grid[0, 0], ages, parts.mean, color="black")
    canvas.set_labels(grid[0, 0], age_label, parts.quantity.capitalize(), parts.title)
    for k in range(count):
        top = grid[0, k + 1]
        top.axhline(0, color=canvas.GREY, linewidth=0.8)
        canvas.draw_line(top, ages, parts.basis[k], color="black")
        share = "" if parts.shares is None else f" ({parts.shares[k]:.1%})"
        unit = f"{parts.quantity.capitalize()} per unit of score"
        canvas.set_labels(top, age_label, unit, f"Component {k + 1}{share}")
        entries = _draw_scores(grid[1, k + 1], parts, future, k)
    for unused in (grid[1, 0], *grid[:, count + 1 :].flat):
        unused.set_axis_off()
    canvas.add_legend(grid[1, 0], entries, loc="center")
    return grid


def count_components(model: Any) -> int:
    """How many components ``plot_components`` can draw with no group named; 0 if it has none."""
    try:
        return len(_read_parts(model, None).basis)
    except (TypeError, ValueError):
        return 0


def _read_parts(model: Any, group: Any) -> _Parts:
    model = fitted_model(model)
    if hasattr(model, "common_model_"):
        if group is not None:
            raise InputError(f"For LiLee the common factor is drawn; got group={group!r}. Omit it.")
        return _take_parts(model.common_model_, "rate", ", all groups")
    if not hasattr(model, "product_model_"):
        model, _, label, _ = read_population(model, group)
        return _take_parts(model, "rate", "" if label is None else f", {canvas.brief(label)}")
    if group is None:
        return _take_parts(model.product_model_, "rate", ", product")
    for label, ratio_model in model.ratio_models_.items():
        if label == group:
            return _take_parts(ratio_model, "ratio", f" ratio, {canvas.brief(group)}")
    raise InputError(
        f"group must be None, for the product, or one with a ratio model of its own: "
        f"{first_few(map(repr, model.ratio_models_))}; got {group!r}."
    )


def _take_parts(model: Any, noun: str, whose: str) -> _Parts:
    from skdemog._base.forecaster import fitted_of

    fitted = fitted_of(model)
    parts = fitted.fit.components() if hasattr(fitted.fit, "components") else None
    if parts is None:
        raise InputTypeError(
            "model must be a mean plus components with scores, as HyndmanUllah, LeeCarter and "
            f"ProductRatio are; got {type(model).__name__}. If it wraps such a model, pass that."
        )
    shares = getattr(parts.decomposer, "explained_variance_ratio_", None)
    outliers = getattr(parts.decomposer, "outlier_years_", pd.Index([]))
    quantity = "value" if parts.scale is None else f"{parts.scale} {noun}"
    ages = fitted.given.ages
    return _Parts(
        ages, parts.mean, parts.basis, parts.scores, shares, outliers, quantity, f"Mean{whose}"
    )


def forecast_scores(scores: Any, fh: int, coverages: list[float]) -> Future:
    from scipy.special import ndtri

    from skdemog._base.horizon import Horizon, as_horizon, target_points

    time = scores.time
    points = target_points(as_horizon(check_count("fh", fh), time), time)
    forecast = scores.at(Horizon(points, time))
    bands = []
    for share in coverages:
        reach = ndtri(0.5 + share / 2) * np.sqrt(forecast.variance)
        bands.append(canvas.Band(share, forecast.mean - reach, forecast.mean + reach))
    return Future(as_years(time.at(points)), forecast.mean, bands)


def _get_grid(ax: Any, n_columns: int) -> np.ndarray:
    if np.ndim(ax):
        if np.ndim(ax) != 2 or len(ax) != 2 or np.shape(ax)[1] < n_columns:
            raise InputError(
                f"ax must be one Axes, or a grid of 2 rows and at least {n_columns} columns; got "
                f"the shape {np.shape(ax)}."
            )
        return np.asarray(ax)
    return canvas.divide(canvas.get_axes(ax, size=(3 * n_columns, 5.5)), 2, n_columns)


def _draw_scores(ax: Any, parts: _Parts, future: Future | None, k: int) -> list[canvas.Entry]:
    time, scores = parts.scores.time, parts.scores.scores[:, k]
    entries = [canvas.Entry(canvas.draw_line(ax, *with_gaps(time, scores), color="black"), "Score")]
    if (outlying := time.labels.isin(parts.outliers)).any():
        ring = {"linestyle": "", "marker": "o", "fillstyle": "none", "color": canvas.COLOURS[1]}
        rings = ax.plot(as_years(time)[outlying], scores[outlying], markersize=5, **ring)[0]
        entries.append(canvas.Entry(rings, "Outlying year"))
    if future is not None:
        entries += draw_future(ax, future, k)
    canvas.whole_ticks(ax.xaxis, most=4)
    canvas.set_labels(ax, "Year", f"Score {k + 1}")
    return entries


def draw_future(ax: Any, future: Future, k: int) -> list[canvas.Entry]:
    """The forecast of series ``k``, in its fan."""
    colour = canvas.COLOURS[0]
    bands = [canvas.Band(share, low[:, k], high[:, k]) for share, low, high in future.bands]
    canvas.draw_bands(ax, future.years, bands, colour)
    line = canvas.draw_line(ax, future.years, future.mean[:, k], color=colour, linestyle="--")
    shades = canvas.band_entries([band.coverage for band in bands], colour)
    return [canvas.Entry(line, "Forecast"), *shades]
