"""The global model's point forecasts, and what it asks of a regressor."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sktime.forecasting.base import ForecastingHorizon

from skdemog.exceptions import InputError
from skdemog.measures import total_fertility_rate
from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import CombinedForecaster, GlobalForecaster, LeeCarter

pytestmark = pytest.mark.filterwarnings("ignore::skdemog.exceptions.DataWarning")
BEYOND_OWN_PAST = pytest.mark.filterwarnings("ignore:.*falls further than the data ever have")


def until(rates, year):
    return rates[rates.index.get_level_values("year") <= year]


def exact(rates):
    """An exposure at which chance plays no part."""
    return rates * 0 + 1e12


@pytest.mark.parametrize("step", [1, 5])
def test_a_steady_change_goes_on_beyond_the_horizons_of_training(walks, step):
    truth = walks(n_years=86, sizes=0).query(f"year % {step} == 4 % {step}")
    rates = until(truth, 1959)
    model = GlobalForecaster(Ridge()).fit(rates, exact(rates))
    np.testing.assert_allclose(model.drift_, -0.02, rtol=1e-3)
    assert model.longest_horizon_ == 20
    np.testing.assert_allclose(
        model.predict(list(range(step, 61, step))), truth.query("year > 1959"), rtol=2e-3
    )


@BEYOND_OWN_PAST
def test_a_late_transition_is_learnt_from_earlier_ones(transitions):
    """The last groups go from over 5 children to 2, no further than the first already has."""
    rates = until(transitions, 2013)
    model = GlobalForecaster(kind="fertility", max_samples=10_000).fit(rates)
    forecast = total_fertility_rate(model.predict([10, 20, 45])).loc[19:]
    truth = total_fertility_rate(transitions).loc[forecast.index]
    assert (forecast - truth).abs().max() < 0.3


def test_the_forecast_starts_from_the_underlying_rates_and_not_from_chance(walks):
    truth = walks(n_groups=20)
    exposure = 3 / truth
    rates = np.random.default_rng(0).poisson(3, truth.shape) / exposure
    assert (rates == 0).any(axis=None)
    for given in (exposure, None):
        start = GlobalForecaster(Ridge()).fit(rates, given).predict([0])
        errors = np.log(start / truth.loc[start.index]).to_numpy()
        assert errors.std() < 0.2  # One year's counts are off by 0.58.
        assert abs(errors.mean()) < 0.1


def test_neither_the_order_nor_the_names_of_the_groups_matter(walks):
    rates = walks()
    names = dict(enumerate(["male", "female", "z", "a", "total", "k"]))
    other = rates.rename(names, level="group").sample(frac=1, random_state=0)
    model = GlobalForecaster(HistGradientBoostingRegressor(max_iter=5), max_samples=500)
    first, second = model.clone().fit(rates), model.clone().fit(other)
    for method in ("predict", "predict_interval"):
        expected = getattr(first, method)(25).rename(names, level="group")
        found = getattr(second, method)(25).loc[expected.index]
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_horizons_forecast_does_not_depend_on_the_others_asked_for(walks):
    model = GlobalForecaster(Ridge()).fit(walks())
    near, far = model.predict([3]), model.predict([3, 47])
    pd.testing.assert_frame_equal(near, far.loc[near.index])
    pd.testing.assert_frame_equal(model.clone().fit(walks()).predict(60).loc[far.index], far)


def test_groups_keep_their_own_years(walks):
    rates = walks().query("not (group == 0 and year > 2005 or group == 1 and year < 2017)")
    model = GlobalForecaster(Ridge()).fit(rates, exact(rates))
    paths = model.simulate(2, 3, random_state=0)
    assert paths.loc[0, 0].index.tolist() == [2006, 2007]
    assert paths.loc[0, 1].index.tolist() == [2020, 2021]
    assert "the shortest group has 3" in model.summary()

    years = ForecastingHorizon([2000, 2018, 2021], is_relative=False)
    point = model.predict(years)
    np.testing.assert_allclose(point.loc[0, 2000], rates.loc[0, 2000], rtol=2e-3)
    np.testing.assert_allclose(point.loc[0, 2018], model.predict([13]).loc[0, 2018])
    assert point.loc[1, 2000].isna().all()
    mixed = model.predict(ForecastingHorizon([2018], is_relative=False))
    pd.testing.assert_frame_equal(mixed, point.loc[mixed.index])
    bounds = model.predict_interval(ForecastingHorizon([2021], is_relative=False)).to_numpy()
    widths = np.log(bounds[:, 1::2] / bounds[:, ::2]).mean(axis=1)
    assert widths[0] > 2 * widths[2]


def test_excluded_years_are_as_if_absent(walks):
    rates = walks()
    spoilt = rates.mul(np.where(rates.index.isin([2010, 2019], level="year"), 1.5, 1), axis=0)
    left_out = GlobalForecaster(Ridge(), exclude_years=[2010, 2019]).fit(spoilt)
    absent = GlobalForecaster(Ridge()).fit(rates.drop([2010, 2019], level="year"))
    pd.testing.assert_frame_equal(left_out.predict_interval([1]), absent.predict_interval([2]))


def test_an_update_may_keep_the_regressor(walks):
    rates = walks()
    model = GlobalForecaster(Ridge()).fit(until(rates, 2014), exact(rates))
    coefficients, _ = model.regressor_.coef_, model.predict_interval(30)
    model.update(rates.query("year > 2014") * 1.1, exact(rates), update_params=False)
    np.testing.assert_array_equal(model.regressor_.coef_, coefficients)
    np.testing.assert_allclose(model.predict([1]), 1.1 * rates.query("year == 2019"), rtol=0.06)


@pytest.mark.parametrize(
    "regressor",
    [
        MLPRegressor(hidden_layer_sizes=8, solver="lbfgs", alpha=100, tol=0.1),
        KNeighborsRegressor(20),
        make_pipeline(make_column_transformer(("passthrough", ["age", "change_5"])), Ridge()),
    ],
    ids=["network", "no sample weights", "pipeline"],
)
def test_any_regressor_serves_despite_gaps_and_zeros(walks, regressor):
    rates = walks().drop([2001, 2002], level="year")
    rates.iloc[::7, 0], rates.iloc[::5, 3] = 0, np.nan
    model = GlobalForecaster(regressor, max_samples=800).fit(rates)
    assert np.isfinite(model.predict_interval(50)).all(axis=None)
    assert model.n_samples_ == 800
    assert not hasattr(regressor, "n_features_in_")
    pd.testing.assert_frame_equal(model.predict(5), model.clone().fit(rates).predict(5))


def test_a_regressor_cannot_forecast_a_change_unlike_any_in_training(walks):
    rates = walks()
    wild = GlobalForecaster(DummyRegressor(strategy="constant", constant=1e6))
    ratios = wild.fit(rates).predict([1]).to_numpy() / rates.query("year == 2019").to_numpy()
    assert 1 < ratios.min() <= ratios.max() < 1.1


@pytest.mark.parametrize("n_ages", [1, 2, 6])
def test_three_years_of_one_series_are_enough(walks, n_ages):
    rates = walks().loc[0].iloc[-3:, :n_ages]
    model = GlobalForecaster().fit(rates)
    assert model.longest_horizon_ == 1
    np.testing.assert_allclose(model.predict([1]).iloc[0], rates.iloc[-1], rtol=0.1)
    assert np.isfinite(model.simulate(30, 5)).all(axis=None)


@BEYOND_OWN_PAST
def test_a_search_reaches_the_default_regressor(transitions):
    search = GridSearchCV(
        GlobalForecaster(kind="fertility", max_samples=2000),
        {"regressor__max_depth": [1, 4], "regressor__max_iter": [30]},
        cv=RollingOriginSplit(origins=[2005], horizon=10),
        scoring=isfe_scorer,
    ).fit(until(transitions, 2015))
    assert search.best_estimator_.regressor_.max_depth == 4


def test_a_backtest_fits_the_whole_panel_cut_at_the_origin(walks):
    rates, model = walks(), GlobalForecaster(Ridge())
    result = backtest(model, rates, cv=RollingOriginSplit(origins=[2014], horizon=5))
    expected = model.fit(until(rates, 2014)).predict(5)
    np.testing.assert_allclose(result.forecasts().predicted, expected.to_numpy().ravel())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regressor": Ridge}, r"Pass an instance: Ridge\(\)"),
        ({"regressor": LogisticRegression()}, "must be a scikit-learn regressor"),
        ({"regressor": LeeCarter()}, "must be a scikit-learn regressor"),
        ({"max_samples": 0.5}, "max_samples must be a whole number"),
        ({"random_state": "a"}, "random_state must be a whole number"),
    ],
)
def test_bad_options_are_refused(walks, options, message):
    with pytest.raises((TypeError, InputError), match=message):
        GlobalForecaster(**options).fit(walks())


def test_a_regressor_that_gives_nan_is_named(walks):
    model = GlobalForecaster(Ridge()).fit(walks())
    model.regressor_.intercept_ = np.nan
    with pytest.raises(InputError, match="regressor must predict finite numbers"):
        model.predict(1)


def test_data_with_no_change_to_learn_from_are_refused(walks):
    rates = walks().loc[0].iloc[-3:].mul([0, 0, 1], axis=0)
    with pytest.raises(InputError, match="no group has a positive rate before its last year"):
        GlobalForecaster().fit(rates)


@pytest.mark.filterwarnings("ignore:.*further than the data ever have")
def test_births_at_an_age_do_not_rise_without_end(transitions):
    rates = until(transitions, 1975).loc[20].copy()
    rates[45] *= np.exp(0.05 * np.arange(len(rates)))
    model = GlobalForecaster(DummyRegressor(), kind="fertility").fit(rates, exact(rates))
    near, far = model.predict([5, 100])[45] / rates[45].iloc[-1]
    assert near == pytest.approx(np.exp(0.25), rel=0.05)
    assert far == pytest.approx(2, rel=0.01)


def test_it_can_be_combined_with_a_model_of_one_population(walks):
    rates, members = walks(), [GlobalForecaster(Ridge()), LeeCarter()]
    combined = CombinedForecaster(members).fit(rates)
    first, second = (member.fit(rates).predict(5) for member in members)
    np.testing.assert_allclose(combined.predict(5), np.sqrt(first * second))
    assert np.isfinite(combined.simulate(5, 10)).all(axis=None)
