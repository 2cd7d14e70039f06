"""Outliers of four types, estimated jointly with an ARIMA model (Chen and Liu 1993)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from skdemog._numerics.arrays import Floats, Ints, median
from skdemog._numerics.memory import remembered
from skdemog._numerics.timeseries.arima import Arima, Process
from skdemog._numerics.timeseries.kernel import (
    ADDITIVE,
    FINE,
    INNOVATIONAL,
    LEVEL_SHIFT,
    TEMPORARY_CHANGE,
    load_kernel,
)
from skdemog._numerics.timeseries.likelihood import Likelihood, Regression
from skdemog._numerics.timeseries.order_search import Choice, Scope, choose

# Where two types have the same effect, the earlier one names it.
TYPES = ("additive", "level_shift", "temporary_change", "innovational")
# Among the last values, a shock that lasts cannot yet be told from one that passes.
_LAST_VALUES = 3
_FOLLOWING_T = 2.0
# How far back a late jump looks for a shock that it may be the end of: a long war.
_RECENT_VALUES = 8
_FEWEST_VALUES = 10
_LARGEST_SHARE = 0.2
_MAX_ROUNDS = 3
_MAX_TIMES = 400


class Events(NamedTuple):
    """When each outlier happens, and its position in ``TYPES``."""

    times: Ints
    types: Ints

    def take(self, which: np.ndarray) -> "Events":
        return Events(self.times[which], self.types[which])

    def equals(self, other: "Events") -> bool:
        return (
            self.times.tolist() == other.times.tolist()
            and self.types.tolist() == other.types.tolist()
        )

    def patterns(self, process: Process, n: int) -> Floats:
        """Times by events: the effect of each on the series, at size one."""
        patterns = np.zeros((len(self.times), n))
        if len(patterns):
            response = process.impulse_response(n)
            load_kernel().fill_patterns(self.times, self.types, response, patterns)
        return patterns.T


@dataclass(frozen=True)
class RobustFit:
    """A model for the series without its outliers, and those outliers."""

    model: Arima
    events: Events
    sizes: Floats
    t_values: Floats


def critical_value(n: int) -> float:
    """The size of t that about one clean series of ``n`` values in twenty exceeds somewhere.

    It is Bonferroni's bound for two tests a value: the four types are far from independent.
    """
    return float(-stdtrit(max(n - 3, 1), 0.05 / (4 * n)))


@remembered
def fit_robust(
    values: Floats, scope: Scope, covariates: Floats, types: list[int], threshold: float
) -> RobustFit:
    """Alternate between finding outliers and choosing a model for the series without them.

    Departure: the paper keeps its first order, which the outliers have distorted. Here the order
    and the differences are chosen again in each round.
    """
    choice = choose(values, scope, covariates)
    seen = (values == values).nonzero()[0]
    events = Events(seen[:0], seen[:0])
    history = [events]
    while len(seen) >= _FEWEST_VALUES:
        events = _locate(values, choice, _candidates(values, seen, choice, types), threshold)
        if ADDITIVE in types:
            events = _settle_the_end(values, choice, events, seen, types)
        if len(history) > _MAX_ROUNDS or any(map(events.equals, history)):
            break
        history.append(events)
        patterns, sizes = _estimate(values, choice, events)
        choice = choose(values - patterns @ sizes, scope, covariates)
    return _prune(values, choice, events, threshold, seen[-_LAST_VALUES:][0])


def _estimate(values: Floats, choice: Choice, events: Events) -> tuple[Floats, Floats]:
    """The events' patterns, and their sizes by generalised least squares."""
    patterns = events.patterns(choice.process, len(values))
    sizes = Regression(choice.stack(values, patterns), choice.process).sizes
    return patterns, sizes[len(sizes) - len(events.times) :]


def _candidates(values: Floats, times: Ints, choice: Choice, types: list[int]) -> Floats:
    """Types by times: 1 at every time seen; in a long series, only where errors are largest."""
    first, at = times[0], np.zeros(len(values))
    if len(times) > _MAX_TIMES:
        errors = Regression(values[None].copy(), choice.process).residuals
        sizes = np.append(np.full(choice.process.d, np.inf), np.abs(errors - median(errors)))
        times = times[np.argsort(-sizes, kind="stable")[:_MAX_TIMES]]
    at[times] = 1.0
    allowed = np.zeros((len(TYPES), len(values)))
    for kind in types:
        allowed[kind] = at
    # What lasts from the first value on cannot be told from the process's own start.
    allowed[ADDITIVE + 1 :, first] = 0.0
    return allowed


def _locate(values: Floats, choice: Choice, candidates: Floats, threshold: float) -> Events:
    """Add the most significant candidate until none is, judged by a robust scale.

    Departure: the paper filters with truncated weights and takes effects out one at a time. Here
    they pass through the exact filter and each is tested given all those before it, so that gaps
    and runs of outliers (a war) are no special case.
    """
    fit = Regression(choice.stack(values), choice.process)
    (table, _, ar, response), residuals = fit.filtered, fit.residuals
    least_gain = threshold * _robust_scale(residuals, values)
    steps = ar, response, table[:, len(fit.errors) + 1 :], fit.scales
    most = math.ceil(_LARGEST_SHARE * len(residuals))
    chosen = load_kernel().select_outliers(steps, fit.errors, candidates, least_gain, most)
    types, times = np.divmod(chosen.nonzero()[0], len(values))
    return Events(times, types)


def _robust_scale(residuals: Floats, values: Floats) -> float:
    """The median absolute deviation, scaled for the normal; never a mere rounding error."""
    rounding = 1e-11 * float(np.fmax.reduce(np.abs(values)))
    scale = 1.483 * float(median(np.abs(residuals - median(residuals))))
    return scale if scale > rounding else max(float(residuals.std()), rounding)


def _settle_the_end(
    values: Floats, choice: Choice, events: Events, seen: Ints, types: list[int]
) -> Events:
    """Replace what starts in the last values by an outlier at each time from then on.

    They are additive, so the shock passes, unless it is itself the end of a recent one.
    """
    is_late = events.times >= seen[-_LAST_VALUES]
    if not is_late.any():
        return events
    added = seen[seen >= events.times[is_late].min()]
    kind = _type_undone(values, choice, events, seen[: -len(added)], seen[-1], types)
    kept = events.take(~is_late)
    return Events(np.append(kept.times, added), np.append(kept.types, np.full(len(added), kind)))


def _type_undone(
    values: Floats, choice: Choice, events: Events, before: Ints, last: int, types: list[int]
) -> int:
    """The type of a recent lasting shock, if what follows ``before`` undoes it; else additive."""
    is_late = events.times > before[-1]
    lasts = (events.times >= before[-_RECENT_VALUES:][0]) & ~is_late & (events.types != ADDITIVE)
    if not lasts.any():
        return ADDITIVE
    effects = np.multiply(*_estimate(values, choice, events))
    jump, shock = effects[last, is_late].sum(), effects[:, lasts].sum(axis=1)
    # A jump of over twice the shock ends further from the old level than the shock ever was.
    if np.sign(jump) * np.sign(shock[last]) >= 0 or abs(jump) > 2 * np.abs(shock).max():
        return ADDITIVE
    kind = int(events.types[lasts][np.argmax(np.abs(effects[last, lasts]))])
    # A return that fades with its shock cancels what is left of it. The rest of the jump would
    # lead back to the disturbed level, so if that is the greater part the return stays.
    stays = choice.process.d and LEVEL_SHIFT in types and abs(jump) > 2 * abs(shock[last])
    return LEVEL_SHIFT if kind == TEMPORARY_CHANGE and stays else kind


def _prune(
    values: Floats, choice: Choice, events: Events, threshold: float, late: int
) -> RobustFit:
    """Estimate everything jointly, and drop the weakest outlier until all are significant."""
    while True:
        choice = _refit(values, choice, events)
        patterns = events.patterns(choice.process, len(values))
        model, sizes, errors = choice.regress(values, patterns)
        t_values = sizes / np.maximum(errors, 1e-300 + 1e-15 * np.abs(sizes))
        # Once a late shock is established, the values after it need less evidence to belong to it.
        is_late = (events.times >= late) & (events.types == ADDITIVE)
        follows = is_late & (is_late.cumsum() > 1)
        margins = np.abs(t_values) / np.where(follows, min(threshold, _FOLLOWING_T), threshold)
        if (margins >= 1).all():
            order = np.argsort(events.times, kind="stable")
            return RobustFit(model, events.take(order), sizes[order], t_values[order])
        events = events.take(np.arange(len(sizes)) != np.argmin(margins))


def _refit(values: Floats, choice: Choice, events: Events) -> Choice:
    """The ARMA coefficients by maximum likelihood, with the outliers' sizes concentrated out."""
    process, constant, angles, radius, covariates = choice
    p, d, q = process.order
    if p + q == 0:
        return choice
    on_shocks = events.types == INNOVATIONAL
    rows = choice.stack(values, events.take(~on_shocks).patterns(process, len(values)))
    likelihood = Likelihood(rows, d, radius, events.times[on_shocks])
    angles, ar, ma, _ = likelihood.maximise(p, q, angles, FINE)
    return Choice(Process(ar, d, ma), constant, angles, radius, covariates)
