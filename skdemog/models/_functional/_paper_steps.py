"""The steps that Hyndman and Ullah (2007) chose, for the options of a preset."""

from typing import Any

from skdemog._data.ages import AgeGrid
from skdemog._data.kind import Kind, read_kind
from skdemog._data.options import check_choice, check_number
from skdemog.decomposition import RAPCA, FunctionalPCA, RobustFunctionalPCA
from skdemog.decomposition._base import Decomposer
from skdemog.models._functional._model import Steps
from skdemog.models._functional._scales import choose_scale
from skdemog.smoothing import MedianSplineSmoother, PenalizedSplineSmoother
from skdemog.smoothing._base import Smoother
from skdemog.timeseries import AutoARIMA, RobustARIMA

# Section 5.1 fixes fertility at 0.005 per 1000 at ages 13 and 52, to steady the curve's ends.
_ANCHOR_RATE = 5e-6


def default_smoother(
    kind: Kind, monotone_from: float | None, ages: AgeGrid, last_width: float | None = None
) -> Smoother:
    """The paper's smoother for a kind of rate.

    A fertility anchor is used only where the data come near it but do not cover it.
    """
    if kind.has_life_table:
        return PenalizedSplineSmoother(monotone_from=monotone_from, last_width=last_width)
    first, end = ages.lower[0], ages.lower[-1] + ages.with_last_width(last_width).widths[-1]
    wanted = {13.0: 13 < first <= 20, 52.0: 45 <= end < 52}
    anchors = {age: _ANCHOR_RATE for age, near in wanted.items() if near and ages.is_age}
    return MedianSplineSmoother(shape="concave", anchors=anchors or None, last_width=last_width)


def check_paper_options(model: Any) -> None:
    check_choice("method", model.method, ("robust", "classical", "weighted", "rapca"))
    check_number("threshold", model.threshold, 0, float("inf"), "(]")
    choose_scale(read_kind(model.kind), model.power)


def paper_steps(model: Any, ages: AgeGrid, n_components: float, decay: float) -> Steps:
    """The steps for the options of ``model``, but this order and decay."""
    kind = read_kind(model.kind)
    choice = choose_scale(kind, model.power)
    return Steps(
        default_smoother(kind, model.monotone_from, ages, model.last_width),
        choice.scale(),
        paper_decomposer(model, n_components, decay),
        choice.arima(RobustARIMA if model.method in ("robust", "rapca") else AutoARIMA),
    )


def paper_decomposer(model: Any, n_components: float, decay: float) -> Decomposer:
    check_number("decay", decay, 0, 1, "[)")
    width = model.last_width
    if model.method == "robust":
        return RobustFunctionalPCA(n_components, threshold=model.threshold, last_width=width)
    if model.method == "rapca":
        return RAPCA(n_components, last_width=width)
    weighted = model.method == "weighted"
    return FunctionalPCA(n_components, decay=decay if weighted else None, last_width=width)
