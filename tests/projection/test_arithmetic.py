"""The cohort-component method and its inverse."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import brentq
from scipy.stats import binom

from skdemog._numerics.projection.kernel import load_kernel
from skdemog.exceptions import DataWarning
from skdemog.measures import life_table
from skdemog.projection import net_migration, project_population
from tests.projection.countries import (
    NORWAY,
    PEOPLE,
    RATES,
    by_period,
    by_year,
    five_year_norway,
    pooled,
    regions,
)
from tests.support import outside_file

DYING = NORWAY.mortality.rates.xs(2000, level="year")
BEARING = NORWAY.fertility.rates.loc[1967]


@pytest.fixture(scope="module")
def migrants():
    return net_migration(PEOPLE, **RATES)


@pytest.fixture(scope="module")
def replay(migrants):
    return project_population(PEOPLE, **RATES, migration=migrants, start=1967)


def test_the_observed_rates_return_every_later_population(replay, migrants):
    assert_frame_equal(replay.population, PEOPLE, rtol=1e-9, atol=0)
    assert_frame_equal(replay.migration, migrants, rtol=1e-9)


def test_the_flows_are_close_to_the_counts(replay, migrants):
    deaths = by_year(NORWAY.mortality.rates * NORWAY.mortality.exposure).loc[:2022]
    births = NORWAY.births.groupby("year").sum().loc[:2022]
    identity = by_year(PEOPLE).diff().shift(-1).loc[:2022] - births + deaths
    assert (by_year(migrants) - identity).abs().mean() < 100
    assert_allclose(by_year(replay.deaths), deaths, rtol=0.003)
    born = by_year(NORWAY.fertility.rates * NORWAY.fertility.exposure)
    assert_allclose(replay.births.groupby("year").sum(), born, rtol=0.01)


def test_migration_by_age_is_close_to_demographys(migrants):
    cells = pd.read_csv(outside_file("reference/demography_netmigration_norway.csv.gz"))
    theirs = cells.pivot(index=["sex", "year"], columns="age_at_end", values="net_migration")
    gaps = np.abs(migrants.to_numpy() - theirs.to_numpy())
    assert gaps.mean() < 1 < 80 < theirs.abs().mean(axis=None)
    assert gaps[:, 2:70].max() < 1


def test_constant_rates_lead_to_lotkas_stable_population():
    lived = {sex: life_table(DYING.loc[sex], sex=sex, radix=1)["Lx"] for sex in DYING.index}
    daughters = (lived["female"][BEARING.index] * BEARING / 2.05).to_numpy()
    ages = BEARING.index.to_numpy() + 0.5
    growth = brentq(lambda r: daughters @ np.exp(-r * ages) - 1, -0.1, 0.1)
    people = project_population(PEOPLE, DYING, BEARING, horizon=700).population
    assert np.log(by_year(people)).diff().iloc[-1] == pytest.approx(growth, abs=2e-6)
    last = people.xs(2723, level="year")
    for sex, born in (("female", 1), ("male", 1.05)):
        stable = born * lived[sex].to_numpy() * np.exp(-growth * np.arange(101))
        found = last.loc[sex] / last.loc["female", 0] * lived["female"].iloc[0]
        assert_allclose(found[:100], stable[:100], rtol=2e-4)


def random_case(seed):
    """Few people or many, rates up to 3, emigration that can empty a cohort, and paths."""
    rng = np.random.default_rng(seed)
    step, size = rng.choice([1, 5]), rng.choice([2, 50, 1e6])
    ages, years = list(range(0, rng.choice([65, 90]), step)), range(2000, 2000 + 4 * step, step)
    groups = [["b", "a"], ["male", "female"]]

    def frame(draw, levels, names, columns=ages):
        rows = pd.MultiIndex.from_product(levels, names=names)
        return pd.DataFrame(draw((len(rows), len(columns))), rows, columns)

    names = ["path", "region", "sex", "year"]
    people = frame(lambda n: rng.poisson(size * rng.random(n)), [*groups, [2000]], names[1:])
    mortality = frame(
        lambda n: 3 * rng.random(n) ** 12 * (rng.random(n) > 0.1), [range(3), *groups, years], names
    )
    fertility = frame(lambda n: rng.random(n) / 5, [years], ["year"], range(15, 50, 5))
    moving = frame(lambda n: rng.normal(0, size / 3, n), [range(3), *groups, years], names)
    return people, mortality, fertility, moving


@pytest.mark.filterwarnings("ignore:Net migration is over a tenth")
@pytest.mark.filterwarnings("ignore:.*counts as open")
@pytest.mark.parametrize("chance", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_every_cohort_balances_and_nobody_is_negative(seed, chance):
    people, mortality, fertility, moving = random_case(seed)
    result = project_population(
        people, mortality, fertility, moving, observation_noise=chance, random_state=seed
    )
    counts, deaths, moved = (
        table.to_numpy().reshape(12, -1, people.shape[1])
        for table in (result.population, result.deaths, result.migration)
    )
    start = np.concatenate([result.births.to_numpy().reshape(12, -1, 1), counts[:, :-1, :-1]], 2)
    start[..., -1] += counts[:, :-1, -1]
    assert_allclose(start - deaths + moved, counts[:, 1:], atol=1e-9 * counts.max())
    assert min(counts.min(), deaths.min(), result.births.min()) >= 0
    is_changed = moved != moving.to_numpy().reshape(moved.shape)
    assert is_changed.any()
    if not chance:
        assert counts[:, 1:][is_changed].max() < 1e-6
        found = net_migration(result.population.loc[1], mortality.loc[1], fertility)
        assert_allclose(found, result.migration.loc[1], atol=1e-9 * counts.max())


def test_five_year_steps_agree_with_single_years(replay):
    people, rates = five_year_norway()
    moved = net_migration(people, **rates)
    again = project_population(people, **rates, migration=moved, start=1970)
    assert_frame_equal(again.population, people, rtol=1e-9)
    assert_allclose(by_year(again.deaths), by_year(by_period(replay.deaths)), rtol=0.015)
    assert_allclose(by_year(moved), by_year(by_period(replay.migration)), atol=3500)


def test_yearly_rates_are_averaged_over_a_five_year_step():
    people, rates = five_year_norway()
    yearly = pooled(NORWAY.mortality, list(people.columns), periods=False)[0]
    found, wanted = (
        project_population(people, dying, rates["fertility"], start=1970).population
        for dying in (yearly, by_period(yearly) / 5)
    )
    assert_frame_equal(found, wanted)


@pytest.mark.filterwarnings("ignore:.*counts as open")
def test_the_open_group_dies_at_its_own_rate_whatever_its_size():
    rows = pd.MultiIndex.from_product([["female", "male"], [2000]], names=["sex", "year"])
    people = pd.DataFrame(0.0, rows, range(66))
    people.loc["female", 65] = people.loc["male", 64] = 1000.0
    dying = pd.DataFrame(0.0, pd.Index(["female", "male"], name="sex"), range(66))
    dying[65] = 0.2
    result = project_population(people, dying, BEARING, horizon=3).population[65]
    assert_allclose(result["female"], 1000 * np.exp(-0.2 * np.arange(4)))
    assert result["male", 2001] == pytest.approx(1000 * -np.expm1(-0.2) / 0.2)


def test_births_are_split_by_the_sex_ratio():
    births = project_population(PEOPLE, DYING, BEARING, horizon=1, sex_ratio=1.2).births
    assert births["male", 2023] / births["female", 2023] == pytest.approx(1.2)


def test_chance_is_binomial_for_deaths_and_poisson_for_births():
    dying = pd.concat(dict.fromkeys(range(4000), DYING), names=["path"])
    mean = project_population(PEOPLE, DYING, BEARING, horizon=1)
    drawn = project_population(
        PEOPLE, dying, BEARING, horizon=1, observation_noise=True, random_state=0
    )
    deaths, expected = drawn.deaths.xs("male", level="sex"), mean.deaths.loc["male", 2023]
    for age in (20, 80, 99):
        risk = expected[age] / PEOPLE.loc[("male", 2023), age - 1]
        assert deaths[age].mean() == pytest.approx(expected[age], rel=0.015)
        assert deaths[age].var() == pytest.approx(expected[age] * (1 - risk), rel=0.08)
    assert drawn.births.xs("male", level="sex").var() == pytest.approx(
        mean.births.iloc[1], rel=0.08
    )


@pytest.mark.parametrize(("people", "ratio"), [(7, 0.6), (30, 0.1), (1e5, 0.99995), (3, 0), (3, 1)])
def test_few_deaths_are_exactly_binomial(people, ratio):
    levels = (np.arange(1000) + 0.5) / 1000
    deaths = levels.copy()
    load_kernel().draw_deaths(np.full(1000, people + 0.25), np.full(1000, float(ratio)), deaths)
    assert_allclose(
        np.sort(deaths) - (1 - ratio) / 4, binom.ppf(levels, people, 1 - ratio), atol=1e-9
    )


def test_labels_are_matched_in_any_order_and_wording(migrants, replay):
    def shuffled(frame):
        return frame.sample(frac=1, random_state=0).rename(columns=str).sort_index(axis=1)

    dying = NORWAY.mortality.rates.rename(index={"female": "F", "male": "men"})
    found = project_population(
        shuffled(PEOPLE), shuffled(dying), NORWAY.fertility, shuffled(migrants), start=1967
    )
    assert_frame_equal(found.population.loc[shuffled(PEOPLE).index], shuffled(PEOPLE))


def test_regions_are_projected_apart_and_may_share_rates():
    both = project_population(regions(PEOPLE, 0.25), DYING, BEARING, horizon=5).population
    alone = project_population(PEOPLE, DYING, BEARING, horizon=5).population
    assert_frame_equal(both, regions(alone, 0.25))
    own = project_population(regions(PEOPLE), DYING, regions(NORWAY.fertility.rates, 0), start=2020)
    assert own.births["north"].max() == 0 < own.births["south"].min()


def test_emigrants_who_are_not_there_are_reported(migrants):
    with pytest.warns(DataWarning, match="2022, net emigration exceeds the people"):
        result = project_population(PEOPLE, **RATES, migration=-1e3 * migrants, start=2022)
    assert result.population.min(axis=None) == 0
