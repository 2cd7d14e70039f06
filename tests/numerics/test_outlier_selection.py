"""The recursions that choose outliers, against least squares on every candidate in turn."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from skdemog._numerics.timeseries.arima import Process
from skdemog._numerics.timeseries.likelihood import stack
from skdemog._numerics.timeseries.order_search import Choice, Scope
from skdemog._numerics.timeseries.outliers import Events, _candidates, _locate, fit_robust

ALL_TYPES = [0, 1, 2, 3]


def by_least_squares(values, process, threshold):
    n, seen = len(values), np.flatnonzero(~np.isnan(values))
    pairs = [(kind, time) for kind in ALL_TYPES for time in (seen[1:] if kind else seen)]
    shapes = [decay ** np.arange(n) for decay in (0, 1, 0.7)]
    ar = np.convolve(np.r_[1, process.ar], np.poly([1] * process.d))
    shapes.append(lfilter(np.r_[1, process.ma], ar, shapes[0]))
    patterns = np.array([np.r_[np.zeros(time), shapes[kind][: n - time]] for kind, time in pairs])
    rows = stack(values, process.d, True, patterns.T)
    table = process.filter(rows).table
    errors = (rows.T - table[:, : len(rows)]) / np.sqrt(table[:, [len(rows)]])
    errors = errors[np.isfinite(values + table[:, len(rows)])]

    def left(chosen):
        design = errors[:, [0, *(1 + k for k in chosen)]]
        return errors[:, -1] - design @ np.linalg.lstsq(design, errors[:, -1], rcond=1e-9)[0]

    chosen, scale = [], 1.483 * np.median(np.abs(left([]) - np.median(left([]))))
    while len(chosen) < 0.2 * len(errors):
        sums = np.array([np.sum(left([*chosen, k]) ** 2) for k in range(len(pairs))])
        if np.sum(left(chosen) ** 2) - sums.min() <= (threshold * scale) ** 2:
            break
        chosen.append(np.argmax(sums < sums.min() + 1e-8))
    return [pairs[k] for k in sorted(chosen)]


def located(values, process, threshold):
    choice = Choice(process, True, np.empty(0), 1.0, np.empty((len(values), 0)))
    candidates = _candidates(values, np.flatnonzero(~np.isnan(values)), choice, ALL_TYPES)
    return _locate(values, choice, candidates, threshold)


@pytest.mark.parametrize("gaps", [[], [0, 2, 20, 21, 38]])
@pytest.mark.parametrize("d", [0, 1, 2])
@pytest.mark.parametrize(("ar", "ma"), [([], []), ([-0.6], [0.3, 0.2]), ([0.3, 0.2, 0.1], [-0.9])])
def test_the_choice_is_that_of_least_squares(ar, ma, d, gaps):
    process, rng = Process(np.array(ar, float), d, np.array(ma, float)), np.random.default_rng(d)
    values = np.convolve(rng.normal(size=40), process.impulse_response(40))[:40]
    values += Events(np.array([7, 15, 22, 30]), np.arange(4)).patterns(process, 40) @ [9, -8, 9, 8]
    values[gaps] = np.nan
    events = located(values, process, 2.5)
    assert len(events.times) > 0
    assert list(zip(events.types, events.times, strict=True)) == by_least_squares(
        values, process, 2.5
    )


def test_a_long_series_may_have_many_outliers():
    values = np.random.default_rng(0).uniform(size=390)
    values[5::7] += 50
    events = located(values, Process(np.empty(0), 0, np.empty(0)), 10)
    assert events.times.tolist() == list(range(5, 390, 7))


def test_memory_grows_no_faster_than_the_years():
    def peak(n):
        values = np.random.default_rng(0).normal(size=n).cumsum()
        values[n // 2] += 30
        tracemalloc.start()
        fit_robust(values, Scope((5, 2, 5)), np.empty((n, 0)), ALL_TYPES, 4.0)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(20)
    assert peak(400)[0] < 4 * peak(100)[0]
