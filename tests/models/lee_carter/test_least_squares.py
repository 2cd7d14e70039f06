import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri
from sktime.forecasting.trend import TrendForecaster

from skdemog.datasets import load_australia_fertility, load_denmark_mortality, load_usa_mortality
from skdemog.decomposition import FunctionalPCA
from skdemog.exceptions import DataWarning, FitWarning
from skdemog.measures import life_expectancy, total_fertility_rate
from skdemog.models import BoothMaindonaldSmith, FunctionalForecaster, LeeCarter, LeeMiller
from skdemog.timeseries import RandomWalk
from tests.support import reference

R = reference("lee_carter")
ADULTS = tuple(frame.loc[:, 20:] for frame in load_denmark_mortality(sex="total"))
MALES = load_denmark_mortality(sex="male")
BIRTHS = load_australia_fertility().rates


def side(bounds, name):
    return bounds.xs(name, axis=1, level=2).droplevel(1, axis=1)


@pytest.mark.parametrize("adjust", R["fits"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_agrees_with_r(adjust, jump_off):
    expected = R["fits"][adjust]
    model = LeeCarter(adjust=adjust, jump_off=jump_off).fit(*ADULTS)
    assert_allclose(model.mean_, expected["ax"], atol=1e-7)
    assert_allclose(model.loadings_, expected["bx"], atol=1e-9)
    assert_allclose(model.index_, expected["kt"], atol=1e-4)
    assert_allclose(model.predict(20).loc[2032], expected[f"rates_2032_from_{jump_off}"], rtol=1e-4)


def test_booth_maindonald_smith_starts_where_r_does():
    model = BoothMaindonaldSmith().fit(*ADULTS)
    assert model.first_year_ == R["bms_first_year"]
    plain = LeeCarter(adjust="deaths_by_age").fit(ADULTS[0].loc[model.first_year_ :], ADULTS[1])
    assert_allclose(model.predict(10), plain.predict(10))
    assert "Years left out    1974-1991" in model.summary()


def test_booth_maindonald_smith_finds_a_bend():
    years, rng = np.arange(1950, 2011), np.random.default_rng(0)
    index = -0.03 * np.maximum(years - 1975, 0)
    rates = np.exp(np.linspace(-7, -2, 30) + np.outer(index, np.linspace(1.5, 0.5, 30)))
    rates = pd.DataFrame(rng.poisson(rates * 1e6) / 1e6, years, range(60, 90))
    assert BoothMaindonaldSmith().fit(rates, rates * 0 + 1e6).first_year_ >= 1975
    assert BoothMaindonaldSmith(min_period=35).fit(rates, rates * 0 + 1e6).first_year_ == 1975
    assert BoothMaindonaldSmith(min_period=99).fit(rates, rates * 0 + 1e6).first_year_ == 1950


def test_an_update_that_keeps_the_parameters_keeps_the_period():
    rates, exposure = ADULTS
    model = BoothMaindonaldSmith().fit(rates.loc[:2000], exposure)
    start = model.first_year_
    model.update(rates.loc[2001:], exposure, update_params=False)
    assert list(model.index_.index) == list(range(start, 2013))
    assert model.update(rates.loc[2012:], exposure).first_year_ == R["bms_first_year"] != start


def test_equals_the_functional_model_with_one_component():
    functional = FunctionalForecaster(decomposer=FunctionalPCA(1), score_forecaster=RandomWalk())
    ours, theirs = LeeCarter().fit(*MALES), functional.fit(*MALES)
    assert_allclose(ours.predict(30), theirs.predict(30), rtol=1e-10)
    assert_allclose(ours.predict_interval(30), theirs.predict_interval(30), rtol=1e-10)


def test_total_deaths_are_matched_over_the_known_cells():
    rates, exposure = MALES.rates.copy(), MALES.exposure
    rates.loc[1990, 70:80] = np.nan
    fitted = rates - LeeCarter(adjust="total_deaths").fit(rates, exposure).predict_residuals()
    assert_allclose((fitted * exposure).sum(axis=1), (rates * exposure).sum(axis=1), rtol=1e-9)


def test_life_expectancy_is_matched_with_the_sex_of_the_rows():
    rates = load_denmark_mortality().rates
    fitted = rates - LeeCarter(adjust="life_expectancy").fit(rates).predict_residuals()
    assert_allclose(life_expectancy(fitted), life_expectancy(rates), rtol=1e-9)


def test_lee_miller_is_its_three_changes():
    rates = load_usa_mortality(sex="male").rates
    plain = LeeCarter(adjust="life_expectancy", jump_off="observed", sex="male")
    assert_allclose(
        LeeMiller(sex="men").fit(rates).predict(5), plain.fit(rates.loc[1950:]).predict(5)
    )
    assert LeeMiller().fit(rates.loc[:1951]).first_year_ == 1933


def test_a_year_that_no_index_matches_is_reported():
    index = np.linspace(-1, 1, 11)
    rates = pd.DataFrame(0.01 * np.exp(np.outer(index, [1, -0.9])), range(2000, 2011), [60, 61])
    rates.loc[2005] *= 0.8  # Fewer deaths than any index gives.
    with pytest.warns(FitWarning, match="matches the data of .*2005"):
        model = LeeCarter(adjust="total_deaths").fit(rates, rates * 0 + 1e4)
    assert model.unmatched_years_ == [2005]
    assert model.index_[2005] == pytest.approx(LeeCarter().fit(rates).index_[2005])
    assert "Index not matched  2005" in model.summary()


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_fitted_and_forecast_index_are_on_one_scale(jump_off):
    model = LeeCarter(adjust="total_deaths", jump_off=jump_off).fit(*ADULTS)
    k = model.index_
    expected = [k[2011], k[2012], k[2012] + 10 * (k[2012] - k[1974]) / 38]
    assert_allclose(model.predict_index([-1, 0, 10]), expected)


def test_index_of_a_panel():
    index = LeeCarter().fit(*load_denmark_mortality()).predict_index(3)
    assert_allclose(index.loc["male"], LeeCarter().fit(*MALES).predict_index(3))


def test_bounds_add_the_error_of_the_drift():
    def variance(model):
        bounds = np.log(model.fit(*ADULTS).predict_interval([30], coverage=0.8))
        return ((side(bounds, "upper") - side(bounds, "lower")).iloc[0] / 2 / ndtri(0.9)) ** 2

    model = LeeCarter()
    known = LeeCarter(score_forecaster=RandomWalk(drift_uncertainty=False))
    extra = variance(model) - variance(known)
    assert_allclose(extra, model.loadings_**2 * 30**2 * model.index_.diff().var() / 38, rtol=1e-8)


def test_any_forecaster_can_take_the_index():
    model = LeeCarter(score_forecaster=TrendForecaster()).fit(*ADULTS)
    line = np.polyfit(model.index_.index, model.index_, 1)
    assert_allclose(model.predict_index(5), np.polyval(line, range(2013, 2018)))


def test_update_keeps_the_parameters_and_moves_the_start():
    rates, exposure = ADULTS
    model = LeeCarter(jump_off="observed").fit(rates.loc[:2005], exposure)
    yearly = model.loadings_ * model.score_forecaster_.drift_
    model.update(rates.loc[2006:], exposure, update_params=False)
    assert_allclose(model.predict(3).loc[2015], rates.loc[2012] * np.exp(3 * yearly))


def test_observed_jump_off_covers_when_residuals_wander():
    rng, held = np.random.default_rng(1), []
    for _ in range(12):
        walks = rng.normal(0, 0.01, (60, 40)).cumsum(axis=0) + rng.normal(0, 0.03, (60, 40))
        logs = -5 + rng.normal(-0.02, 0.01, (60, 1)).cumsum(axis=0) + walks
        rates = pd.DataFrame(np.exp(logs), range(1950, 2010), range(40, 80))
        bounds = LeeCarter(jump_off="observed").fit(rates[:50]).predict_interval(10, coverage=0.8)
        held.append((side(bounds, "lower") < rates[50:]) & (rates[50:] < side(bounds, "upper")))
    assert np.mean(held) == pytest.approx(0.8, abs=0.06)


def test_bounds_on_total_fertility_hold_on_every_path():
    model = LeeCarter(kind="fertility", total_fertility_bounds=(1, 4)).fit(BIRTHS)
    totals = total_fertility_rate(model.simulate(80, 300, random_state=0))
    assert 1 < totals.min() < totals.max() < 4
    logit = np.log((total_fertility_rate(BIRTHS) - 1) / (4 - total_fertility_rate(BIRTHS)))
    expected = 1 + 3 / (1 + np.exp(-logit[2021] - 50 * (logit[2021] - logit[1950]) / 71))
    forecast = model.predict([50])
    assert total_fertility_rate(forecast).iloc[0] == pytest.approx(expected)
    ratio = forecast / LeeCarter().fit(BIRTHS).predict([50])
    assert_allclose(ratio, ratio.iloc[0, 0])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LeeCarter(adjust="dt"), "adjust must be one of"),
        (LeeCarter(adjust="total_deaths"), "needs exposure, to match its index to total deaths"),
        (BoothMaindonaldSmith(), "BoothMaindonaldSmith needs exposure"),
        (LeeCarter(adjust="life_expectancy", kind="fertility"), "is for mortality"),
        (LeeCarter(total_fertility_bounds=(0, 4)), "is for fertility.*kind='fertility'"),
        (LeeCarter(kind="fertility", total_fertility_bounds=4), "must be a pair"),
        (LeeCarter(kind="fertility", total_fertility_bounds=(4, 0)), "The upper limit in"),
        (LeeCarter(kind="fertility", total_fertility_bounds=(0, 3)), "Widen .* exclude 1950"),
        (LeeMiller(sex="x"), "sex must be"),
        (LeeMiller(first_year="1950"), "first_year must be a whole number"),
    ],
)
def test_errors(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(BIRTHS)


@pytest.mark.filterwarnings("ignore::skdemog.exceptions.FitWarning")
def test_matching_births_to_life_expectancy_warns():
    with pytest.warns(DataWarning, match="look like fertility, but the index is matched to life"):
        LeeMiller().fit(BIRTHS)
