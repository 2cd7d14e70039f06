"""The global model where its data say little: few years, or a gap."""

import numpy as np
import pytest
from scipy.special import ndtr
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge

from skdemog.datasets import load_denmark_mortality, load_norway
from skdemog.exceptions import DataWarning
from skdemog.measures import life_expectancy, total_fertility_rate
from skdemog.models import GlobalForecaster

pytestmark = pytest.mark.filterwarnings("ignore::skdemog.exceptions.DataWarning")


def deciles(measure, model):
    return measure(model.simulate([20], 300, random_state=0)).quantile([0.1, 0.5, 0.9])


def widths(model, fh):
    bounds = model.predict_interval(fh, coverage=0.8).to_numpy()
    return np.log(bounds[:, 1::2] / bounds[:, ::2])


@pytest.mark.parametrize(
    "years", [range(1998, 2001), range(2010, 2013), range(2008, 2013), [1980, 2010, 2011]], ids=str
)
def test_a_few_years_give_credible_life_expectancies(years):
    rates, exposure = (table.loc[list(years)] for table in load_denmark_mortality(sex="male"))
    model = GlobalForecaster().fit(rates, exposure)
    lower, middle, upper = deciles(life_expectancy, model)
    assert middle == pytest.approx(life_expectancy(model.predict([20])).item(), abs=0.7)
    assert 2 < upper - lower < 9
    assert model.drift_.abs().max() < 0.04


@pytest.mark.parametrize("first", [1996, 1998])
def test_a_few_years_give_credible_total_fertility_rates(first):
    rates, exposure = load_norway().fertility
    model = GlobalForecaster(kind="fertility").fit(rates.loc[first:2000], exposure.loc[first:2000])
    lower, _, upper = deciles(total_fertility_rate, model)
    assert 0.7 < lower < total_fertility_rate(rates)[2020] < upper < 3.5


@pytest.mark.parametrize("n_years", [3, 5, 8])
def test_a_small_short_panel_has_intervals_that_hold_the_truth(walks, n_years):
    rates = walks(n_groups=4, n_years=n_years)
    model = GlobalForecaster(Ridge()).fit(rates, rates * 0 + 1e12)
    mean, spread = np.log(rates.query("year == 2019").to_numpy()) - 0.4, 0.02 * 20**0.5
    scores = np.log(model.predict_interval([20], coverage=0.8).to_numpy()) - mean.repeat(2, 1)
    assert np.mean(ndtr(scores[:, 1::2] / spread) - ndtr(scores[:, ::2] / spread)) > 0.7
    assert widths(model, [20]).max() < 4 * 2 * 1.28 * spread


@pytest.mark.parametrize(("n_years", "weight"), [(3, 1 / 13), (9, 7 / 13), (15, 1), (18, 1)])
def test_the_trend_is_believed_in_proportion_to_its_length(walks, n_years, weight):
    rates = walks(n_years=n_years, sizes=0) ** 2  # They fall by 4% a year.
    model = GlobalForecaster(DummyRegressor()).fit(rates, rates * 0 + 1e15)
    drift = -0.04 * weight - 0.015 * (1 - weight)
    np.testing.assert_allclose(model.drift_, drift, rtol=1e-3)
    change = np.log(model.predict([30]).to_numpy() / rates.query("year == 2019").to_numpy())
    np.testing.assert_allclose(change, 30 * drift, rtol=1e-3)
    assert ("Short history" in model.summary()) == (weight < 1)


@pytest.mark.filterwarnings("error:The history is too short")
def test_a_horizon_far_beyond_the_history_gets_a_warning(walks):
    model = GlobalForecaster(Ridge()).fit(walks(n_years=5))
    model.predict(6)
    for method in (model.predict, model.predict_interval, model.simulate):
        with pytest.warns(DataWarning, match="too short for a forecast 7 years .* than 3 years"):
            method(7)
    GlobalForecaster(Ridge()).fit(walks(n_years=22)).predict(100)


def test_the_summary_counts_one_year_in_the_singular(walks):
    summary = " ".join(GlobalForecaster().fit(walks(n_years=3).loc[0]).summary().split())
    assert "learnt up to 1 year, and" in summary
    assert "from 2018, up to 1 year ahead" in summary


def test_no_exposure_in_the_last_year_does_not_widen_the_intervals():
    rates, exposure = (table.iloc[-20:].copy() for table in load_denmark_mortality(sex="male"))
    model = GlobalForecaster(Ridge(), max_samples=2000)
    before = widths(model.fit(rates, exposure), [1, 10])[:, 50]
    rates.iloc[-1, 50], exposure.iloc[-1, 50] = np.nan, 0
    np.testing.assert_allclose(widths(model.fit(rates, exposure), [1, 10])[:, 50], before, rtol=0.1)
