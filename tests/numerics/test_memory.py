"""Remembered results are bounded, found by content, and the same as fresh ones to the last bit."""

import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from skdemog._numerics import memory
from skdemog._numerics.memory import forget_all, remembered, remembered_rows
from skdemog._numerics.splines import poisson
from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.exceptions import FitWarning
from skdemog.models import HyndmanUllah
from skdemog.smoothing import MedianSplineSmoother, PenalizedSplineSmoother

RATES, EXPOSURE = load_denmark_mortality(sex="male")
BIRTHS = load_australia_fertility().rates.tail(25)


@pytest.fixture
def counted():
    calls = []

    @remembered
    def scaled(values, factor):
        calls.append(factor)
        return {"result": values * factor}

    return scaled, calls


def test_a_result_is_found_by_content_alone(counted):
    scaled, calls = counted
    table = np.arange(6.0).reshape(2, 3)
    for same in (table, table.copy(), np.asfortranarray(table)):
        scaled(same, 2.0)
    assert len(calls) == 1
    for other in (table.reshape(3, 2), table.view(np.int64), table + 1e-15):
        np.testing.assert_array_equal(scaled(other, 2.0)["result"], other * 2.0)
    scaled(table, np.nextafter(2.0, 3))
    assert len(calls) == 5


def test_changing_an_input_or_an_output_changes_no_later_result(counted):
    scaled, calls = counted
    values = np.ones(3)
    for _ in range(3):
        found = scaled(values, 2)["result"]
        assert found.tolist() == [2, 2, 2]
        found[:] = 0
    values[0] = 5
    assert scaled(values, 2)["result"].tolist() == [10, 2, 2]
    assert len(calls) == 2


def test_only_new_rows_are_computed_and_the_result_is_the_callers_own():
    rows, sizes = np.arange(12.0).reshape(6, 2), []

    def squares(new):
        sizes.append(len(new))
        return new**2

    remembered_rows(squares, rows[:4], ("squares",))[:] = 0
    np.testing.assert_array_equal(
        remembered_rows(squares, rows[::-1], ("squares",)), rows[::-1] ** 2
    )
    np.testing.assert_array_equal(remembered_rows(np.negative, rows, ("negatives",)), -rows)
    assert sizes == [4, 2]


def test_the_store_keeps_to_its_bound_and_drops_what_is_least_used(counted, monkeypatch):
    monkeypatch.setattr(memory, "MOST_BYTES", 100_000)
    scaled, calls = counted
    tracemalloc.start()
    for factor in range(1, 200):
        scaled(np.ones(1000), 0)
        scaled(np.ones(1000), factor)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 120_000
    assert calls.count(0) == 1
    assert scaled(np.ones(20_000), 3)["result"].sum() == 60_000  # Larger than the whole store.


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_forked_while_the_store_is_in_use_does_not_wait_for_it(counted):
    child = multiprocessing.get_context("fork").Process(target=counted[0], args=(np.ones(3), 2))
    with memory._store.lock:
        child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def results(model, *data):
    model = model.clone().fit(*data)
    return model.predict_interval(5), model.simulate(5, 3, random_state=0), model.scores_


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (HyndmanUllah(3), (RATES, EXPOSURE)),
        (HyndmanUllah(3, method="classical"), (RATES, EXPOSURE)),
        (HyndmanUllah(3, method="weighted"), (RATES,)),
        (HyndmanUllah(3, kind="fertility"), (BIRTHS, 0 * BIRTHS + 1e5)),
    ],
)
def test_a_model_is_the_same_whatever_was_fitted_before(model, data):
    fresh = results(model, *data)
    forget_all()
    model.clone().fit(*(table.iloc[3:-4] for table in data))
    spoilt = model.clone().set_params(n_components=2).fit(*data)
    spoilt.decomposer_.components_.iloc[:] = 0
    for _ in range(2):
        for found, expected in zip(results(model, *data), fresh, strict=True):
            assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize(
    "smoothers",
    [
        [
            PenalizedSplineSmoother(**option)
            for option in ({}, {"monotone_from": 5}, {"penalty": 9}, {"last_width": 9})
        ],
        [
            MedianSplineSmoother(**option)
            for option in (
                {"shape": "free"},
                {"shape": "increasing"},
                {"shape": "free", "penalty": 9},
                {"shape": "free", "anchors": {101: 0.3}},
                {"shape": "free", "anchors": {101: 0.6}},
            )
        ],
    ],
)
def test_every_option_of_a_smoother_is_part_of_the_key(smoothers):
    data = RATES.tail(2), EXPOSURE.tail(2)
    together = [smoother.fit_transform(*data) for smoother in smoothers]
    for smoother, found in zip(smoothers, together, strict=True):
        forget_all()
        assert_frame_equal(found, smoother.fit_transform(*data), check_exact=True)


def test_a_warning_is_given_again_for_a_remembered_result(monkeypatch):
    real, calls = poisson._fit_rows, []

    def unconverged(*arguments):
        calls.append(fits := real(*arguments))
        fits[0, -2] = 0
        return fits

    monkeypatch.setattr(poisson, "_fit_rows", unconverged)
    for _ in range(2):
        with pytest.warns(FitWarning, match=f"did not converge in {RATES.index[0]}"):
            PenalizedSplineSmoother().fit(RATES, EXPOSURE)
    assert len(calls) == 1


def test_threads_that_crowd_each_other_out_get_their_own_results(monkeypatch):
    def forecast(n):
        return HyndmanUllah(2).fit(RATES.iloc[-n:], EXPOSURE.iloc[-n:]).predict(3)

    expected = {n: forecast(n) for n in range(20, 24)}
    forget_all()
    monkeypatch.setattr(memory, "MOST_BYTES", 60_000)
    with ThreadPoolExecutor(4) as pool:
        for n, found in zip([*expected] * 4, pool.map(forecast, [*expected] * 4), strict=True):
            assert_frame_equal(found, expected[n], check_exact=True)
