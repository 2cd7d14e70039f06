"""The report's pictures. Their margins are fixed, since an automatic layout doubles the cost."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, NullLocator
from PIL import Image

from skdemog import plotting
from skdemog._messages.raising import give, warn
from skdemog._messages.recorder import recording
from skdemog.cli._report._document import Picture
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._cohort_effects import effects_grid
from skdemog.plotting._components import count_components
from skdemog.plotting._fans import Fans, by_group, draw_fans

Lines = dict[str, tuple[pd.Series, pd.DataFrame]]
"""By group and year: the history, and the forecast with two bounds for each coverage."""

_DPI = 150
_WIDTH, _HEIGHT = 6.0, 4.2
_STYLE: Any = {"axes.spines.top": False, "axes.spines.right": False, "axes.titley": 1.01}


class _Drawing:
    """A bare figure, with margins in inches."""

    def __init__(self, width: float = _WIDTH, height: float = _HEIGHT, left: float = 0.9) -> None:
        gc.collect(1)  # Earlier figures are webs of cycles, each with megabytes of pixels.
        self.figure = Figure((width, height), _DPI)
        self.figure.subplots_adjust(left / width, 0.7 / height, 1 - 0.3 / width, 1 - 0.4 / height)

    def picture(self, caption: str, wide: bool = False) -> Picture:
        for ax in self.figure.axes:
            if ax.get_yscale() == "log" and np.ptp(np.log10(ax.get_ylim())) > 2:
                ax.yaxis.set_major_formatter(FuncFormatter(_decimal))
                ax.yaxis.set_minor_locator(NullLocator())
        surface = FigureCanvasAgg(self.figure)
        surface.draw()
        return Picture(_encode(Image.fromarray(np.asarray(surface.buffer_rgba()))), caption, wide)


@contextmanager
def _styled() -> Iterator[None]:
    """The same look whatever the user's matplotlibrc, and one warning for all missing letters."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), recording() as caught:
        yield
    for warning in caught.values():
        if "missing from" in str(warning):
            warn("The figures' font lacks some letters of the labels. The tables have them all.")
        else:
            give(warning)


def _drawable(text: str) -> str:
    """A heading with dots for the letters that the font lacks, as in a file's name in Japanese."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    return re.sub("…+", "…", "".join(c if ord(c) in letters else "…" for c in text))


def _decimal(value: float, place: Any) -> str:
    return np.format_float_positional(value, 12, trim="-") if 1e-8 < value < 1e4 else f"{value:g}"


def _encode(image: Image.Image) -> bytes:
    buffer = BytesIO()
    image.convert("RGB").save(buffer, "png", compress_level=3, dpi=(_DPI, _DPI))
    return buffer.getvalue()


def _begin_title(ax: Any, subject: str) -> None:
    ax.title.set(text=", ".join(filter(None, [subject, ax.get_title()])), parse_math=False)


def _bands(future: pd.DataFrame, coverages: Sequence[float]) -> list[canvas.Band]:
    bounds = future.to_numpy().T
    return list(map(canvas.Band, coverages, bounds[1::2], bounds[2::2]))


@_styled()
def fan(lines: Lines, coverages: Sequence[float], title: str, unit: str) -> Picture:
    """A measure by year, with its intervals."""
    drawing = _Drawing()
    ax = drawing.figure.add_subplot()
    named = {name if len(lines) > 1 else "Observed": line for name, line in lines.items()}
    history, future = (
        {name: by_group(pd.DataFrame(line[part]), "")[None] for name, line in named.items()}
        for part in (0, 1)
    )
    draw_fans(ax, Fans(history, future, list(coverages)), "Forecast")
    ax.grid(axis="y", alpha=0.3)
    whose = [canvas.brief(name) for name in lines if name and len(lines) == 1]
    canvas.set_labels(ax, "Year", unit.capitalize(), ", ".join([title, *whose]))
    return drawing.picture(f"{title}: observed, and forecast with prediction intervals.")


@_styled()
def ranges(lines: Lines, coverages: Sequence[float], title: str, unit: str) -> Picture:
    """A line for each group: its last observation, and its last forecast with intervals."""
    names = sorted(lines, key=lambda name: lines[name][1].iloc[-1, 0])
    ends = pd.concat([lines[name][1].tail(1) for name in names])
    seen = [lines[name][0].ffill().iloc[-1] for name in names]
    labels, places, colour = list(map(canvas.brief, names)), range(len(names)), canvas.COLOURS[0]
    height = max(_HEIGHT, 1.4 + 0.17 * len(names))
    drawing = _Drawing(height=height, left=0.4 + 0.08 * max(map(len, labels)))
    drawing.figure.subplots_adjust(bottom=0.9 / height)
    ax = drawing.figure.add_subplot()
    for band in _bands(ends, coverages):
        ax.hlines(places, band.lower, band.upper, color=colour, alpha=0.2, linewidth=8)
    past = ax.plot(seen, places, "o", color="black", fillstyle="none", markersize=5)[0]
    future = ax.plot(ends.iloc[:, 0], places, "o", color=colour, markersize=5)[0]
    ax.set_yticks(places, labels, parse_math=False, size="small")
    ax.set_ylim(-0.8, len(names) - 0.2)
    ax.grid(axis="x", alpha=0.3)
    entries = [canvas.Entry(past, "Last observed"), canvas.Entry(future, "Forecast")]
    below = {"bbox_to_anchor": (0.5, 0), "bbox_transform": drawing.figure.transFigure, "ncols": 4}
    entries += canvas.band_entries(coverages, colour)
    canvas.add_legend(ax, entries, loc="lower center", **below)
    first, last = ends.index.min(), ends.index.max()
    span = str(last) if first == last else f"{first} to {last}"
    canvas.set_labels(ax, unit.capitalize(), "", f"{title} in {span}")
    return drawing.picture(f"{title} in each group's last forecast year, and as last observed.")


@_styled()
def curves(rates: pd.DataFrame, forecast: pd.DataFrame, group: Any, kind: str) -> Picture:
    drawing = _Drawing(left=1.1)
    ax = plotting.plot_rates(
        rates, forecast, group=group, kind=kind, ax=drawing.figure.add_subplot()
    )
    _begin_title(ax, "Rates by age")
    return drawing.picture("A curve for each year: the past in grey, the forecast in colour.")


@_styled()
def one_year(model: Any, year: int, group: Any, kind: str, coverage: Sequence[float]) -> Picture:
    drawing = _Drawing(left=1.1)
    ax = drawing.figure.add_subplot()
    plotting.plot_year(model, year, group=group, coverage=coverage, kind=kind, ax=ax)
    _begin_title(ax, "Rates by age")
    return drawing.picture(
        f"The forecast for {year} with its prediction intervals, and the last observed year."
    )


@_styled()
def pyramid(paths: pd.DataFrame, observed: pd.DataFrame, coverage: Sequence[float]) -> Picture:
    drawing = _Drawing()
    ax = drawing.figure.add_subplot()
    plotting.plot_pyramid(paths, observed=observed, coverage=coverage, ax=ax)
    _begin_title(ax, "People by age")
    return drawing.picture("The last year of the projection, with the first as an outline.")


@_styled()
def residuals(model: Any, group: Any) -> Picture:
    drawing = _Drawing()
    drawing.figure.subplots_adjust(right=0.92)
    ax = plotting.plot_residuals(model, group=group, ax=drawing.figure.add_subplot())
    _begin_title(ax, "Residuals")
    return drawing.picture(
        "The residuals, which the model leaves unexplained. Red is a rate above the model's, and "
        "a diagonal streak is a birth cohort."
    )


@_styled()
def components(model: Any, horizon: int, coverage: Sequence[float]) -> Picture | None:
    """None for a model that has none."""
    if shape := effects_grid(model):
        drawing = _Drawing(4.2 * shape[1], 3.2 * shape[0])
        grid = drawing.figure.subplots(
            *shape, squeeze=False, gridspec_kw={"wspace": 0.25, "hspace": 0.45}
        )
        plotting.plot_cohort_effects(model, horizon, coverage=coverage, ax=grid)
        return drawing.picture("The model's estimated effects, and their forecasts.", wide=True)
    count = min(count_components(model), 3)
    if not count:
        return None
    drawing = _Drawing(3.2 * (count + 1), 5.2)
    grid = drawing.figure.subplots(2, count + 1, gridspec_kw={"wspace": 0.42, "hspace": 0.35})
    plotting.plot_components(model, horizon, coverage=coverage, ax=grid)
    caption = "The model's parts: the mean curve, the principal components, and their scores."
    return drawing.picture(caption, wide=count > 1)


@_styled()
def by_horizon(
    result: Any, score: str, measure: str | None, models: list[str], title: str
) -> Picture:
    drawing = _Drawing()
    ax = drawing.figure.add_subplot()
    plotting.plot_backtest(result, score, measure=measure, models=models, cases="common", ax=ax)
    ax.set_title(title)
    what = (
        "The share of outcomes inside the prediction intervals"
        if score == "coverage"
        else "The mean absolute error"
    )
    return drawing.picture(f"{what}, by horizon.")


@_styled()
def tile(pictures: Sequence[Picture], title: str, subtitle: str) -> bytes:
    """One PNG of the pictures, two to a row, under a heading."""
    images = [Image.open(BytesIO(picture.png)) for picture in pictures]
    columns, (width, height) = min(len(images), 2), images[0].size
    heading = _Drawing(columns * _WIDTH, 0.75 + 0.4)
    for text, place, size in ((title, 0.6, 15), (subtitle, 0.32, 9)):
        room, text = int(columns * _WIDTH * 120 / size), _drawable(text)
        text = text if len(text) <= room else f"{text[: room - 1]}…"
        heading.figure.text(0.5, place, text, size=size, ha="center", parse_math=False)
    top = Image.open(BytesIO(heading.picture("").png))
    rows = -(-len(images) // columns)
    sheet = Image.new("RGB", (columns * width, top.height + rows * height), "white")
    sheet.paste(top)
    for number, image in enumerate(images):
        sheet.paste(image, (number % columns * width, top.height + number // columns * height))
    return _encode(sheet)
