"""Forecasts that go further, or faster, than the population ever has."""

import numpy as np

from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog._data.plausibility.history import Finding, History, middle
from skdemog._data.plausibility.units import LEAST_OF_ALL_CAUSES, share_of_lowest
from skdemog._messages.explained import Remedy
from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.life_tables.columns import life_expectancy_at_start

_LATEST = 3
_LONG_HISTORY = 15
# In logs, a forecast may change by this multiple of the largest past change, plus this margin,
# plus this multiple of the past's roughness.
_MULTIPLE, _MARGIN, _NOISE = 1.5, 0.15, 2


def beyond_experience(history: History, points: Ints, rates: Floats) -> Finding | None:
    """Compare the change in the rates' level with the largest past change in as many years."""
    ahead = points > history.points[-1]
    if not ahead.any() or len(history.points) <= _LATEST:
        return None
    points, rates = points[ahead], rates[ahead]
    if not np.isfinite(rates).all():
        row, age = np.argwhere(~np.isfinite(rates))[0]
        return _finding(history, points[row], age, "is not a finite number")
    weights = history.standard * history.seen
    if history.kind == MORTALITY:  # A death counts by the years lost, as in life expectancy.
        weights = weights * np.maximum(85 - history.ages.centres, 5)
    past = np.log(history.level_by(weights))
    n_known = history.known.sum(axis=1)
    rows = np.flatnonzero(np.isfinite(past) & (2 * n_known > n_known.max()))
    times, past = history.points[rows], past[rows]
    if len(past) <= _LATEST:
        return None
    future = np.log(rates @ weights / (history.curve @ weights))
    # A forecast may start from any of the latest years.
    rise, fall = future - past[-_LATEST:].max(), past[-_LATEST:].min() - future
    if max(rise.max(), fall.max()) < _MARGIN:
        return None
    leads = points - times[-1]
    # The latest years are no precedent, since they may be what has misled the model.
    settled = slice(None, -_LATEST if len(past) >= _LONG_HISTORY else None)
    times, lasting = times[settled], _without_shocks(past[settled])
    noise = _NOISE * middle(np.abs(np.diff(past, 2)))
    past_rise, past_fall = _largest_changes(times, lasting, leads)
    past_fall = np.maximum(past_fall, _progress(history, leads))
    excess = np.maximum(rise - _MULTIPLE * past_rise, fall - _MULTIPLE * past_fall)
    row = int(excess.argmax())
    if excess[row] < _MARGIN + noise:
        return None
    age = int((weights * np.abs(rates[row] - history.curve)).argmax())
    change = (
        f"{'rises' if rise[row] > 0 else 'falls'} further than the data ever have in as many "
        f"years: {_summaries(history, rows[-1], rates[row], np.exp(future[row] - past[-1]))}"
    )
    return _finding(history, points[row], age, change)


def _without_shocks(logs: Floats) -> Floats:
    """Running medians of five, since a war or an epidemic is no precedent for a lasting change."""
    if len(logs) < _LONG_HISTORY:
        return logs
    mirrored = np.concatenate([logs[2:0:-1], logs, logs[-2:-4:-1]])
    return np.sort(mirrored[np.arange(len(logs))[:, None] + np.arange(5)])[:, 2]


def _largest_changes(times: Ints, logs: Floats, leads: Ints) -> Floats:
    """The largest past rise and fall within each lead; for one beyond the data, in proportion."""
    n, shortest = len(times), (times[1:] - times[:-1]).min()
    reach = np.maximum(leads, shortest)
    later = np.minimum(
        np.arange(n)[:, None] + np.arange(1, min(reach[-1] // shortest + 1, n)), n - 1
    )
    first_lead = reach.searchsorted((times[later] - times[:, None]).ravel())
    changes, largest = (logs[later] - logs[:, None]).ravel(), np.zeros((2, len(leads) + 1))
    np.maximum.at(largest[0], first_lead, changes)
    np.maximum.at(largest[1], first_lead, -changes)
    within = np.maximum.accumulate(largest[:, :-1], axis=1)
    return within * np.maximum(leads / (times[-1] - times[0]), 1)


def _progress(history: History, leads: Ints) -> Floats:
    """The fall that other populations make believable, also after a past without one."""
    return leads.astype(float) * (0.02 if history.kind == MORTALITY else 0.01)


def _summaries(history: History, row: int, rates: Floats, ratio: float) -> str:
    ages, year = history.ages, history.years(history.points[row])
    both = np.array([np.where(history.known[row], history.rates[row], history.curve), rates])
    if history.kind == FERTILITY:
        old, new = both @ ages.widths
        return f"the total fertility rate goes from {old:.2f} in {year} to {new:.2f}"
    is_whole = history.kind == MORTALITY and ages.lower[-1] >= 80 and both[:, -1].all()
    if is_whole and share_of_lowest(both[0], ages) > LEAST_OF_ALL_CAUSES:
        old, new = life_expectancy_at_start(both, ages.lower, ages.widths, "total")
        return (
            f"life expectancy at age {ages.lower[0]:g} goes from {old:.1f} in {year} to {new:,.1f}"
        )
    return f"over all ages, the rates come to {ratio:.2g} times those of {year}"


def _finding(history: History, point: int, age: int, what: str) -> Finding:
    latest = history.points[-_LATEST:]
    return Finding(
        f"The forecast for {history.years(point)} {what}. Age {history.ages.labels[age]} shows it "
        f"most. The model probably takes something unusual in the last years, "
        f"{history.years(latest)}, for a lasting trend, or does not fit them.",
        history.exclusion(latest, "If those years are unusual, leave them out with {}."),
        Remedy("Otherwise try another model, or a shorter horizon."),
    )
