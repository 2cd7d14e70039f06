"""Rainbow plots: a curve by age for each year."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._groups import two_groups
from skdemog.plotting._inputs import (
    Scale,
    age_axis,
    as_years,
    pick,
    read_curves,
    read_scale,
    title_of,
    year_name,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_rates(
    rates: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    *,
    group: Any = None,
    kind: str | None = None,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a curve of rates by age for each year, coloured in order of time.

    This is the rainbow plot of Hyndman and Shang (2010), in a palette that keeps its order for
    colour-blind readers. Lines break at missing cells, and on a log axis at zeros, which a note
    counts. A group of several ages is drawn at its middle.

    Parameters
    ----------
    rates : DataFrame
        Rates by year and age, with or without groups.
    forecast : DataFrame, optional
        A forecast from ``predict``. It takes the colours, and ``rates`` is drawn in grey beneath
        it.
    group : label, optional
        Which group to draw, if there are several.
    kind : {"mortality", "fertility"}, optional
        The kind of rate, for the axis label. By default it is told from the ages and the shape of
        the curves.
    log : bool, optional
        Use a log axis; by default only for mortality.
    ax : Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    Hyndman, R. J. and Shang, H. L. (2010). Rainbow plots, bagplots and boxplots for functional
    data. *Journal of Computational and Graphical Statistics*, 19(1), 29-45.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.plotting import plot_rates
    >>> rates = load_denmark_mortality().rates
    >>> plot_rates(rates, group="male", ax=Figure().add_subplot()).get_ylabel()
    'Central death rate (per person-year)'
    """
    panels = _read_both(rates, forecast)
    label = pick(panels[0], group)[1]
    surfaces = [pick(panel, None if panel.groups is None else label)[0] for panel in panels]
    scale = read_scale(surfaces[0], kind, log)
    ax = canvas.get_axes(ax)
    _draw_rainbow(ax, surfaces, scale)
    canvas.set_labels(ax, age_axis(surfaces[0].ages)[1], scale.label, title_of(label))
    if scale.log and (zeros := sum(np.count_nonzero(s.values == 0) for s in surfaces)):
        canvas.add_note(ax, f"Rates of zero ({zeros:,}) cannot be drawn on a log axis.")
    return ax


def plot_ratios(
    rates: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    *,
    groups: tuple[Any, Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the ratio of two groups' rates by age, with a curve for each year that both have.

    Parameters
    ----------
    rates : DataFrame
        The rates, with rows such as ``(sex, year)``. Smoothed rates give a clearer picture. A cell
        with a zero in either group has no ratio, and a note counts those.
    forecast : DataFrame, optional
        A forecast from ``predict``. It takes the colours, and ``rates`` is drawn in grey beneath
        it.
    groups : pair of labels, optional
        The numerator and the denominator. By default males over females, or else the first of the
        only two groups over the second.
    ax : Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_usa_mortality
    >>> from skdemog.plotting import plot_ratios
    >>> plot_ratios(load_usa_mortality().rates, ax=Figure().add_subplot()).get_ylabel()
    'Ratio of rates, male / female'
    """
    panels = _read_both(rates, forecast)
    pair = two_groups(panels[0].groups, groups, first_sex="male")
    ratios, zeros = zip(*(_ratios(panel, pair) for panel in panels), strict=True)
    if np.isnan(ratios[0].values).all():
        raise InputError(
            f"A ratio needs a year and an age at which both {pair[0]!r} and {pair[1]!r} have a "
            "positive rate, but there is none. Choose other groups."
        )
    ax = canvas.get_axes(ax)
    _draw_rainbow(ax, list(ratios), Scale(None, log=True))
    ax.axhline(1, color=canvas.DARK_GREY, linewidth=0.8, linestyle="--")
    _plain_log_ticks(ax)
    label = f"Ratio of rates, {canvas.brief(pair[0])} / {canvas.brief(pair[1])}"
    canvas.set_labels(ax, age_axis(panels[0].ages)[1], label)
    if sum(zeros):
        canvas.add_note(ax, f"Cells with a rate of zero ({sum(zeros):,}) have no ratio.")
    return ax


def _read_both(rates: Any, forecast: Any) -> list[Panel]:
    panels = [read_curves(rates, "rates")]
    if forecast is not None:
        panels.append(read_curves(forecast, "forecast"))
        panels[0].ages.require_same(panels[1].ages, "forecast", "rates")
    return panels


def _ratios(panel: Panel, pair: tuple[Any, Any]) -> tuple[Surface, int]:
    """The ratios in the years that both groups have, and how many cells a zero leaves without."""
    both = [pick(panel, group, "groups")[0] for group in pair]
    common = np.intersect1d(both[0].time.points, both[1].time.points)
    if not len(common):
        raise InputError(f"A ratio needs years that both {pair[0]!r} and {pair[1]!r} have.")
    top, bottom = (surface.take(np.isin(surface.time.points, common)) for surface in both)
    positive = (top.values > 0) & (bottom.values > 0)
    ratios = np.divide(top.values, bottom.values, np.full(positive.shape, np.nan), where=positive)
    return top.with_values(ratios), int(((top.values == 0) | (bottom.values == 0)).sum())


def _draw_rainbow(ax: "Axes", surfaces: list[Surface], scale: Scale) -> None:
    """The last surface in colour, over any other in grey."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D

    *history, latest = surfaces
    ages, years = age_axis(latest.ages)[0], as_years(latest.time)
    if scale.log:
        ax.set_yscale("log")
    entries = []
    for past in history:
        _draw_curves(ax, ages, scale.visible(past.values), [canvas.GREY] * len(past), 0.6)
        first, last = year_name(past.time, 0), year_name(past.time, -1)
        span = first if len(past) == 1 else f"{first} to {last}"
        entries.append(canvas.Entry(Line2D([], [], color=canvas.GREY), f"Observed, {span}"))
    if len(years) == 1:
        line = canvas.draw_line(ax, ages, scale.visible(latest.values[0]), color=canvas.COLOURS[0])
        entries.append(canvas.Entry(line, year_name(latest.time, 0)))
    else:
        palette = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))  # No pale end.
        key = ScalarMappable(Normalize(years[0], years[-1]), palette)
        _draw_curves(ax, ages, scale.visible(latest.values), key.to_rgba(years), 0.9)
        bar = ax.figure.colorbar(key, ax=ax, label="Forecast year" if history else "Year")
        canvas.whole_ticks(bar.ax.yaxis)
    ax.autoscale_view()
    scale.apply(ax)
    # matplotlib's search for the best place does not see a collection's lines.
    rising = "lower right" if scale.log else "upper left"
    canvas.add_legend(
        ax, entries, loc=rising if scale.kind and scale.kind.has_life_table else "upper right"
    )


def _draw_curves(ax: "Axes", ages: Floats, values: Floats, colours: Any, width: float) -> None:
    from matplotlib.collections import LineCollection

    points = np.stack(np.broadcast_arrays(ages, values), axis=-1)
    ax.add_collection(LineCollection(list(points), colors=colours, linewidths=width), autolim=False)
    ax.update_datalim(points[~np.isnan(values)])
    rows, columns = np.nonzero(canvas.isolated(values))
    if len(rows):
        dots = np.asarray(colours)[rows]
        ax.scatter(ages[columns], values[rows, columns], s=4, c=dots, linewidths=0, zorder=2)


def _plain_log_ticks(ax: "Axes") -> None:
    """Ratios read better as 0.5, 1 and 2 than as powers of ten."""
    from matplotlib.ticker import AutoLocator, LogLocator, NullLocator, StrMethodFormatter

    low, high = ax.get_ylim()
    steps = (1.0, 2.0, 5.0) if high / low < 1000 else (1.0,)
    ax.yaxis.set_major_locator(AutoLocator() if high / low < 6 else LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_locator(NullLocator())
