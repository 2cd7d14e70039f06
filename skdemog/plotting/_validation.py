"""Forecast errors: by horizon and by nominal coverage in a backtest, and by order in a search."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.options import check_choice, check_count
from skdemog._messages.raising import InputTypeError
from skdemog._messages.text import year_ranges
from skdemog.exceptions import InputError
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._fans import MEASURES
from skdemog.plotting._groups import match_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each score's name, and its unit given that of the errors.
_SCORES = {
    "rmsfe": ("Root mean squared error", "{}"),
    "mafe": ("Mean absolute error", "{}"),
    "msfe": ("Mean squared error", "squared {}"),
    "isfe": ("ISFE", "squared {} × years of age"),
    "mape": ("Mean absolute percentage error", "%"),
    "bias": ("Mean error", "{}"),
    "interval_score": ("Interval score", "{}"),
    "crps": ("CRPS", "{}"),
    "coverage": ("Coverage of the prediction interval", "%"),
}
_RULE: dict[str, Any] = {"color": canvas.DARK_GREY, "linewidth": 0.8, "zorder": 1}


class _Candidate(NamedTuple):
    """One setting of a search."""

    line: str
    """The group and the options other than the order."""
    order: float
    score: float
    chosen: bool


def plot_backtest(
    result: Any,
    score: str = "rmsfe",
    *,
    measure: str | None = None,
    baseline: str | None = None,
    models: Sequence[str] | None = None,
    cases: str = "all",
    group: Any = None,
    coverage: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each model's error, or the coverage of its prediction intervals, by horizon.

    The legend says which models failed in some cases, and which have nothing to draw.

    Parameters
    ----------
    result : BacktestResult
        The result of ``skdemog.model_selection.backtest``.
    score : str, default "rmsfe"
        The score to draw: ``"rmsfe"``, ``"mafe"``, ``"msfe"``, ``"isfe"``, ``"mape"``, ``"bias"``,
        ``"interval_score"``, ``"crps"``, or ``"coverage"``, drawn against the nominal level.
    measure, models, cases, coverage
        As for ``result.scores``.
    baseline : str, optional
        Draw each loss divided by this model's.
    group : label, optional
        Score only the groups with this label. By default all are pooled.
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
    >>> from skdemog.model_selection import RollingOriginSplit, backtest
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.plotting import plot_backtest
    >>> cv = RollingOriginSplit(origins=[2000, 2005], horizon=5)
    >>> result = backtest(LeeCarter(), *load_denmark_mortality(), cv=cv, progress=False)
    >>> plot_backtest(result, "coverage", ax=Figure().add_subplot()).get_ylabel()
    'Coverage of the prediction interval (%)'
    """
    _require_backtest(result)
    check_choice("score", score, list(_SCORES))
    options = {"measure": measure, "models": models, "cases": cases, "coverage": coverage}
    table = _scores_of_group(result, group, ["horizon"], options | {"baseline": baseline})
    values = _take_score(table, score, baseline) * (100 if score == "coverage" else 1)

    ax = canvas.get_axes(ax)
    entries = _draw_models(ax, result, values, table["n_failed"])
    if score == "coverage":
        nominal = 100 * (coverage or result.coverage[0])
        line = ax.axhline(nominal, linestyle="--", **_RULE)
        entries.append(canvas.Entry(line, f"Nominal, {nominal:g}%"))
        ax.set_ylim(0, 102)
    elif score == "bias":
        ax.axhline(0, **_RULE)
    elif baseline is None:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.set_ylim(bottom=0, auto=None)
    canvas.whole_ticks(ax.xaxis)
    title = _title(measure, group)
    canvas.set_labels(ax, "Horizon (years)", _score_label(result, score, measure, baseline), title)
    canvas.add_legend(ax, entries)
    return ax


def plot_coverage(
    result: Any,
    *,
    horizon: int | None = None,
    measure: str | None = None,
    models: Sequence[str] | None = None,
    cases: str = "all",
    group: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the coverage of a backtest's prediction intervals against their nominal coverage.

    Each model has a line, with a point for each ``coverage`` that ``backtest`` was given. Below
    the diagonal its intervals were too narrow, and above it too wide.

    Parameters
    ----------
    result : BacktestResult
        The result of ``backtest`` with several prediction intervals, such as
        ``coverage=[0.2, 0.5, 0.8, 0.95]``.
    horizon : int, optional
        Score only the forecasts this many years ahead. By default all are pooled.
    measure, models, cases, group, ax
        As for ``plot_backtest``.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.model_selection import RollingOriginSplit, backtest
    >>> from skdemog.models import LeeCarter
    >>> from skdemog.plotting import plot_coverage
    >>> cv, shares = RollingOriginSplit(origins=[2000, 2005], horizon=5), [0.5, 0.8, 0.95]
    >>> result = backtest(LeeCarter(), *load_denmark_mortality(), cv=cv, coverage=shares)
    >>> plot_coverage(result, ax=Figure().add_subplot()).get_xlabel()
    'Nominal coverage (%)'
    """
    _require_backtest(result)
    options, tables = {"measure": measure, "models": models, "cases": cases}, {}
    for share in sorted(result.coverage) or [None]:
        by = [] if horizon is None else ["horizon"]
        table = _scores_of_group(result, group, by, options | {"coverage": share})
        tables[100 * (share or 0)] = table if horizon is None else _at_horizon(table, horizon)
    table = pd.concat(tables).swaplevel()
    values = 100 * _take_score(table, "coverage", None)

    ax = canvas.get_axes(ax, (5.5, 5))
    entries = _draw_models(ax, result, values, table["n_failed"])
    diagonal = ax.plot([0, 100], [0, 100], linestyle="--", **_RULE)[0]
    words: dict[str, Any] = {"color": canvas.DARK_GREY, "size": "small", "ha": "center"}
    ax.text(12, 55, "Too wide", **words)
    ax.text(88, 5, "Too narrow", **words)
    ax.set(xlim=(0, 102), ylim=(0, 102))
    title = _title(measure, group, None if horizon is None else f"horizon {horizon}")
    canvas.set_labels(ax, "Nominal coverage (%)", _score_label(result, "coverage"), title)
    canvas.add_legend(ax, [*entries, canvas.Entry(diagonal, "Nominal")])
    if len(tables) == 1:
        canvas.add_note(ax, "For a curve, give backtest several coverages.")
    return ax


def plot_orders(model: Any, *, group: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the integrated squared forecast error (ISFE) of a search, by number of components.

    The number that was chosen is circled. Each group, and each setting of any other option that was
    searched, has its own line.

    Parameters
    ----------
    model : fitted HyndmanUllahCV or GridSearchCV
        A search must have varied ``n_components``, or a step's ``n_components``. With a scorer
        other than ``isfe_scorer``, its score is drawn as it is.
    group : label, optional
        Draw only the groups with this label.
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
    >>> from skdemog.model_selection import RollingOriginSplit
    >>> from skdemog.models import HyndmanUllahCV
    >>> from skdemog.plotting import plot_orders
    >>> model = HyndmanUllahCV([1, 2, 3], cv=RollingOriginSplit(origins=[2002], horizon=10))
    >>> model = model.fit(*load_denmark_mortality(sex="male"))
    >>> plot_orders(model, ax=Figure().add_subplot()).get_xlabel()
    'Number of components'
    """
    from skdemog.metrics import isfe_scorer

    searches = _read_searches(model, group)
    table = pd.DataFrame([row for pair in searches for row in _candidates(*pair)])
    is_isfe = getattr(model, "scoring", isfe_scorer) == isfe_scorer
    table["score"] *= -1 if is_isfe else 1

    ax, entries = canvas.get_axes(ax), []
    for number, (label, rows) in enumerate(
        table.sort_values("order", kind="stable").groupby("line", sort=False)
    ):
        line = ax.plot(rows["order"], rows["score"], **canvas.marked_style(number))[0]
        if label:
            entries.append(canvas.Entry(line, label))
    best = table[table["chosen"]]
    rings = ax.plot(best["order"], best["score"], "ko", fillstyle="none", markersize=11)[0]
    are_counts = (table["order"] >= 1).any()
    if are_counts:
        canvas.whole_ticks(ax.xaxis)
    canvas.set_labels(
        ax,
        "Number of components" if are_counts else "Share of the variance",
        "Integrated squared forecast error\n(squared log rate × years of age)"
        if is_isfe
        else "Mean test score (higher is better)",
    )
    canvas.add_legend(ax, [*entries, canvas.Entry(rings, "Chosen")])
    return ax


def _require_backtest(result: Any) -> None:
    if not (hasattr(result, "scores") and hasattr(result, "failures")):
        raise InputTypeError(f"result must be what backtest returns; got {type(result).__name__}.")


def _scores_of_group(
    result: Any, group: Any, by: list[str], options: dict[str, Any]
) -> pd.DataFrame:
    """The rows are labelled by the model and then ``by``."""
    if group is None:
        return result.scores(by, **options)
    index = result.scores("group").index
    groups = index.droplevel(0) if index.nlevels > 1 else None
    names = [index.names[level + 1] for level in match_group(groups, group)[1]]
    table = result.scores([*names, *by], **options)
    return table[match_group(table.index.droplevel([0, *by]), group)[0]].droplevel(names)


def _at_horizon(table: pd.DataFrame, horizon: Any) -> pd.DataFrame:
    tested = table.index.unique("horizon")
    if check_count("horizon", horizon) not in tested:
        raise InputError(
            f"must be one that the backtest has ({year_ranges(tested)}); got {horizon}.",
            subject="horizon",
        )
    return table.xs(horizon, level="horizon")


def _draw_models(
    ax: "Axes", result: Any, values: pd.Series, n_failed: pd.Series
) -> list[canvas.Entry]:
    """A line for each model, from rows ``(model, x)``."""
    entries, has_failed = [], n_failed.groupby(level=0).any()
    for name, own in values.groupby(level=0, sort=False):
        style = canvas.marked_style(result.models.index(name))
        line = ax.plot(own.index.get_level_values(-1), own.to_numpy(), **style)[0]
        fault = " (no values)" if own.isna().all() else ""
        if has_failed[name]:
            fault = " (has failures)"
        entries.append(canvas.Entry(line, canvas.brief(name) + fault))
    return entries


def _title(measure: str | None, *parts: Any) -> str:
    quantity = MEASURES.get(measure or "", [measure])[0]
    return ", ".join(canvas.brief(part) for part in (quantity, *parts) if part is not None)


def _take_score(table: pd.DataFrame, score: str, baseline: str | None) -> pd.Series:
    if score not in table:
        raise InputError(f"A measure has no {score!r}. Choose another score, such as 'msfe'.")
    column = score if baseline is None else f"{score}_ratio"
    if column not in table:
        raise InputError(f"{score!r} is not a loss, so it has no ratio. Leave baseline out.")
    if table[column].isna().all():
        raise InputError(
            f"No model has a value of {score!r}. Prediction intervals need coverage= in backtest, "
            "and those of a measure need n_paths= too. If models failed, see result.failures."
        )
    return table[column]


def _score_label(
    result: Any, score: str, measure: str | None = None, baseline: str | None = None
) -> str:
    name, unit = _SCORES[score]
    if baseline is not None:
        return f"{name}, relative to {canvas.brief(baseline)}"
    if measure is None:
        errors = "log rate" if result.log else "rate"
    else:
        errors = (
            MEASURES[measure][1] if measure in MEASURES else f"units of {canvas.brief(measure)}"
        )
    return f"{name} ({unit.format(errors)})"


def _read_searches(model: Any, group: Any) -> list[tuple[Any, dict[str, Any]]]:
    """Each chosen group's label, or None, with its ``cv_results_``."""
    members = getattr(model, "forecasters_", None)
    if members is None:
        pairs, groups = [(None, model)], None
    else:
        pairs, groups = list(members.iloc[:, 0].items()), members.index
    if group is not None:
        pairs = [pairs[i] for i in np.flatnonzero(match_group(groups, group)[0])]
    if not all("mean_test_score" in getattr(search, "cv_results_", ()) for _, search in pairs):
        raise InputTypeError(
            "model must be a fitted HyndmanUllahCV, or a fitted GridSearchCV with one scorer; got "
            f"{type(model).__name__} with no such cv_results_."
        )
    return [(label, search.cv_results_) for label, search in pairs]


def _candidates(label: Any, results: dict[str, Any]) -> list[_Candidate]:
    settings = pd.DataFrame(list(results["params"]), dtype=object)
    orders = [name for name in settings if name.rpartition("__")[2] == "n_components"]
    if len(orders) != 1 or settings[orders[0]].isna().any():
        raise InputError(
            f"The search must give one n_components to every candidate; it has {list(settings)}."
        )
    varied = [
        name for name in settings if name not in orders and settings[name].map(repr).nunique() > 1
    ]
    best = int(np.argmin(results["rank_test_score"]))
    rows = []
    for i, (setting, score) in enumerate(
        zip(results["params"], results["mean_test_score"], strict=True)
    ):
        parts = [] if label is None else [label]
        parts += [f"{name}={setting[name]}" for name in varied if name in setting]
        line = ", ".join(map(canvas.brief, parts))
        rows.append(_Candidate(line, float(setting[orders[0]]), score, i == best))
    return rows
