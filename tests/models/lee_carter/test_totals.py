"""The index of a year that has a total of deaths or births, but no rates by age."""

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skdemog.datasets import load_denmark_mortality, load_norway
from skdemog.exceptions import DataWarning, InputError
from skdemog.models import BoothMaindonaldSmith, LeeCarter, LeeMiller, PoissonLeeCarter

BOTH = load_denmark_mortality()
RATES, EXPOSURE = (frame.loc["male"] for frame in BOTH)
DEATHS = (RATES * EXPOSURE).sum(axis=1)
LATE = DEATHS.loc[2011:]
MODELS = [
    LeeCarter(),
    LeeCarter(adjust="total_deaths"),
    LeeCarter(jump_off="observed", score_forecaster=NaiveForecaster("drift")),
    LeeMiller(sex="male"),
    BoothMaindonaldSmith(),
    PoissonLeeCarter(),
]


def fitted(model=None, last=2010):
    return (model or LeeCarter(adjust="total_deaths")).clone().fit(RATES.loc[:last], EXPOSURE)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_rates_of_those_years_give_their_totals_and_the_index_goes_on_from_there(model):
    before = fitted(model)
    after = fitted(model).update_from_totals(LATE, EXPOSURE)
    rates = after.predict([-2, -1, 0, 1])
    assert rates.index.tolist() == [2010, 2011, 2012, 2013]
    np.testing.assert_allclose((rates * EXPOSURE).sum(axis=1).loc[2011:2012], LATE, rtol=1e-8)
    pd.testing.assert_series_equal(after.loadings_, before.loadings_)
    np.testing.assert_allclose(after.index_.loc[:2010], before.index_, atol=1e-6)
    index = after.index_
    drift = (index[2012] - index.iloc[0]) / (2012 - index.index[0])
    np.testing.assert_allclose(np.log(rates.loc[2013] / rates.loc[2012]), drift * after.loadings_)
    pd.testing.assert_frame_equal(after.predict(1), rates.loc[[2013]])
    assert "2011-2012" in after.summary().split("Years with a total only")[1]


def test_a_total_tells_as_much_as_the_rates_where_the_index_is_matched_to_totals():
    alone = fitted().update_from_totals(LATE, EXPOSURE)
    by_age = fitted().update(RATES.loc[2011:], EXPOSURE, update_params=False)
    pd.testing.assert_series_equal(alone.index_, by_age.index_)


def test_it_recovers_a_known_index_before_between_and_after_the_fitted_years():
    years = pd.RangeIndex(1980, 2010)
    index = pd.Series(np.random.default_rng(0).normal(-1, 0.5, 30).cumsum(), years)
    change = pd.DataFrame(np.outer(index, np.linspace(0.02, 0.01, 60)), years, RATES.columns[40:])
    rates, exposure = np.exp(change) * RATES.loc[:, 40:].mean(), EXPOSURE.loc[:, 40:]
    hidden = [1980, 1981, 1995, 2009]
    model = LeeCarter().fit(rates.drop(hidden))
    model.update_from_totals((rates * exposure).sum(axis=1).loc[hidden[::-1]], exposure)
    whole = LeeCarter().fit(rates)
    np.testing.assert_allclose(model.index_.diff()[1:], whole.index_.diff()[1:], atol=1e-6)
    pd.testing.assert_frame_equal(model.predict(10), whole.predict(10))


def test_the_index_is_uncertain_from_the_last_total_and_each_age_from_its_last_rate():
    def width(model, ahead):
        ends = np.log(model.predict_interval([ahead]).iloc[0]).unstack()
        return (ends["upper"] - ends["lower"]).droplevel(1).loc[60:90]

    model = LeeCarter(jump_off="observed")
    stale, alone = fitted(model, 2007), fitted(model, 2007)
    alone.update_from_totals(DEATHS.loc[2008:], EXPOSURE)
    assert (width(alone, 1) < width(stale, 6)).all()
    assert width(alone, 1).mean() > width(stale, 1).mean()
    paths = np.log(alone.simulate([1], 4000, random_state=0)).loc[:, 60:90]
    np.testing.assert_allclose(paths.quantile(0.95) - paths.quantile(0.05), width(alone, 1), 0.08)


@pytest.mark.parametrize("refit", [True, False])
def test_totals_last_until_their_rates_arrive(refit):
    model = fitted().update_from_totals(LATE, EXPOSURE)
    model.update(RATES.loc[[2011]], EXPOSURE, update_params=refit)
    assert (model.predict([0]) * EXPOSURE).loc[2012].sum() == pytest.approx(DEATHS[2012])
    model.update(RATES.loc[[2012]], EXPOSURE, update_params=refit)
    assert "Years with a total only" not in model.summary()
    if refit:
        pd.testing.assert_frame_equal(model.predict(5), fitted(last=2012).predict(5))


def test_an_earlier_origin_does_not_see_a_later_total():
    updated, plain = fitted().update_from_totals(LATE, EXPOSURE), fitted()
    results = (model.update_predict(RATES.loc[2005:2010], X=EXPOSURE) for model in (updated, plain))
    pd.testing.assert_frame_equal(*results)


def test_a_total_can_be_revised():
    revised = fitted().update_from_totals(0.95 * LATE, EXPOSURE)
    revised.update_from_totals(LATE.loc[[2012]], EXPOSURE)
    once = fitted().update_from_totals(LATE * [0.95, 1], EXPOSURE)
    pd.testing.assert_frame_equal(revised.predict(5), once.predict(5))


def test_each_group_takes_its_own_totals():
    rates, exposure = BOTH
    early = rates.index.get_level_values("year") <= 2010
    totals = (rates * exposure).sum(axis=1)[~early].iloc[::-1]
    model = LeeCarter(adjust="total_deaths").fit(rates[early], exposure)
    model.update_from_totals(totals, exposure)
    men = fitted().update_from_totals(LATE, EXPOSURE)
    pd.testing.assert_frame_equal(model.predict(3).loc["male"], men.predict(3))
    pd.testing.assert_series_equal(model.forecasters_.loc["male"].iloc[0].index_, men.index_)


def test_covariates_come_with_the_exposure():
    X = EXPOSURE.assign(income=np.random.default_rng(0).normal(size=len(EXPOSURE)).cumsum())
    model = LeeCarter(covariates=["income"]).fit(RATES.loc[:2008], X.loc[:2008])
    model.update_from_totals(DEATHS.loc[2009:2010], X.loc[2009:2010])
    rates = model.predict([0, 2], X=X[["income"]])
    assert (rates * EXPOSURE).loc[2010].sum() == pytest.approx(DEATHS[2010])
    assert rates.loc[2012].notna().all()


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_births_set_the_total_fertility_rate_of_a_bounded_model(jump_off):
    rates, women = (frame.loc[:, 15:49] for frame in load_norway().fertility)
    births = (rates * women).sum(axis=1).loc[2018:2019]
    model = LeeCarter(kind="fertility", total_fertility_bounds=(0, 4), jump_off=jump_off)
    model.fit(rates.loc[:2017]).update_from_totals(births, women)
    found = model.predict([-1, 0])
    np.testing.assert_allclose((found * women.loc[2018:2019]).sum(axis=1), births)
    np.testing.assert_allclose(found.sum(axis=1), rates.loc[2018:2019].sum(axis=1), atol=0.02)
    assert model.simulate(2, 10, random_state=0).index.unique("year").tolist() == [2020, 2021]


def test_an_incomplete_year_gives_a_warning():
    with pytest.warns(DataWarning, match=r"total of 2012 is 0\.\d+ times .* part of the year"):
        fitted().update_from_totals(LATE * [1, 0.75], EXPOSURE)


@pytest.mark.parametrize(
    ("totals", "exposure", "message"),
    [
        (DEATHS.loc[2009:], EXPOSURE, "has the rates of 2009-2010"),
        (LATE, None, "unless its year has exposure"),
        (LATE, 0 * EXPOSURE, "unless its year has exposure"),
        (LATE, EXPOSURE.replace(EXPOSURE.loc[2012, 80], np.nan), "missing at year 2012, age 80"),
        (LATE, EXPOSURE.loc[:2011], "no row for 2012"),
        (LATE * [1, np.nan], EXPOSURE, "positive numbers .* got nan for 2012"),
        (LATE * [0, 1], EXPOSURE, "positive numbers .* for 2011"),
        (LATE.iloc[:0], EXPOSURE, "got none"),
        (LATE.iloc[[0, 0]], EXPOSURE, "totals must have one row for each year"),
        (LATE.tolist(), EXPOSURE, "must be a Series .* got list"),
        (RATES.loc[2011:], EXPOSURE, "For rates by age, call update"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_model_as_it_was(totals, exposure, message):
    model = fitted()
    with pytest.raises(InputError, match=message):
        model.update_from_totals(totals, exposure)
    pd.testing.assert_frame_equal(model.predict(2), fitted().predict(2))


def test_years_that_the_model_does_not_use_are_refused():
    with pytest.raises(InputError, match="2012, which exclude_years lists"):
        fitted(LeeCarter(exclude_years=[2012])).update_from_totals(LATE, EXPOSURE)
    with pytest.raises(InputError, match="leaves out the years before 1990"):
        model = LeeMiller(first_year=1990).fit(RATES.loc[1980:])
        model.update_from_totals(DEATHS.loc[:1979], EXPOSURE)
    with pytest.raises(InputError, match="time step of 5 years; got 2011, 2012"):
        LeeCarter().fit(RATES.loc[1975:2010:5]).update_from_totals(LATE, EXPOSURE)


def test_a_total_that_no_index_gives_is_an_error():
    rates, women = (frame.loc[:, 15:49] for frame in load_norway().fertility)
    model = LeeCarter(kind="fertility").fit(rates.loc[:2010])
    births = (rates * women).sum(axis=1).loc[[2022]]
    with pytest.raises(InputError, match=r"No value .* 2022\. .* total_fertility_bounds=\(0, 4\)"):
        model.update_from_totals(births, women)
