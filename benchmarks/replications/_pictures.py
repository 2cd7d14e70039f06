"""The figures that the replications draw, kept small enough to live in the manual."""

from io import BytesIO
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"


def panels(count: int, share: bool = False) -> tuple[Figure, list[Axes]]:
    """A row of axes, which may share their vertical scale."""
    figure = Figure(figsize=(min(3 + 3 * count, 9), 3.4), layout="constrained")
    axes = list(figure.subplots(1, count, sharey=share, squeeze=False)[0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figures: dict[str, Figure], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(drawn := BytesIO(), format="png", dpi=100)
        picture = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        picture.save(folder / f"{name}.png", optimize=True)
