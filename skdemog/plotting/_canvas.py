"""Axes, colours, text and the strokes that several plots share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skdemog._data.options import check_probabilities
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import show
from skdemog._numerics.arrays import Bools, Floats
from skdemog.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, less the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#BBBBBB"
DARK_GREY = "#555555"
_DASHES = ("-", ":", "-.", "--")
_MARKERS = "os^Dv<>P"
_LONGEST_LABEL = 40
_MOST_ENTRIES_INSIDE = 8


class Band(NamedTuple):
    """A central interval along a line."""

    coverage: float
    lower: Floats
    upper: Floats


class Entry(NamedTuple):
    """A line of a legend."""

    handle: Any
    label: str


def read_coverage(coverage: Any) -> list[float]:
    """Coverages, widest first; none for None."""
    return [] if coverage is None else sorted(check_probabilities("coverage", coverage))[::-1]


def get_axes(ax: Any, size: tuple[float, float] | None = None) -> "Axes":
    """``ax``, or else the axes of a new pyplot figure."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputTypeError(
            f"ax must be one Axes, such as figure.add_subplot(); got {type(ax).__name__}."
        )
    return ax


def divide(ax: "Axes", n_rows: int, n_columns: int) -> np.ndarray:
    """Replace a subplot by a grid."""
    place = ax.get_subplotspec()
    if place is None:
        raise InputError(
            "ax must be a subplot, to be divided into a grid; or pass the grid itself."
        )
    grid = place.subgridspec(n_rows, n_columns).subplots(squeeze=False)
    ax.remove()
    return np.asarray(grid)


def line_style(number: int) -> dict[str, Any]:
    """A colour and a dash pattern: 28 lines differ in one or the other."""
    turn, colour = divmod(number, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def marked_style(number: int) -> dict[str, Any]:
    return line_style(number) | {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 4}


def brief(label: Any) -> str:
    """A label from the user's data, on one line, and short enough to leave room for the plot."""
    text = " ".join(show(label).split())
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


def set_labels(ax: "Axes", x: str, y: str, title: str | None = None) -> None:
    """Label the axes in plain text, so that a ``$`` stays one."""
    plain: dict[str, Any] = {"parse_math": False, "usetex": False}
    ax.set_xlabel(x, **plain)
    ax.set_ylabel(y, **plain)
    if title:
        ax.set_title(title, **plain)


def add_legend(ax: "Axes", entries: Sequence[Entry], **options: Any) -> None:
    """Add to the axes' legend in plain text, keeping labels that start with ``_``."""
    if (old := ax.get_legend()) is not None:
        texts = [text.get_text() for text in old.get_texts()]
        entries = [*map(Entry, old.legend_handles, texts), *entries]
    if not entries:
        return
    if len(entries) > _MOST_ENTRIES_INSIDE:
        columns = -(-len(entries) // 20)
        options = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns} | options
    handles = [entry.handle for entry in entries]
    legend = ax.legend(handles, ["-"] * len(entries), frameon=False, fontsize="small", **options)
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.label, parse_math=False, usetex=False)


def add_note(ax: "Axes", note: str) -> None:
    """Say, under the axis label, what could not be drawn."""
    place: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points"}
    ax.annotate(
        note, (0.5, 0), (0, -3), ha="center", va="top", size="small", color=DARK_GREY, **place
    )


def whole_ticks(axis: Any, most: Any = "auto") -> None:
    """Ticks for years, horizons and orders, which have no fractions and no offset."""
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(StrMethodFormatter("{x:.10g}"))


def isolated(values: Floats) -> Bools:
    """The known values with no known neighbour on the last axis, which a line would not show."""
    known = np.pad(~np.isnan(values), [(0, 0)] * (values.ndim - 1) + [(1, 1)])
    return known[..., 1:-1] & ~known[..., :-2] & ~known[..., 2:]


def draw_line(ax: "Axes", x: Floats, y: Floats, **style: Any) -> Any:
    """A line that breaks at NaN, with a dot for a value that stands alone."""
    if (alone := isolated(y)).any():
        style = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} | style
    return ax.plot(x, y, **style)[0]


def draw_bands(ax: "Axes", x: Floats, bands: Sequence[Band], colour: str) -> None:
    """Shade intervals; where they overlap the shade deepens."""
    for band in bands:
        if len(x) == 1:
            ax.vlines(x, band.lower, band.upper, color=colour, alpha=0.2, linewidth=8)
        else:
            ax.fill_between(x, band.lower, band.upper, color=colour, alpha=0.2, linewidth=0)


def band_entries(coverages: Sequence[float], colour: str) -> list[Entry]:
    """Legend entries, narrowest first, in the shades that ``draw_bands`` leaves."""
    from matplotlib.patches import Patch

    return [
        Entry(
            Patch(color=colour, alpha=1 - 0.8**depth, linewidth=0),
            f"{100 * share:g}% prediction interval",
        )
        for depth, share in list(enumerate(sorted(coverages, reverse=True), 1))[::-1]
    ]
