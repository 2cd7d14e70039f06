"""Years that were mistyped, or have not come yet."""

from datetime import date

import numpy as np

from skdemog._data.plausibility.history import Finding, History
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError

_CALENDAR = (1000, 2500)
_MOST_STRAYS = 2
_FEWEST_OTHERS = 5


def stray_year(history: History) -> Finding | None:
    """A row or two far from the others. One that is no calendar year at all is an error."""
    points = history.time.points
    if len(points) < 3 or points[-1] - points[0] == len(points) - 1 or not history.is_calendar:
        return None
    is_stray = (points < _CALENDAR[0]) | (points > _CALENDAR[1])
    impossible = is_stray.any()
    if not impossible:
        is_stray = _far_from_the_rest(history)
    strays, rest = np.intersect1d(points[is_stray], history.points), points[~is_stray]
    if not len(strays):
        return None
    holes = np.setdiff1d(history.time.take(~is_stray).regular().points, rest)
    lacking = f", which lack {first_few(holes)}" if 0 < len(holes) <= _MOST_STRAYS else ""
    problem = (
        f"The year {first_few(strays)} lies far from the others, {rest[0]} to {rest[-1]}{lacking}. "
        "It is probably mistyped, and would distort the trend."
    )
    remedy = Remedy(
        "Correct that year, or drop its row.",
        command_line=f"Correct that year, or leave it out with --years {rest[0]}-{rest[-1]}.",
    )
    if impossible:
        raise InputError(problem, remedy)
    return Finding(problem, remedy)


def _far_from_the_rest(history: History) -> np.ndarray:
    points = history.time.points
    gaps, rows = np.diff(points), np.arange(len(points))
    widest = int(gaps.argmax())
    is_last = widest >= len(gaps) / 2
    apart = rows > widest if is_last else rows <= widest
    others = np.diff(points[~apart])
    if apart.sum() > _MOST_STRAYS or len(others) + 1 < _FEWEST_OTHERS:
        return np.zeros_like(apart)
    step = others.min()
    # A row that has moved leaves one hole in years that are otherwise regular.
    has_moved = apart.sum() == 1 and (others - step).sum() == step and gaps[widest] > 4 * step
    return apart & (has_moved or gaps[widest] >= max(10 * step, 4 * others.max()))


def future_years(history: History) -> Finding | None:
    """Rows for years to come are somebody's projections."""
    this_year = date.today().year
    if history.points[-1] <= this_year or not history.is_calendar:
        return None
    future = history.points[history.points > this_year]
    if np.isin(future, history.time.points[_far_from_the_rest(history)]).all():
        return None
    span = f"{future[0]} to {future[-1]}" if len(future) > 1 else future[0]
    return Finding(
        f"The data have rates for {span}, in the future. They are probably projections, but are "
        "used as if observed, so the forecast starts after them and its prediction intervals are "
        "too narrow.",
        Remedy(
            "Keep only the rows of the years that were observed.",
            command_line="Keep only the years that were observed, as with --years "
            f"-{this_year - 1}.",
        ),
    )
