"""A fitted model against the data: in one year, and in all."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._inputs import (
    Population,
    Scale,
    age_axis,
    as_years,
    read_population,
    read_scale,
    title_of,
    with_gaps,
    year_name,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARE_IN_COLOUR_RANGE = 0.98


def plot_year(
    model: Any,
    year: Any,
    observed: pd.DataFrame | None = None,
    *,
    group: Any = None,
    coverage: Any = (0.8, 0.95),
    kind: str | None = None,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one year's forecast by age, with its prediction intervals and the observed rates.

    Parameters
    ----------
    model : fitted model
        A model from ``skdemog.models``, or a search over one.
    year : int
        A calendar year. One that the model was fitted to shows the fit, with no prediction
        intervals.
    observed : DataFrame, optional
        Rates, which may hold years that the model has not seen; by default those it was fitted to.
        If they lack ``year``, their latest year is drawn in grey for comparison. On a log axis,
        zeros are marked along the bottom.
    group : label, optional
        Which group to draw, if there are several.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade.
    kind, log
        As for ``plot_rates``.
    ax : Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.plotting import plot_year
    >>> rates, exposure = load_denmark_mortality(sex="male")
    >>> model = LeeCarter().fit(rates.loc[:2000], exposure)
    >>> plot_year(model, 2012, rates, ax=Figure().add_subplot()).get_title()
    '2012'
    """
    population, coverages = read_population(model, group), canvas.read_coverage(coverage)
    data, point = population.observed(observed), _read_year(population.surface, year)
    scale, time = read_scale(data, kind, log), population.surface.time.at(np.array([point]))
    centre = _predict(population, time.labels)[0]
    if np.isnan(centre).all():
        raise InputError(
            f"year must be a calendar year that the model fits or forecasts; got {year!r}. Its "
            f"data end in {population.surface.time.labels[-1]}."
        )
    ahead = point > population.surface.time.points[-1]
    bands = _predict_bands(population, time.labels, coverages) if ahead and coverages else []

    ax, (ages, age_label), colour = canvas.get_axes(ax), age_axis(data.ages), canvas.COLOURS[0]
    line = canvas.draw_line(ax, ages, scale.visible(centre), color=colour, zorder=3)
    canvas.draw_bands(ax, ages, bands, colour)
    entries = [canvas.Entry(line, "Forecast" if ahead else "Fitted")]
    entries += canvas.band_entries([band.coverage for band in bands], colour)
    entries += _draw_observed(ax, data, point, scale)
    scale.apply(ax)
    title = ", ".join(filter(None, [title_of(population.label), year_name(time, 0)]))
    canvas.set_labels(ax, age_label, scale.label, title)
    canvas.add_legend(ax, entries)
    return ax


def plot_residuals(
    model: Any,
    observed: pd.DataFrame | None = None,
    *,
    group: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a heat map of ``log(observed / fitted)`` by year and age, with cohorts as diagonals.

    Red is a rate above the model's. The colours span 98% of the residuals, so that a few large ones
    do not hide the rest. Cells with a zero or no value are grey. For data that are not rates, the
    residual is the plain difference.

    Parameters
    ----------
    model : fitted model
        A model from ``skdemog.models``, or a search over one.
    observed : DataFrame, optional
        The observed rates; by default those that the model was fitted to. Later years show forecast
        errors, to the right of a line.
    group : label, optional
        Which group to draw, if there are several.
    ax : Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.plotting import plot_residuals
    >>> model = LeeCarter().fit(*load_denmark_mortality(sex="male"))
    >>> plot_residuals(model, ax=Figure().add_subplot()).collections[0].get_array().shape
    (100, 39)
    """
    population = read_population(model, group)
    data, seen = population.observed(observed), population.surface.time
    values, fitted = data.values, _predict(population, seen.labels_at(data.time.points))
    is_rates = read_scale(data, None, None).kind is not None
    if is_rates:
        values, fitted = (np.log(np.where(x > 0, x, np.nan)) for x in (values, fitted))
    years, residuals = with_gaps(data.time, values - fitted)
    if np.isnan(residuals).all():
        raise InputError(
            f"observed must have values in years that the model fits or forecasts; it runs from "
            f"{data.time.labels[0]} to {data.time.labels[-1]}."
        )

    ax, step = canvas.get_axes(ax), np.diff(years).mean() if len(years) > 1 else 1
    ages = data.ages
    edges = (
        np.append(years, years[-1] + step),
        np.append(ages.lower, ages.lower[-1] + ages.widths[-1]),
    )
    _draw_map(ax, edges, residuals, "log(observed / fitted)" if is_rates else "Observed − fitted")
    if years[0] <= (end := as_years(seen)[-1]) < years[-1]:
        ax.axvline(years[years > end][0], color="black", linewidth=1)
    canvas.whole_ticks(ax.xaxis, most=6)
    canvas.set_labels(ax, "Year", age_axis(ages)[1], title_of(population.label))
    if np.isnan(residuals).any():
        canvas.add_note(ax, "Grey cells have a rate of zero, or no value.")
    return ax


def _read_year(surface: Surface, year: Any) -> int:
    try:
        if np.ndim(year) or isinstance(year, bool):
            raise InputError
        return int(surface.time.points_of([year])[0])
    except ValueError:
        raise InputError(f"year must be one calendar year, such as 2030; got {year!r}.") from None


def _horizon(labels: pd.Index) -> Any:
    from skdemog._base.horizon import absolute_horizon  # Here, since it imports sktime.

    return absolute_horizon(labels)


def _predict(population: Population, labels: pd.Index) -> Floats:
    """Fitted values or forecasts: years by ascending ages."""
    frame = population.own_rows(pd.DataFrame(population.model.predict(_horizon(labels))))
    return population.surface.ages.sort(frame.to_numpy(float))


def _predict_bands(
    population: Population, labels: pd.Index, coverages: list[float]
) -> list[canvas.Band]:
    # Calendar years that lie ahead of this group may be fitted years of another.
    ahead = population.surface.time.points_of(labels) - population.origin
    try:
        frame = population.model.predict_interval(ahead.tolist(), coverage=coverages)
    except NotImplementedError as error:
        raise NotImplementedError(f"{error} To plot the line alone, pass coverage=None.") from None
    bounds = population.own_rows(frame).to_numpy(float).reshape(-1, len(coverages), 2)
    bounds = population.surface.ages.sort(np.moveaxis(bounds, 0, -1))
    return [canvas.Band(share, *pair) for share, pair in zip(coverages, bounds, strict=True)]


def _draw_observed(ax: "Axes", data: Surface, point: int, scale: Scale) -> list[canvas.Entry]:
    rows = np.flatnonzero(data.has_data())
    if not len(rows):
        return []
    same = rows[data.time.points[rows] == point]
    row, colour = (same[0], "black") if len(same) else (rows[-1], "#777777")
    ages, values = age_axis(data.ages)[0], data.values[row]
    style: dict[str, Any] = {"linestyle": "", "color": colour, "zorder": 2.5}
    size = 2.5 if len(ages) > 40 else 4
    dots = ax.plot(ages, scale.visible(values), marker="o", markersize=size, **style)[0]
    entries = [canvas.Entry(dots, f"Observed, {year_name(data.time, row)}")]
    if scale.log and len(zeros := ages[values == 0]):
        bottom = np.full(len(zeros), 0.015)
        along = ax.get_xaxis_transform()
        marks = ax.plot(zeros, bottom, marker="v", markersize=4, transform=along, **style)[0]
        entries.append(canvas.Entry(marks, "Observed rate of zero"))
    return entries


def _draw_map(ax: "Axes", edges: tuple[Floats, Floats], residuals: Floats, label: str) -> None:
    from matplotlib import colormaps

    sizes = np.abs(residuals)
    limit = np.nanquantile(sizes, _SHARE_IN_COLOUR_RANGE) or np.nanmax(sizes)
    limit = max(limit, 1e-9)  # An exact fit stays white; its rounding errors are not blown up.
    colours = colormaps["RdBu_r"].with_extremes(bad="#999999")
    mesh = ax.pcolormesh(
        *edges, residuals.T, cmap=colours, vmin=-limit, vmax=limit, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="both")
