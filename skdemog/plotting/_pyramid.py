"""The population pyramid."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.checks import require_frame
from skdemog._data.sex import find_sex_level, parse_sex
from skdemog._data.years import read_time
from skdemog._messages.text import first_few, year_ranges
from skdemog._numerics.arrays import Floats
from skdemog._numerics.quantiles import interval_levels
from skdemog.exceptions import InputError, Remedy
from skdemog.measures._people import read_counts
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._groups import match_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDES = {"male": (-1, canvas.COLOURS[0], "Men"), "female": (1, canvas.COLOURS[1], "Women")}


class _Year(NamedTuple):
    year: int
    ages: AgeGrid
    people: dict[str, Floats]
    """By sex: paths by ages, for each year of age."""

    @property
    def edges(self) -> Floats:
        return np.append(self.ages.lower, self.ages.lower[-1] + self.ages.widths[-1])


def plot_pyramid(
    people: pd.DataFrame,
    year: int | None = None,
    *,
    observed: pd.DataFrame | None = None,
    group: Any = None,
    coverage: Any = (0.8, 0.95),
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a population pyramid, with prediction intervals if ``people`` are sample paths.

    Men are on the left and women on the right. Age groups are shown per year of age, so a group's
    area is its size; the open group is drawn as wide as the one before it.

    Parameters
    ----------
    people : DataFrame
        The population, with rows ``(sex, year)``, and perhaps regions and sample paths before them.
    year : int, optional
        The year to draw; by default the last.
    observed : DataFrame, optional
        A population whose last year is drawn as an outline, for comparison.
    group : label, optional
        The region to draw. By default all are summed, path by path.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade, about the median at each age.
    ax : Axes, optional
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.plotting import plot_pyramid
    >>> plot_pyramid(load_norway().population, 2000, ax=Figure().add_subplot()).get_title()
    '1 January 2000'
    """
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    shown, coverages = _read_year(people, year, group, "people"), canvas.read_coverage(coverage)
    past = None if observed is None else _read_year(observed, None, group, "observed")
    has_paths = "path" in people.index.names
    coverages = coverages if has_paths else []
    ax, entries = canvas.get_axes(ax), []
    for sex, (side, colour, name) in _SIDES.items():
        middle, *bounds = side * np.quantile(
            shown.people[sex], [0.5, *interval_levels(coverages)], 0
        )
        across: dict[str, Any] = {
            "edges": shown.edges,
            "orientation": "horizontal",
            "color": colour,
        }
        for inner, outer in zip(bounds[::2], bounds[1::2], strict=True):
            ax.stairs(outer, baseline=inner, fill=True, alpha=0.2, linewidth=0, **across)
        if not coverages:
            ax.stairs(middle, fill=True, alpha=0.35, linewidth=0, **across)
        ax.stairs(middle, **across)
        entries.append(canvas.Entry(ax.plot([], [], color=colour)[0], name))
        if past is not None:
            across |= {"edges": past.edges, "color": canvas.DARK_GREY}
            ax.stairs(side * np.median(past.people[sex], axis=0), linewidth=0.7, **across)
    entries += canvas.band_entries(coverages, canvas.DARK_GREY)
    if past is not None:
        outline = ax.plot([], [], color=canvas.DARK_GREY, linewidth=0.7)[0]
        entries.append(canvas.Entry(outline, str(past.year)))
    # The legend has a strip to itself, since an old population fills the corners.
    canvas.add_legend(ax, entries, loc="upper center", ncols=3, columnspacing=1)
    oldest, height = shown.edges[-1], 1.22 if len(entries) > 3 else 1.14
    reach = 1.05 * max(np.abs(ax.dataLim.intervalx).max(), 1e-9)
    ax.set(xlim=(-reach, reach), ylim=(shown.edges[0], oldest * height))
    ax.set_yticks([age for age in ax.get_yticks() if shown.edges[0] <= age <= oldest])
    ax.axvline(0, ymax=1 / height, color=canvas.GREY, linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(6, symmetric=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, place: f"{abs(value):,.10g}"))
    title = ("" if group is None else f"{canvas.brief(group)}, ") + f"1 January {shown.year}"
    canvas.set_labels(ax, "People per year of age", "Age (years)", title)
    return ax


def _read_year(people: Any, year: int | None, group: Any, name: str) -> _Year:
    require_frame(people, name)
    rows = people.index
    level = find_sex_level(rows.droplevel(-1)) if rows.nlevels > 1 else None
    if level is None or not {"female", "male"} <= set(map(parse_sex, rows.unique(level))):
        raise InputError(
            f"A pyramid needs women and men, with rows such as (sex, year); {name} has "
            f"{first_few(rows, limit=3)}.",
            Remedy("Pass both sexes and keep the year, which the second argument chooses."),
        )
    if group is not None:
        named = [i for i in range(rows.nlevels - 1) if i != level and rows.names[i] != "path"]
        places = (
            rows.droplevel([i for i in range(rows.nlevels) if i not in named]) if named else None
        )
        people = people[match_group(places, group)[0]]
    years = read_time(people.index.get_level_values(-1)).points
    year = int(years.max()) if year is None else year
    if not np.any(years == year):
        raise InputError(
            f"must be one of {year_ranges(np.unique(years).tolist())}; got {year!r}.",
            subject="year",
        )
    table = read_counts(people[years == year])
    sexes = table.rows.get_level_values(level).map(parse_sex)
    paths = table.rows.get_level_values("path") if table.has_paths else np.zeros(len(sexes))
    counts = pd.DataFrame(table.values / table.ages.widths)
    by_sex = {s: counts[sexes == s].groupby(paths[sexes == s]).sum().to_numpy() for s in _SIDES}
    return _Year(year, table.ages, by_sex)
