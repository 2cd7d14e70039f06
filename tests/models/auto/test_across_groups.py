"""What AutoForecaster learns from a panel, and what it must not."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skdemog.datasets import load_denmark_mortality
from skdemog.measures import life_expectancy
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import AutoForecaster
from skdemog.preprocessing import regroup_ages

pytestmark = pytest.mark.filterwarnings("ignore::skdemog.exceptions.PlausibilityWarning")

RATES, EXPOSURE = regroup_ages(*load_denmark_mortality(), ages=[0, 1, *range(5, 100, 5)])
CURVE = RATES.loc["male"].iloc[-5:].mean()
YEARS = np.arange(1970, 2020)


def panel_of(changes):
    """Groups by years of log changes from one curve, as rates with a vast exposure."""
    frames = {
        i: pd.DataFrame(np.outer(np.exp(own), CURVE), YEARS, CURVE.index)
        for i, own in enumerate(changes)
    }
    rates = pd.concat(frames, names=["region", "year"])
    return rates, rates * 0 + 1e7


def walks(count, shared, step=0.02, seed=0):
    """Random walks with the usual drift, whose steps have the correlation ``shared``."""
    common, *own = np.random.default_rng(seed).normal(0, step, (count + 1, len(YEARS)))
    steps = np.sqrt(shared) * common + np.sqrt(1 - shared) * np.array(own)
    return np.cumsum(steps, axis=1) - 0.015 * (YEARS - 2010)


def correlations(model, **options):
    paths = model.simulate([10], 1000, random_state=0, observation_noise=False, **options)
    return np.log(paths).mean(axis=1).droplevel("year").unstack().corr().to_numpy()


def between(matrix):
    return matrix[np.triu_indices(len(matrix), 1)].mean()


@pytest.fixture(scope="module")
def sexes():
    return AutoForecaster().fit(RATES, EXPOSURE)


def test_local_pooling_is_each_group_alone(sexes):
    local = AutoForecaster(pooling="local").fit(RATES, EXPOSURE)
    alone = AutoForecaster().fit(RATES.loc["male"], EXPOSURE.loc["male"])
    pd.testing.assert_frame_equal(local.predict_interval(9).loc["male"], alone.predict_interval(9))
    assert not np.allclose(sexes.predict(9), local.predict(9), rtol=1e-4)
    assert abs(between(correlations(local))) < 0.08


def test_each_groups_own_model_has_what_was_learnt_together(sexes):
    member = sexes.forecasters_.loc["male"].iloc[0]
    pd.testing.assert_frame_equal(member.predict_interval(9), sexes.predict_interval(9).loc["male"])
    first, second = np.log(member.predict(2)).to_numpy()
    np.testing.assert_allclose(member.trend_, second - first, atol=1e-12)
    assert "Similar groups learnt from  1" in member.summary()


def test_order_and_names_do_not_matter():
    rates, exposure = panel_of(walks(5, 0.5))
    names = dict(enumerate(["male", "z", "female", "a", "total"]))
    turned = [frame.rename(names, level="region").iloc[::-1] for frame in (rates, exposure)]
    first, second = (AutoForecaster().fit(*data) for data in ((rates, exposure), turned))
    expected = first.predict_interval(15).rename(names, level="region")
    np.testing.assert_allclose(second.predict_interval(15).loc[expected.index], expected, rtol=1e-9)
    order = np.argsort(list(names.values()))
    np.testing.assert_allclose(
        correlations(second), correlations(first)[np.ix_(order, order)], atol=0.1
    )


def test_unrelated_groups_change_nothing(sexes):
    men = RATES.loc["male"]
    rising = 1e-5 * np.exp(0.08 * (men.index.to_numpy() - 1974))[:, None] + 0 * men
    others = {
        "cause": rising,
        "long ago": 9 * men.clip(upper=0.1) * men.sample(frac=1, random_state=0).to_numpy() / men,
    }
    rates = pd.concat([RATES, pd.concat(others, names=["sex"])])
    exposure = pd.concat(
        [EXPOSURE, pd.concat(dict.fromkeys(others, EXPOSURE.loc["male"]), names=["sex"])]
    )
    mixed = AutoForecaster().fit(rates, exposure).predict_interval(20)
    np.testing.assert_allclose(mixed.loc[["female", "male"]], sexes.predict_interval(20), rtol=1e-9)


def test_a_group_learns_nothing_from_years_after_its_own():
    years = RATES.index.get_level_values("year")
    kept = (years <= 2000) | (RATES.index.get_level_values("sex") == "female")
    ragged, cut = (AutoForecaster().fit(RATES[rows], EXPOSURE) for rows in (kept, years <= 2000))
    pd.testing.assert_frame_equal(
        *(model.predict_interval(12).loc["male"] for model in (ragged, cut))
    )
    assert ragged.predict(1).index.tolist() == [("female", 2013), ("male", 2001)]


def test_a_group_that_ended_long_ago_is_still_forecast():
    rates, exposure = panel_of(walks(2, 0.5))
    old = rates.index.get_level_values("region") == 0
    index = [
        (region, year - 200 * early) for (region, year), early in zip(rates.index, old, strict=True)
    ]
    rates, exposure = (
        frame.set_axis(pd.MultiIndex.from_tuples(index)) for frame in (rates, exposure)
    )
    model, alone = (
        AutoForecaster().fit(r, e) for r, e in ((rates, exposure), (rates.loc[0], exposure.loc[0]))
    )
    np.testing.assert_allclose(model.predict_interval(5).loc[0], alone.predict_interval(5))
    assert np.isfinite(model.simulate(5, 10, random_state=0)).all(axis=None)


@pytest.mark.parametrize("count", [2, 110])
@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_paths_have_the_correlation_of_the_data(count, shared):
    seeds = range(6 if count == 2 else 1)
    models = (AutoForecaster().fit(*panel_of(walks(count, shared, 0.03, seed))) for seed in seeds)
    assert np.mean([between(correlations(m)) for m in models]) == pytest.approx(shared, abs=0.2)


def test_groups_are_tied_to_their_own_kin_and_not_to_all():
    families = np.concatenate([walks(3, 0.95, 0.04, seed) for seed in range(8)])
    found = correlations(AutoForecaster().fit(*panel_of(families)))
    kin = np.kron(np.eye(8), np.ones((3, 3))) > 0
    assert found[kin & ~np.eye(24, dtype=bool)].mean() > 0.8
    assert abs(found[~kin].mean()) < 0.15


@pytest.mark.parametrize("innovations", ["normal", "bootstrap"])
def test_joint_paths_keep_each_groups_interval(sexes, innovations):
    paths = sexes.simulate([1, 20], 3000, random_state=0, innovations=innovations)
    ends = sexes.predict_interval([1, 20], coverage=0.8).to_numpy()
    drawn = paths.to_numpy().reshape(3000, 4, -1)
    inside = (ends[:, ::2] < drawn) & (drawn < ends[:, 1::2])
    np.testing.assert_allclose(inside.mean(axis=(0, 2)), 0.8, atol=0.03)
    expectancy = life_expectancy(paths).xs(2032, level="year").unstack()
    assert expectancy.corr().iloc[0, 1] > 0.4


def test_a_short_series_takes_its_volatility_from_its_peers():
    widths = []
    for step in (0.01, 0.06):
        rates, exposure = panel_of(walks(12, 0.9, step))
        rates = rates.iloc[len(YEARS) - 4 :]  # The first region keeps four years.
        ends = AutoForecaster().fit(rates, exposure).predict_interval([10]).loc[0].to_numpy()
        widths.append(np.log(ends[:, 1::2] / ends[:, ::2]).mean())
    assert widths[1] > 1.7 * widths[0]


def test_regions_that_keep_returning_to_each_other_are_forecast_better_together():
    rng, apart = np.random.default_rng(0), np.zeros((40, len(YEARS)))
    for year in range(1, len(YEARS)):
        apart[:, year] = 0.75 * apart[:, year - 1] + rng.normal(0, 0.04, len(apart))
    rates, exposure = panel_of(apart + walks(1, 0, 0.01))
    known, errors = rates.index.get_level_values("year") <= 2009, {}
    for pooling in ("global", "local"):
        forecast = AutoForecaster(pooling=pooling).fit(rates[known], exposure).predict(10)
        misses = np.log(forecast / rates[~known])
        errors[pooling] = ((misses - misses.groupby("year").transform("mean")) ** 2).mean(axis=None)
    assert errors["global"] < 0.85 * errors["local"]


def test_a_backtest_hands_it_the_panel_cut_at_the_origin():
    cv = RollingOriginSplit(origins=[2002], horizon=5)
    found = backtest(AutoForecaster(), RATES, EXPOSURE, cv=cv).forecasts()
    known = RATES.index.get_level_values("year") <= 2002
    expected = AutoForecaster().fit(RATES[known], EXPOSURE).predict(5)
    np.testing.assert_allclose(found["predicted"], expected.to_numpy().ravel())


def test_the_ties_survive_a_pickle_and_an_update(sexes):
    expected = sexes.simulate(3, 20, random_state=0)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(sexes)).simulate(3, 20, random_state=0), expected
    )
    early = RATES.index.get_level_values("year") <= 2009
    model = AutoForecaster().fit(RATES[early], EXPOSURE)
    model.update(RATES[~early], EXPOSURE[~early], update_params=False)
    assert between(correlations(model)) == pytest.approx(between(correlations(sexes)), abs=0.15)


@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
def test_workers_give_the_same_result(sexes, backend):
    config = {
        "backend:parallel": backend,
        "backend:parallel:params": {} if backend == "dask" else {"n_jobs": 2},
    }
    model = AutoForecaster().set_config(**config).fit(RATES, EXPOSURE)
    np.testing.assert_allclose(
        *(m.simulate(3, 20, random_state=0) for m in (model, sexes)), rtol=1e-6
    )


def test_another_pooling_is_refused():
    with pytest.raises(ValueError, match="pooling must be"):
        AutoForecaster(pooling="panel").fit(RATES)


def test_small_regions_add_up_to_about_what_their_sum_gives():
    exposure = pd.concat(dict.fromkeys(range(60), EXPOSURE.loc["male"] / 150), names=["region"])
    deaths = np.random.default_rng(0).poisson(exposure * np.tile(RATES.loc["male"], (60, 1)))
    rates, ends = deaths / exposure, {}
    fits = {
        "sum": AutoForecaster().fit(rates.groupby("year").mean(), 60 * exposure.loc[0]),
        "global": AutoForecaster().fit(rates, exposure),
        "local": AutoForecaster(pooling="local").fit(rates, exposure),
    }
    for name, model in fits.items():
        paths = model.simulate([1], 400, random_state=0, observation_noise=False)
        total = life_expectancy(paths.groupby(["path", "year"]).mean(), sex="male")
        ends[name] = total.quantile([0.1, 0.5, 0.9]).to_numpy()
    assert np.ptp(ends["global"]) == pytest.approx(np.ptp(ends["sum"]), rel=0.3)
    assert abs(ends["global"] - ends["sum"])[1] < 0.6 * abs(ends["local"] - ends["sum"])[1]


def test_a_wild_neighbour_hardly_widens_a_calm_groups_intervals():
    men, exposure = RATES.loc["male"], EXPOSURE.loc["male"]
    swings = np.exp(np.random.default_rng(0).normal(0, 0.15, (len(men), 1)))
    both = (pd.concat({"calm": a, "wild": b}) for a, b in ((men, men * swings), (exposure,) * 2))
    beside = AutoForecaster().fit(*both).predict_interval([20]).loc["calm"].to_numpy()
    alone = AutoForecaster().fit(men, exposure).predict_interval([20]).to_numpy()
    widths = [np.log(ends[:, 1::2] / ends[:, ::2]).mean() for ends in (beside, alone)]
    assert widths[0] == pytest.approx(widths[1], rel=0.1)
