import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skdemog.datasets import load_denmark_mortality
from skdemog.exceptions import DataWarning
from skdemog.measures import summarize_paths
from skdemog.metrics import (
    IntegratedSquaredError,
    bias,
    coverage,
    interval_score,
    isfe,
    mafe,
    mape,
    msfe,
    rmsfe,
)
from skdemog.models import LeeCarter

OBSERVED = pd.DataFrame([[0.02, 0.0, 0.01], [0.01, 0.004, np.nan]], [2000, 2001], [0, 1, 5])
ERRORS = np.array([[0.1, 9.0, -0.2], [0.3, -0.4, 9.0]])  # The nines fall on the zero and the gap.
PREDICTED = OBSERVED.replace(0, 0.001).fillna(0.001) * np.exp(ERRORS)
COUNTED = np.array([0.1, -0.2, 0.3, -0.4])


def test_isfe_weights_by_width_and_leaves_out_zeros_and_gaps():
    np.testing.assert_allclose(isfe(OBSERVED, PREDICTED), [0.01 + 4 * 0.04, 0.09 + 4 * 0.16])
    np.testing.assert_allclose(isfe(OBSERVED, PREDICTED, last_width=10)[2000], 0.01 + 10 * 0.04)
    arrays = isfe(OBSERVED.to_numpy(), PREDICTED.to_numpy(), ages=[0, 1, 5])
    np.testing.assert_array_equal(arrays, isfe(OBSERVED, PREDICTED))


def test_isfe_approaches_the_integral():
    ages = np.arange(1000) / 100
    observed = np.full((1, 1000), 0.01)
    found = isfe(observed, observed * np.exp(ages + 0.005), ages=ages)
    assert found.item() == pytest.approx(1000 / 3, rel=1e-6)


def test_a_year_with_no_observation_has_no_isfe():
    observed = OBSERVED.mul([1, np.nan], axis=0)
    assert np.isnan(isfe(observed, PREDICTED)[2001])
    assert IntegratedSquaredError()(observed, PREDICTED) == pytest.approx(0.17)


def test_columns_that_are_not_ages_are_an_even_grid():
    observed, predicted = (t.set_axis(list("abc"), axis=1) for t in (OBSERVED, PREDICTED))
    with pytest.warns(DataWarning, match="even grid"):
        np.testing.assert_allclose(isfe(observed, predicted[["c", "a", "b"]]), [0.05, 0.25])


def test_means_follow_the_papers():
    assert msfe(OBSERVED, PREDICTED) == pytest.approx(0.075)
    assert rmsfe(OBSERVED, PREDICTED) == pytest.approx(0.075**0.5)
    assert mafe(OBSERVED, PREDICTED) == pytest.approx(0.25)
    assert bias(OBSERVED, PREDICTED) == pytest.approx(-0.05)
    assert mape(OBSERVED, PREDICTED) == pytest.approx(100 * np.abs(1 - np.exp(COUNTED)).mean())
    in_logs = 100 * np.abs(COUNTED / np.log([0.02, 0.01, 0.01, 0.004])).mean()
    assert mape(OBSERVED, PREDICTED, log=True) == pytest.approx(in_logs)


def test_zeros_count_on_the_scale_of_the_rates():
    assert mafe(OBSERVED, PREDICTED, log=False) == pytest.approx(
        np.nanmean(np.abs(PREDICTED - OBSERVED))
    )


def test_a_series_is_compared_as_it_is():
    observed = pd.Series([80.0, 81.0], [2000, 2001], name="e0")
    assert bias(observed, pd.Series([83.0, 81.0, 0.0], [2001, 2000, 1999])) == 1.5


def test_by_keeps_ages_and_row_levels_apart():
    assert mafe(OBSERVED, PREDICTED, by="age").to_dict() == pytest.approx({0: 0.2, 1: 0.4, 5: 0.2})
    assert mafe(OBSERVED, PREDICTED, by="year").to_dict() == pytest.approx({2000: 0.15, 2001: 0.35})
    observed = pd.concat({"f": OBSERVED, "m": OBSERVED}, names=["sex", "year"])
    predicted = pd.concat({"m": PREDICTED * np.e, "f": PREDICTED}, names=["sex", "year"])
    table = bias(observed, predicted.swaplevel(), by=["age", "sex"])
    assert list(table.index) == [(age, sex) for age in (0, 1, 5) for sex in "fm"]
    np.testing.assert_allclose(table, [0.2, 1.2, -0.4, 0.6, -0.2, 0.8])


def test_cells_are_matched_by_label():
    predicted = PREDICTED.set_axis(["<1", "1-4", "5-8"], axis=1).iloc[::-1, [2, 0, 1]]
    predicted.index = pd.PeriodIndex(predicted.index.astype(str), freq="Y")
    pd.testing.assert_series_equal(isfe(OBSERVED[[5, 0, 1]], predicted), isfe(OBSERVED, PREDICTED))


@pytest.mark.parametrize("value", [0.0, -0.01])
def test_a_forecast_of_zero_is_not_left_out(value):
    predicted = PREDICTED.copy()
    predicted.loc[2000, 0] = value
    assert isfe(OBSERVED, predicted)[2000] == msfe(OBSERVED, predicted) == np.inf


@pytest.mark.parametrize(
    ("observed", "predicted", "options", "message"),
    [
        (OBSERVED, PREDICTED.iloc[:1], {}, "no row for 2001"),
        (OBSERVED, PREDICTED[[0, 1]], {}, "lacks 5"),
        (OBSERVED, PREDICTED.where(ERRORS != 0.3), {}, "missing at year 2001, age 0"),
        (OBSERVED, pd.concat([PREDICTED] * 2), {}, "duplicates of 2000"),
        (OBSERVED, pd.concat({"f": PREDICTED}), {}, "row labels of observed"),
        (OBSERVED, np.ones((2, 2)), {}, "shape of observed"),
        (np.log(PREDICTED), np.log(PREDICTED), {}, "pass log=False"),
        (OBSERVED, PREDICTED, {"by": "sex"}, "by must be one of 'year', 'age'"),
        (OBSERVED, PREDICTED, {"log": "no"}, "True or False"),
    ],
)
def test_bad_input_is_refused(observed, predicted, options, message):
    with pytest.raises(ValueError, match=message):
        msfe(observed, predicted, **options)


def test_sktime_metric_sums_over_groups_and_years():
    observed, predicted = (pd.concat({"a": t, "b": t}) for t in (OBSERVED, PREDICTED))
    assert IntegratedSquaredError()(observed, predicted) == pytest.approx(1.8)
    by_year = IntegratedSquaredError(by_index=True)(observed, predicted)
    assert by_year.to_dict() == pytest.approx({2000: 0.34, 2001: 1.46})
    weighted = IntegratedSquaredError()(OBSERVED, PREDICTED, sample_weight=[2, 0])
    assert weighted == pytest.approx(0.34)


def test_sktime_metric_keeps_ages_and_groups_apart_on_request():
    observed = pd.concat({"b": OBSERVED, "a": OBSERVED}).iloc[:, ::-1]
    predicted = pd.concat({"a": PREDICTED, "b": OBSERVED.fillna(1)})
    by_age = [4 * 0.04, 4 * 0.16, 0.01 + 0.09]

    def found(**options):
        return IntegratedSquaredError(**options)(observed, predicted)

    np.testing.assert_allclose(found(multioutput="raw_values"), by_age)
    assert found(multioutput=[0, 1, 2]) == pytest.approx(0.64 + 0.2)
    assert found(multilevel="raw_values")["isfe"].to_dict() == pytest.approx({"a": 0.9, "b": 0})
    both = {"multilevel": "raw_values", "multioutput": "raw_values"}
    np.testing.assert_allclose(found(**both).loc["a", [5, 1, 0]], by_age)
    np.testing.assert_allclose(found(**both, by_index=True).loc["a", 2001], [np.nan, 0.64, 0.09])
    for wrong in ({"multioutput": [1, 2]}, {"multioutput": "sum"}, {"multilevel": "sum"}):
        with pytest.raises(ValueError, match=f"{next(iter(wrong))} must"):
            found(**wrong)


def test_an_interval_needs_both_ends_at_every_age():
    bounds = pd.DataFrame({(60, 0.8, "lower"): [1], (60, 0.8, "upper"): 2, (61, 0.8, "lower"): 1})
    with pytest.raises(ValueError, match="does not at 61"):
        coverage(pd.DataFrame({60: [1], 61: 1}), bounds)


def test_interval_score_has_its_expected_value_and_is_least_at_the_true_quantiles():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    z = stats.norm.ppf(0.9)

    def bounds(half):
        return np.full(len(draws), -half), np.full(len(draws), half)

    narrow, true, wide = (interval_score(draws, bounds(z * k), coverage=0.8) for k in (0.9, 1, 1.1))
    assert true == pytest.approx(4 * stats.norm.pdf(z) / 0.2, rel=1e-4)
    assert true < min(narrow, wide)
    assert coverage(draws, bounds(z)) == pytest.approx(0.8)


def test_intervals_in_logs_use_the_cells_of_the_errors():
    bounds = PREDICTED * np.exp(-0.25), PREDICTED * np.exp(0.25)
    assert coverage(OBSERVED, bounds) == 0.5
    assert coverage(OBSERVED, bounds, log=False) == 0.4
    assert interval_score(OBSERVED, bounds, coverage=0.8) == pytest.approx(0.5 + 10 * 0.2 / 4)
    assert interval_score(OBSERVED, (0 * bounds[0], 0 * bounds[1]), coverage=0.8) == np.inf


def test_the_result_of_predict_interval_is_read():
    rates, exposure = load_denmark_mortality("male")
    model = LeeCarter().fit(rates.loc[:2005], exposure)
    both, observed = model.predict_interval(7, coverage=[0.8, 0.95]), rates.loc[2006:]
    pair = tuple(both.xs((0.95, side), axis=1, level=[1, 2]) for side in ("lower", "upper"))
    expected = pytest.approx(interval_score(observed, pair, coverage=0.95), rel=1e-14)
    assert interval_score(observed, both, coverage=0.95) == expected
    assert interval_score(observed, model.predict_interval(7, coverage=0.95)) == expected
    assert coverage(observed, both, coverage=0.8) < coverage(observed, pair)
    for bounds, options, message in [
        (both, {}, "pick one with coverage="),
        (both, {"coverage": 0.5}, "that of one of the prediction intervals"),
        (pair, {}, "nominal coverage"),
        (pair, {"coverage": 95}, "Write 80% as 0.8"),
        (pair[::-1], {"coverage": 0.95}, "in that order"),
    ]:
        with pytest.raises(ValueError, match=message):
            interval_score(observed, bounds, **options)
    with pytest.raises(TypeError, match="pair"):
        coverage(observed, pair[0])


def test_the_summary_of_paths_serves_as_bounds():
    rows = pd.MultiIndex.from_product([range(101), [2030, 2031]], names=["path", "year"])
    bounds = summarize_paths(pd.Series(np.repeat(np.arange(101.0), 2), rows), coverage=0.5)
    observed = pd.Series({2031: 80.0, 2030: 50.0})
    assert coverage(observed, bounds) == 0.5
    assert interval_score(observed, bounds, coverage=0.5) == 50 + 4 * 5 / 2
