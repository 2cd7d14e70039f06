"""The age, period and cohort effects of a model of the age-period-cohort family."""

from typing import Any, NamedTuple

import numpy as np

from skdemog._data.options import check_count
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.plotting import _canvas as canvas
from skdemog.plotting._components import Future, draw_future, forecast_scores
from skdemog.plotting._inputs import age_axis, read_population, with_gaps

_MOST_COLUMNS = 3


class _Panel(NamedTuple):
    title: str
    x_label: str
    x: Floats
    y: Floats
    future: Future | None = None
    series: int = 0
    """The column of ``future`` that goes on from ``y``."""


def plot_cohort_effects(
    model: Any,
    fh: int | None = None,
    *,
    group: Any = None,
    coverage: Any = (0.8, 0.95),
    ax: Any = None,
) -> np.ndarray:
    """Plot a cohort model's effects by age, by year and by year of birth, with their forecasts.

    Age functions that were given, not estimated, are not drawn.

    Parameters
    ----------
    model : fitted model
        ``CairnsBlakeDowd``, ``AgePeriodCohort``, ``RenshawHaberman``, ``Plat``, ``GeneralizedAPC``,
        or a search over one.
    fh : int, optional
        Forecast the period indexes this many years ahead, and the cohort effect for all cohorts
        that reach the youngest age by then. The prediction intervals are those of the index models.
    group : label, optional
        Which group to draw, if there are several.
    coverage : float, list of floats or None, default (0.8, 0.95)
        The coverage of each prediction interval to shade.
    ax : Axes or array of Axes, optional
        A grid with room for every panel; or one subplot, which such a grid replaces. By default a
        new pyplot figure.

    Returns
    -------
    ndarray of Axes
        The axes of each panel.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import AgePeriodCohort
    >>> from skdemog.plotting import plot_cohort_effects
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> model = AgePeriodCohort().fit(rates, exposure)
    >>> [ax.get_title() for ax in plot_cohort_effects(model, 20, ax=Figure().add_subplot())]
    ['Age effect', 'Period index', 'Cohort effect']
    """
    population = read_population(model, group)
    fit = _cohort_fit(population.model)
    if fit is None:
        raise InputTypeError(
            "model must be of the age-period-cohort family, as RenshawHaberman is; got "
            f"{type(population.model).__name__}. For Lee-Carter and functional models, use "
            "plot_components."
        )
    years = None if fh is None else check_count("fh", fh)
    panels = _panels(fit, years, canvas.read_coverage(coverage))
    axes = _get_axes(ax, len(panels))
    whose = "" if population.label is None else f", {canvas.brief(population.label)}"
    has_legend = False
    for place, panel in zip(axes, panels, strict=True):
        line = canvas.draw_line(place, panel.x, panel.y, color="black")
        if panel.future is not None:
            entries = draw_future(place, panel.future, panel.series)
            if not has_legend:  # The first period index has a trend, which leaves a corner free.
                canvas.add_legend(place, [canvas.Entry(line, "Estimate"), *entries])
                has_legend = True
        canvas.whole_ticks(place.xaxis, most=5)
        canvas.set_labels(place, panel.x_label, "", panel.title + whose)
    return axes


def effects_grid(model: Any) -> tuple[int, int] | None:
    """The rows and columns for a model of one population; None if it is of another family."""
    fit = _cohort_fit(model)
    return None if fit is None else _shape(len(_panels(fit, None, [])))


def _cohort_fit(model: Any) -> Any:
    from skdemog._base.forecaster import fitted_of
    from skdemog.models._cohort._fit import CohortFit

    fit = getattr(fitted_of(model), "fit", None)
    return fit if isinstance(fit, CohortFit) else None


def _panels(fit: Any, years: int | None, coverages: list[float]) -> list[_Panel]:
    design, effects, (ages, by_age) = fit.design, fit.effects, age_axis(fit.data.ages)
    level, loadings, indexes, cohort_loadings, cohorts = effects.parameters

    def future(scores: Any, offset: float) -> Future | None:
        if years is None or scores is None:
            return None
        last = fit.data.time.points[-1] + years - offset
        return forecast_scores(scores, int(last - scores.time.points[-1]), coverages)

    panels = [_Panel("Age effect", by_age, ages, level)] if design.static else []
    ahead = future(effects.period, 0)
    for k, index in enumerate(indexes.T):
        name = f"Period index {k + 1}" if len(loadings) > 1 else "Period index"
        if k in design.free_terms:
            panels.append(_Panel(f"Loadings of {name.lower()}", by_age, ages, loadings[k]))
        panels.append(_Panel(name, "Year", *with_gaps(effects.years, index), ahead, k))
    if design.free_cohort_loadings:
        panels.append(_Panel("Loadings of cohort effect", by_age, ages, cohort_loadings))
    if len(cohorts):
        ahead = future(effects.cohort, effects.ages[0])
        panels.append(
            _Panel("Cohort effect", "Year of birth", *with_gaps(effects.cohorts, cohorts), ahead)
        )
    return panels


def _shape(count: int) -> tuple[int, int]:
    rows = -(-count // _MOST_COLUMNS)
    return rows, -(-count // rows)


def _get_axes(ax: Any, count: int) -> np.ndarray:
    if not np.ndim(ax):
        rows, columns = _shape(count)
        ax = canvas.divide(canvas.get_axes(ax, size=(4 * columns, 3.2 * rows)), rows, columns)
    axes = np.ravel(ax)
    if len(axes) < count:
        raise InputError(f"ax must be one Axes, or a grid of at least {count}; got {len(axes)}.")
    for unused in axes[count:]:
        unused.set_axis_off()
    return axes[:count]
