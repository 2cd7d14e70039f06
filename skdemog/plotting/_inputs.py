"""From frames and fitted models to one population's numbers, and how to show them."""

from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid
from skdemog._data.checks import check_rates, require_frame
from skdemog._data.kind import FERTILITY, MORTALITY, Kind, read_kind
from skdemog._data.options import check_flag
from skdemog._data.panel import Panel, read_panel
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.plotting._canvas import brief
from skdemog.plotting._groups import one_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Scale(NamedTuple):
    """How to show values by age. ``kind`` is None if they are not rates."""

    kind: Kind | None
    log: bool

    @property
    def label(self) -> str:
        return "Value" if self.kind is None else self.kind.label

    def visible(self, values: Floats) -> Floats:
        """``values``, with NaN where a log axis has no place for them."""
        return np.where(values > 0, values, np.nan) if self.log else values

    def apply(self, ax: "Axes") -> None:
        if self.log:
            ax.set_yscale("log")
        elif self.kind is not None:
            ax.set_ylim(bottom=0, auto=None)


class Population(NamedTuple):
    """One group of a fitted model."""

    model: Any
    """A copy of the model that forecasts the group, since ``predict`` remembers its horizon."""
    surface: Surface
    label: Any
    """None if the data have no groups."""
    origin: int
    """The point in time from which its horizon counts."""

    def own_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The group's part of one of the model's results."""
        if frame.index.nlevels == 1:
            return frame
        return frame[frame.index.droplevel(-1).isin([self.label])]

    def observed(self, rates: Any) -> Surface:
        """The group's rows of ``rates``, by default those that the model was fitted to."""
        if rates is None:
            return self.surface.observed()
        panel = read_curves(rates, "observed")
        self.surface.ages.require_same(panel.ages, "observed", "the model")
        return pick(panel, None if panel.groups is None else self.label)[0]


def read_curves(frame: Any, name: str) -> Panel:
    require_frame(frame, name)
    if "path" in frame.index.names:
        raise InputError(
            f"{name} must have one curve a year, but holds sample paths. Pass model.predict(...) "
            "or one path, paths.loc[0]; plot_fan draws a measure of all paths."
        )
    return read_panel(frame, as_rates=False, name=name)


def pick(panel: Panel, group: Any, option: str = "group") -> tuple[Surface, Any]:
    """The one population that ``group`` names, and its label."""
    place = one_group(panel.groups, group, option)
    return panel.surfaces[place], None if panel.groups is None else panel.groups[place]


def title_of(label: Any) -> str | None:
    return None if label is None else brief(label)


def read_scale(surface: Surface, kind: str | None, log: bool | None) -> Scale:
    """The scale for these options; what is None is told from the data."""
    found = _guess_kind(surface) if kind is None else read_kind(kind)
    if kind is not None:
        check_rates(surface.values, surface.time.labels, surface.ages)
    if log is None:
        return Scale(
            found, found is not None and found.power == 0 and bool((surface.values > 0).any())
        )
    check_flag("log", log)
    if log and ((surface.values < 0).any() or not (surface.values > 0).any()):
        raise InputError("A log axis needs positive values and no negative one. Pass log=False.")
    return Scale(found, bool(log))


def _guess_kind(surface: Surface) -> Kind | None:
    """Fertility lies within the childbearing ages, and is past its peak at the last of them."""
    ages = surface.ages
    if not ages.is_age:
        return None
    try:
        check_rates(surface.values, surface.time.labels, ages)
    except ValueError:
        return None
    peak = np.nansum(surface.values, axis=0).argmax()
    fertile = ages.lower[0] >= 8 and ages.lower[-1] <= 65 and ages.lower[peak] < 45
    return FERTILITY if fertile and peak < len(ages) - 1 else MORTALITY


def fitted_model(model: Any) -> Any:
    """A fitted model of ``skdemog.models``; for a search, the one that it chose."""
    from skdemog._base.model import Model  # Slow, and needless for data alone.

    model = getattr(model, "best_estimator_", getattr(model, "best_forecaster_", model))
    if not isinstance(model, Model):
        raise InputTypeError(
            "model must be a fitted model from skdemog.models or of your own, or a search "
            "over one; got "
            f"{type(model).__name__}."
        )
    model.check_is_fitted()
    return model


def read_population(model: Any, group: Any) -> Population:
    from skdemog._base.forecaster import fitted_of

    model = fitted_model(model)
    panel = fitted_of(model).given
    surface, label = pick(panel, group)
    place = panel.surfaces.index(surface)
    origin = int(fitted_of(model).origins()[place].points[-1])
    if hasattr(model, "forecasters_"):
        model = model.forecasters_.iloc[place, 0]
    return Population(copy(model), surface, label, origin)


def age_axis(ages: AgeGrid) -> tuple[Floats, str]:
    """Each group's middle age in completed years (17 for 15-19), and the axis label."""
    return ages.lower + (ages.widths - 1) / 2, "Age (years)" if ages.is_age else "Column number"


def as_years(time: TimeAxis) -> Floats:
    """Calendar years; with fractions if the rows are months or other parts of a year."""
    labels = time.labels
    if not isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex) or (
        (labels.year == time.points).all()
    ):
        return time.points.astype(float)
    dates = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    return np.asarray(
        dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year), dtype=float
    )


def year_name(time: TimeAxis, row: int) -> str:
    """A row's label, with no more of a date than is needed."""
    label = time.labels[row]
    if isinstance(label, pd.Timestamp):
        return str(label.year if time.freq is None else label.date())
    return str(label)


def with_gaps(time: TimeAxis, values: Floats) -> tuple[Floats, Floats]:
    """Every step's year, and ``values`` with NaN at the steps that have no row."""
    return as_years(time.regular()), time.spread(values)
