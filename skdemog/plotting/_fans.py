"""Fan charts: a measure's history and its forecast, by year."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import even_grid
from skdemog._data.panel import read_panel
from skdemog._data.surface import Surface
from skdemog._messages.raising import InputTypeError
from skdemog.exceptions import InputError
from skdemog.measures import summarize_paths
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._groups import match_group, two_groups
from skdemog.plotting._inputs import as_years, with_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A Series' name, as skdemog.measures gives it: the quantity and its unit.
MEASURES = {
    "life_expectancy": ("Life expectancy", "years"),
    "total_fertility_rate": ("Total fertility rate", "births per woman"),
    "mean_age_at_birth": ("Mean age at birth", "years"),
    "annuity_value": ("Annuity value", "years of payments"),
    "total_population": ("Population", "people"),
    "median_age": ("Median age", "years"),
    "dependency_ratio": ("Dependency ratio", "per person of working age"),
    "child_dependency_ratio": ("Child dependency ratio", "per person of working age"),
    "old_age_dependency_ratio": ("Old-age dependency ratio", "per person of working age"),
}


class Fans(NamedTuple):
    """By group. A forecast's columns are its centre, then two bounds for each coverage."""

    history: dict[Any, Surface]
    future: dict[Any, Surface]
    coverages: list[float]


def plot_fan(
    observed: pd.Series | None,
    forecast: pd.Series | None = None,
    *,
    group: Any = None,
    coverage: Any = (0.8, 0.95),
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a fan chart of a measure, such as life expectancy or the total fertility rate.

    Parameters
    ----------
    observed : Series or None
        The measure of the observed rates, with rows ``year`` or ``(group, year)``. It may overlap
        the forecast. Its name gives the axis label.
    forecast : Series, optional
        The measure of ``model.simulate(...)``, drawn as a median with prediction intervals; or of
        ``model.predict(...)``, drawn as a line.
    group : label, optional
        Draw only the groups with this label. By default each group has its own colour.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade.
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
    >>> from skdemog.measures import life_expectancy
    >>> from skdemog.models import LeeMiller
    >>> from skdemog.plotting import plot_fan
    >>> rates = load_usa_mortality(sex="total").rates
    >>> paths = LeeMiller().fit(rates).simulate(20, n_paths=100, random_state=0)
    >>> ax = plot_fan(life_expectancy(rates), life_expectancy(paths), ax=Figure().add_subplot())
    >>> ax.get_ylabel()
    'Life expectancy (years)'
    """
    given = _read_series(observed, forecast)
    if group is not None:
        given = {role: _select(series, group) for role, series in given.items()}
    first = next(iter(given.values()))
    fans = _summarize(given, canvas.read_coverage(coverage))
    ax = canvas.get_axes(ax)
    draw_fans(ax, fans, "Median forecast" if fans.coverages else "Forecast")
    name, unit = _describe(first.name)
    title = None if group is None else canvas.brief(group)
    canvas.set_labels(ax, _time_label(first), name + unit, title)
    return ax


def plot_gap(
    observed: pd.Series | None,
    forecast: pd.Series | None = None,
    *,
    groups: tuple[Any, Any] | None = None,
    coverage: Any = (0.8, 0.95),
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a fan chart of the difference in a measure between two groups.

    The difference is taken within each sample path, so the fan keeps the groups' dependence.

    Parameters
    ----------
    observed, forecast
        As for ``plot_fan``, with rows that hold groups.
    groups : pair of labels, optional
        The gap is the first less the second. By default females less males, or else the first of
        the only two groups less the second. With rows ``(state, sex, year)``, a pair of sexes
        gives a gap for each state.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade.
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
    >>> from skdemog.measures import life_expectancy
    >>> from skdemog.plotting import plot_gap
    >>> years = life_expectancy(load_usa_mortality().rates)
    >>> plot_gap(years, ax=Figure().add_subplot()).get_title()
    'female − male'
    """
    given = _read_series(observed, forecast)
    first = next(iter(given.values()))
    labels = _group_labels(first)
    pair = two_groups(None if labels is None else labels.unique(), groups, first_sex="female")
    gaps = {role: _difference(series, pair) for role, series in given.items()}
    fans = _summarize(gaps, canvas.read_coverage(coverage))
    ax = canvas.get_axes(ax)
    draw_fans(ax, fans, "Median forecast" if fans.coverages else "Forecast")
    ax.axhline(0, color=canvas.DARK_GREY, linewidth=0.8)
    name, unit = _describe(first.name)
    title = f"{canvas.brief(pair[0])} − {canvas.brief(pair[1])}"
    canvas.set_labels(ax, _time_label(first), f"{name}, gap{unit}", title)
    return ax


def _read_series(observed: Any, forecast: Any) -> dict[str, pd.Series]:
    pairs = {"observed": observed, "forecast": forecast}
    given = {role: series for role, series in pairs.items() if series is not None}
    for role, series in (given or pairs).items():
        if not isinstance(series, pd.Series):
            raise InputTypeError(
                f"{role} must be a Series with one value a row, such as life_expectancy(rates); "
                f"got {type(series).__name__}."
            )
    if observed is not None and "path" in observed.index.names:
        raise InputError(
            "observed holds sample paths. Give those second, after the history or None."
        )
    depths = {len(_group_levels(series)) for series in given.values()}
    if len(depths) > 1:
        raise InputError(
            f"observed and forecast must have the same group levels; got the rows "
            f"{list(observed.index.names)} and {list(forecast.index.names)}. Select the same "
            "groups in both."
        )
    return given


def _group_levels(series: pd.Series) -> list[int]:
    return [i for i, name in enumerate(series.index.names[:-1]) if name != "path"]


def _group_labels(series: pd.Series) -> pd.Index | None:
    levels = _group_levels(series)
    others = [i for i in range(series.index.nlevels) if i not in levels]
    return series.index.droplevel(others) if levels else None


def _select(series: pd.Series, group: Any) -> pd.Series:
    """The rows of ``group``, without the levels that it fixes."""
    rows, fixed = match_group(_group_labels(series), group)
    return series[rows].droplevel([_group_levels(series)[i] for i in fixed])


def _difference(series: pd.Series, pair: tuple[Any, Any]) -> pd.Series:
    first, second = (_select(series, group) for group in pair)
    if not first.index.equals(second.index):
        if first.index.has_duplicates or second.index.has_duplicates:
            raise InputError(
                "A gap is taken row by row, so each year and path must appear once in each group. "
                "Drop the repeats, or number the paths of joined batches apart."
            )
        first, second = first.align(second, join="inner")
    if first.empty:
        raise InputError(f"A gap needs years that both {pair[0]!r} and {pair[1]!r} have.")
    return first - second.to_numpy()


def _summarize(given: dict[str, pd.Series], coverages: list[float]) -> Fans:
    frames = {role: series.to_frame() for role, series in given.items()}
    if "forecast" in given and "path" in given["forecast"].index.names:
        summary = summarize_paths(given["forecast"], coverages or 0.5)
        frames["forecast"] = summary.iloc[:, : 1 + 2 * len(coverages)]
    else:
        coverages = []
    groups = {role: by_group(frame, role) for role, frame in frames.items()}
    return Fans(groups.get("observed", {}), groups.get("forecast", {}), coverages)


def by_group(frame: pd.DataFrame, name: str) -> dict[Any, Surface]:
    """Any columns by year, under each group's label; under None if there are no groups."""
    panel = read_panel(frame, ages=even_grid(frame.columns), as_rates=False, name=name)
    return dict(zip(panel.labels, panel.surfaces, strict=True))


def draw_fans(ax: "Axes", fans: Fans, centre: str) -> None:
    """``centre`` names the forecast's line in the legend."""
    from matplotlib.lines import Line2D

    labels = list(fans.history | fans.future)
    entries = []
    for number, label in enumerate(labels):
        style = canvas.line_style(number)
        if label in fans.history:
            past = fans.history[label]
            canvas.draw_line(ax, *with_gaps(past.time, past.values[:, 0]), **style)
        if label in fans.future:
            years, values = as_years(fans.future[label].time), fans.future[label].values
            bounds = zip(fans.coverages, values[:, 1::2].T, values[:, 2::2].T, strict=True)
            canvas.draw_bands(ax, years, [canvas.Band(*band) for band in bounds], style["color"])
            canvas.draw_line(ax, years, values[:, 0], color=style["color"], linestyle="--")
        if label is not None:
            entries.append(canvas.Entry(Line2D([], [], **style), canvas.brief(label)))
    if fans.future:
        colour = canvas.COLOURS[0] if len(labels) == 1 else canvas.DARK_GREY
        entries.append(canvas.Entry(Line2D([], [], color=colour, linestyle="--"), centre))
        entries += canvas.band_entries(fans.coverages, colour)
    canvas.whole_ticks(ax.xaxis)
    canvas.add_legend(ax, entries)


def _describe(name: Any) -> tuple[str, str]:
    """A quantity's name, and its unit in brackets if that is known."""
    if name in MEASURES:
        return MEASURES[name][0], f" ({MEASURES[name][1]})"
    if isinstance(name, int | np.integer):
        return f"Value at age {name}", ""
    return "Value" if name is None else canvas.brief(name), ""


def _time_label(series: pd.Series) -> str:
    return "Year of birth" if series.index.names[-1] == "cohort" else "Year"
