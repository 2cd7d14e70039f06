"""Each kind of mistake is named, and what only resembles one is not. Stray warnings fail a test."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from skdemog._data.panel import read_panel
from skdemog._data.plausibility import review_forecast
from skdemog.datasets import (
    load_australia_fertility,
    load_denmark_mortality,
    load_norway,
    load_usa_mortality,
)
from skdemog.exceptions import FitWarning, InputError, PlausibilityWarning
from skdemog.measures import life_expectancy, total_fertility_rate
from skdemog.models import (
    AutoForecaster,
    CalibratedForecaster,
    CombinedForecaster,
    LeeCarter,
    ProductRatio,
    RandomWalkByAge,
)
from skdemog.preprocessing import regroup_ages
from tests.support import french_males

MEN = load_denmark_mortality(sex="male")
NORWAY = load_norway()
DATA = {"deaths": MEN, "births": NORWAY.fertility}
each_kind = pytest.mark.parametrize("events", DATA)


def fit(rates, exposure=None, **options):
    return RandomWalkByAge(**options).fit(rates, exposure)


def the_warning(call, *arguments, category=PlausibilityWarning, **options):
    with pytest.warns(Warning) as caught:
        call(*arguments, **options)
    (warning,) = (one.message for one in caught if one.category is category)
    assert warning.remedies
    return warning


def scaled(table, row, factor):
    table = table.copy()
    table.iloc[row] *= factor
    return table


def retyped(table, old, new):
    return table.rename(index={old: new})


@each_kind
@pytest.mark.parametrize("has_exposure", [True, False])
@pytest.mark.parametrize(("row", "share"), [(-1, 0.75), (-1, 0.5), (-2, 0.75), (20, 0.5), (0, 0.4)])
def test_an_incomplete_year_is_named_and_the_remedy_ends_the_warning(
    events, has_exposure, row, share
):
    rates, exposure = DATA[events]
    data, year = (scaled(rates, row, share), exposure if has_exposure else None), rates.index[row]
    warning = the_warning(fit, *data)
    assert f"rates of {year} are about" in str(warning)
    assert f"{events} are probably incomplete" in str(warning)
    assert warning.remedies[0].options == {"exclude_years": [year]}
    fit(*data, **warning.remedies[0].options)


def test_the_remedy_keeps_the_years_already_excluded():
    rates = scaled(scaled(MEN.rates, -1, 0.4), -2, 0.7)
    warning = the_warning(fit, rates, MEN.exposure, exclude_years=[1980])
    assert warning.remedies[0].options == {"exclude_years": [1980, 2011, 2012]}


@each_kind
@pytest.mark.parametrize("has_exposure", [True, False])
@pytest.mark.parametrize("row", [-1, -2, 5])
def test_a_year_of_zeros_is_named(events, has_exposure, row):
    rates, exposure = DATA[events]
    warning = the_warning(fit, scaled(rates, row, 0), exposure if has_exposure else None)
    assert f"Every rate is zero in {rates.index[row]}" in str(warning)


@each_kind
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, e: (m, e / 1000), "probably in thousands"),
        (lambda m, e: (m, e * 12), "in months"),
        (lambda m, e: (m / 12, e * 12), "in months|wrong unit"),
        (lambda m, e: (m, m * e + 1e-3), "probably the number of"),
        (lambda m, e: (m / 1000, e), "unit"),
        (lambda m, e: (m / 100, None), "unit"),
        (lambda m, e: (m * 8, None), "wrong unit"),
        (lambda m, e: (m, scaled(e, -1, 1e-3)), "exposure goes from"),
        (lambda m, e: (scaled(m, -1, 1000), None), "unit probably changes"),
    ],
)
def test_a_wrong_unit_is_named(events, change, cause):
    warning = the_warning(fit, *change(*DATA[events]))
    assert pd.Series([str(warning)]).str.contains(cause).item()


def test_deaths_as_exposure_are_found_at_pension_ages_too():
    rates, exposure = (table.loc[:, 55:89] for table in MEN)
    assert "number of deaths" in str(the_warning(fit, rates, rates * exposure))


@pytest.mark.parametrize(("old", "new"), [(2009, 2090), (2009, 2019), (2012, 2021), (1990, 1890)])
def test_a_mistyped_year_is_named(old, new):
    warning = the_warning(fit, *(retyped(table, old, new) for table in MEN))
    assert f"The year {new} lies far" in str(warning)
    assert (f"lack {old}" in str(warning)) == (old != 2012)


@pytest.mark.parametrize("year", [20009, 209])
def test_a_year_outside_the_calendar_is_refused(year):
    with pytest.raises(InputError, match=f"year {year} lies far .* lack 2009"):
        fit(retyped(MEN.rates, 2009, year))


def test_years_to_come_are_taken_for_projections():
    this_year = date.today().year
    rates = MEN.rates.set_axis(MEN.rates.index + this_year - 2002)
    text = str(the_warning(fit, rates))
    assert f"{this_year + 1} to {this_year + 10}, in the future" in text
    fit(rates.set_axis(pd.period_range("2140-01", periods=len(rates), freq="M")))


@pytest.mark.parametrize(
    "years", [[1974, 1980, 1990, *range(2000, 2013)], [*range(1974, 2009), 2012]]
)
def test_uneven_years_are_no_mistake(years):
    fit(MEN.rates.loc[years], MEN.exposure)


@pytest.mark.parametrize(("ages", "cause"), [([1, 2], "suppressed"), ([98, 99], "end before")])
def test_ages_with_no_data_are_named(ages, cause):
    rates = MEN.rates.copy()
    rates[ages] = np.nan
    text = str(the_warning(fit, rates))
    assert f"any year at age {ages[0]}-{ages[1]}." in text
    assert cause in text


@pytest.mark.parametrize("label", [999, 998.0, "999", -1])
@pytest.mark.parametrize("use", [fit, life_expectancy])
def test_a_code_among_the_ages_is_named(label, use):
    with pytest.raises(InputError, match=f"{label}'? is not. .*unknown age"):
        use(MEN.rates.rename(columns={99: label}))


def test_a_group_with_no_values_is_named():
    rates = load_denmark_mortality().rates
    rates.loc["male"] = np.nan
    with pytest.raises(InputError, match="group male has no rate in any year"):
        fit(rates)


def test_infants_pooled_with_children_when_births_swing():
    rates, exposure = regroup_ages(*french_males(99), ages=range(0, 100, 5))
    assert "1920-1924" in str(the_warning(fit, rates.loc[1919:], exposure))
    assert "age 0 a group of its own" in str(the_warning(life_expectancy, rates.loc[1921]))
    life_expectancy(rates.loc[1921], age=5)
    life_expectancy(rates.loc[1960:])


def test_wars_and_pandemics_are_no_mistakes_in_any_last_year():
    rates, exposure = french_males(100)
    for year in [*range(1913, 1923), *range(1939, 1949)]:
        fit(rates.loc[:year], exposure)


def test_the_bundled_data_are_clean():
    usa = load_usa_mortality().rates
    for data in (NORWAY.mortality, load_australia_fertility(), [usa], [usa.drop(2022, level=1)]):
        fit(*data).predict(50)


@pytest.mark.parametrize("share", [0.01, 0.2])
def test_one_cause_of_death_can_be_forecast_but_has_no_life_expectancy(share):
    deaths = np.random.default_rng(0).binomial(
        (MEN.rates * MEN.exposure).round().astype(int), share
    )
    rates = deaths / MEN.exposure
    forecast = AutoForecaster().fit(rates, MEN.exposure).predict(10)
    assert "standardized_rate" in str(the_warning(life_expectancy, forecast / 2))


@pytest.mark.parametrize("people", [300, 3000, 50_000])
@pytest.mark.parametrize("seed", range(10))
def test_the_noise_of_a_small_population_is_no_mistake(people, seed, recwarn):
    exposure = MEN.exposure * people / MEN.exposure.sum(axis=1).mean()
    rates = np.random.default_rng(seed).poisson(MEN.rates * exposure) / exposure
    fit(rates, exposure)
    assert not [one for one in recwarn if one.category is PlausibilityWarning]


def test_total_fertility_in_the_wrong_unit():
    text = str(the_warning(total_fertility_rate, NORWAY.fertility.rates.loc[[2022]] / 10))
    assert "is 0.14 in 2022" in text


def test_one_call_gives_one_warning_for_all_groups_and_inner_fits():
    rates, exposure = load_denmark_mortality()
    rates.loc[(slice(None), 2012), :] *= 0.5
    members = [("a", LeeCarter()), ("b", RandomWalkByAge())]
    model = CalibratedForecaster(CombinedForecaster(members), n_origins=2)
    text = str(the_warning(model.fit, rates, exposure))
    assert text.startswith("In the group female: ")
    assert "The same applies to male." in text
    CalibratedForecaster(LeeCarter(exclude_years=[2012]), n_origins=2).fit(rates, exposure)


@pytest.mark.parametrize("update_params", [True, False])
def test_an_update_is_judged_beside_the_earlier_years(update_params):
    model = fit(MEN.rates.loc[:2011])
    warning = the_warning(model.update, MEN.rates.loc[[2012]] / 2, update_params=update_params)
    assert "rates of 2012" in str(warning)


def test_a_forecast_that_takes_the_pandemic_for_a_trend():
    rates = load_usa_mortality().rates
    model = ProductRatio().fit(rates)
    for ask in (model.predict, model.predict_interval, lambda fh: model.simulate(fh, 2)):
        warning = the_warning(ask, 50, category=FitWarning)
        assert "2072 rises further than the data ever have" in str(warning)
        assert "exclude_years=[2020, 2021, 2022]" in str(warning)
    ProductRatio(**warning.remedies[0].options).fit(rates).predict(50)


@pytest.mark.parametrize(
    ("factor", "text"),
    [(3, "rises .* from 1.41 in 2022 to 4.23"), (0.1, "falls"), (np.nan, "not a finite number")],
)
def test_any_forecast_beyond_experience_is_named(factor, text):
    rates = NORWAY.fertility.rates
    with pytest.warns(FitWarning, match=f"forecast for 2032 .*{text}"):
        review_forecast(read_panel(rates), [np.array([2032])], [factor * rates.to_numpy()[-1:]])
