"""Years whose events are too few, or too many, beside those of the years around them.

A war or an epidemic raises the rates, and what follows it is a return to the earlier level. So a
year is measured against the lowest of its neighbours, and only a fall at all ages is suspect.
"""

import numpy as np

from skdemog._data.plausibility.history import Finding, History, middle
from skdemog._messages.explained import Remedy
from skdemog._numerics.arrays import Floats

_NEIGHBOURS = 8
_LATEST = 2
"""The rows at the end in which registration may still be going on."""
_LATEST_FALL, _EARLIER_FALL = -np.log(0.85), -np.log(0.6)
_STANDARD_ERRORS = 4
_FEWEST_EVENTS = 12
_OTHER_UNIT = np.log(40)


def empty_years(history: History) -> Finding | None:
    """Years with no event at any age, in a population too large for that to be chance."""
    empty = history.level == 0
    if not empty.any():
        return None
    if history.exposure is None or history.counts is None:
        usual = np.count_nonzero(history.rates, axis=1)[~empty]
        is_sure = middle(usual) >= min(_FEWEST_EVENTS, len(history.ages)) > 2
    else:
        # A cause of death can dwindle to nothing, so the nearest years with events are the measure.
        nearby = np.interp(history.points, history.points[~empty], history.counts[~empty])
        empty &= nearby >= _FEWEST_EVENTS
        is_sure = bool(empty.any())
    if not is_sure:
        return None
    points = history.points[empty]
    return Finding(
        f"Every rate is zero in {history.years(points)}, though other years have many "
        f"{history.events}. The zeros probably stand for missing values, but are used as evidence "
        "of very low rates.",
        history.exclusion(points),
    )


def incomplete_years(history: History) -> Finding | None:
    """Years far below all their neighbours, at all ages alike."""
    rows = np.flatnonzero(history.level > 0)
    if len(rows) < 4:
        return None
    logs = np.log(history.level[rows])
    changes = np.diff(logs)
    # No year can lie far below all others unless some step is nearly as large.
    steps = np.abs(changes)
    if steps[-_LATEST - 1 :].max() < _LATEST_FALL / 2 and steps.max() < _EARLIER_FALL:
        return None
    suspects = {0, *np.flatnonzero(changes < -_EARLIER_FALL) + 1}
    suspects |= set(range(max(len(rows) - _LATEST, 3), len(rows)))
    # A year that lies little below the highest of those beside it cannot be far below the nearest.
    suspects = {i for i in suspects if logs[max(i - 2, 0) : i + 2].max() - logs[i] >= _LATEST_FALL}
    shares = {rows[i]: _share_present(history, rows, logs, i) for i in sorted(suspects)}
    short = {row: share for row, share in shares.items() if share is not None}
    if not short:
        return None
    points = history.points[list(short)]
    percents = " and ".join(f"{1 - share:.0%}" for share in list(short.values())[-2:])
    return Finding(
        f"The rates of {history.years(points)} are about {percents} below those of the years "
        f"nearby, at all ages alike. The {history.events} are probably incomplete, as when only "
        "some months have been registered, and a model would take that for a real decline.",
        history.exclusion(points),
    )


def _share_present(history: History, rows: np.ndarray, logs: Floats, i: int) -> float | None:
    """The level of ``rows[i]`` as a share of its neighbours', if it is too low to believe."""
    is_latest = i >= max(len(rows) - _LATEST, 3)
    before = np.arange(max(i - _NEIGHBOURS, 0), i)
    if is_latest:
        # The year before the last may be incomplete as well.
        is_short = i == len(rows) - 1 and _share_present(history, rows, logs, i - 1) is not None
        near = before[:-1] if is_short else before
    else:
        near = np.append(before, np.arange(i + 1, min(i + 1 + _NEIGHBOURS, len(rows))))
    times = history.points[rows]
    slopes = np.diff(logs[near]) / np.diff(times[near])
    trend = middle(slopes)
    expected = logs[near] + trend * (times[i] - times[near])
    nearest = near[np.abs(near - i).argmin()]
    fall = min(expected.min(), logs[nearest]) - logs[i]
    least = _LATEST_FALL if is_latest else _EARLIER_FALL
    if fall < least:
        return None
    span = abs(times[i] - times[nearest])
    all_slopes = np.diff(logs) / np.diff(times)
    scatter = 1.48 * span * max(middle(np.abs(s - middle(s))) for s in (slopes, all_slopes))
    shortfall = middle(expected) - logs[i]
    if _may_be_chance(history, rows[i], shortfall):
        return None
    # Five years leave room for real progress that one year does not.
    if fall < least * span**0.25 or shortfall < _STANDARD_ERRORS * scatter:
        return None
    if _least_fall(history, rows[i], rows[nearest]) < fall / 2:
        return None
    return float(np.exp(-shortfall))


def _may_be_chance(history: History, row: int, shortfall: float) -> bool:
    """Whether the events are too few for a fall of ``shortfall``, in logs, to mean anything."""
    if history.counts is None:
        return bool((history.rates == 0).mean() > 0.25)
    # The root of a count has the variance 1/4, and the neighbours' level adds as much again.
    gap = np.sqrt(history.counts[row]) * np.expm1(shortfall / 2)
    return bool(gap < _STANDARD_ERRORS * np.sqrt(0.5))


def _least_fall(history: History, row: int, other: int) -> float:
    """The smallest fall in logs from ``other`` to ``row``, among thirds of the events by age."""
    weights = history.standard if history.exposure is None else history.exposure[other]
    weights = weights * (history.known[row] & history.known[other])
    before, after = weights * history.rates[other], weights * history.rates[row]
    if not before.any():
        return 0
    mean = weights * history.curve
    third = np.minimum(3 * (np.cumsum(mean) - mean / 2) / mean.sum(), 2).astype(int)
    return float(np.nanmin(np.log(np.bincount(third, before) / np.bincount(third, after))))


def years_in_other_units(history: History) -> Finding | None:
    """Years whose rates are tens of times those of most others, or a small fraction of them."""
    rows = np.flatnonzero(history.level > 0)
    logs = np.log(history.level[rows])
    jumps = np.flatnonzero(np.abs(np.diff(logs)) > _OTHER_UNIT)
    if not len(jumps):
        return None
    first = jumps[0]
    low, high = sorted(rows[first : first + 2], key=history.level.__getitem__)
    if _least_fall(history, low, high) < _OTHER_UNIT / 2 or (history.rates[low] == 0).mean() > 0.5:
        return None
    before, after = (history.years(history.points[row]) for row in rows[first : first + 2])
    return Finding(
        f"From {before} to {after} the rates change by a factor of about "
        f"{history.level[high] / history.level[low]:,.0f}, at all ages alike. The unit probably "
        "changes there.",
        Remedy("Give all years in one unit."),
    )
