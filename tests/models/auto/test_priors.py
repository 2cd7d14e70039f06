"""What AutoForecaster expects of one series: the usual change, unless it has its own."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog._numerics.state_space.usual import Usual
from skdemog.datasets import load_australia_fertility, load_denmark_mortality, load_norway
from skdemog.measures import total_fertility_rate
from skdemog.models import AutoForecaster
from skdemog.models._state_space._learnt import FILE, Learnt, learnt_for
from skdemog.models._state_space._priors import FAMILIES
from tests.support import outside_file

RATES, EXPOSURE = load_denmark_mortality(sex="male")
YEARS = np.arange(1984, 2024)


def usual_on(kind, lower, width=1.0):
    lower = np.array(lower, dtype=float)
    return Usual(FAMILIES[kind], learnt_for(kind.name).tables, lower, np.full(len(lower), width))


def walking(curve, ages, slope, step, seed=0):
    """Forty years that end at ``curve``, and share a random walk with exactly this mean slope."""
    steps = np.random.default_rng(seed).normal(0, step, len(YEARS))
    walk = np.cumsum(steps - steps.mean() + slope)
    return pd.DataFrame(np.outer(np.exp(walk - walk[-1]), curve), YEARS, ages)


def log_widths(model, horizon):
    ends = model.predict_interval(horizon, coverage=0.8).to_numpy()
    return np.log(ends[:, 1::2] / ends[:, ::2])


@pytest.mark.parametrize(
    ("kind", "lower", "width"),
    [
        (MORTALITY, range(101), 1),
        (MORTALITY, range(30, 90, 5), 5),
        (FERTILITY, range(15, 50, 5), 5),
    ],
)
def test_a_usual_curve_has_its_own_level_and_no_deviation_on_any_ages(kind, lower, width):
    usual = usual_on(kind, lower, width)
    np.testing.assert_allclose(usual.level(usual.curves), usual.family.levels, atol=1e-12)
    np.testing.assert_allclose(usual.deviation(usual.curves), 0, atol=1e-12)


def test_the_levels_of_fertility_are_total_fertility_rates():
    totals = np.exp(usual_on(FERTILITY, range(12, 55)).curves).sum(axis=1)
    np.testing.assert_allclose(totals, [1.3, 2, 3, 5, 7.5], rtol=0.05)


def test_a_change_of_shape_adds_no_births():
    usual, years = usual_on(FERTILITY, range(15, 50, 5), 5), np.array([5.0, 30, 80])
    curves = np.log(
        [[0.1, 0.2, 0.05, 0.02, 0.01, 0.002, 1e-4], [1e-3, 0.02, 0.05, 0.1, 0.1, 0.05, 0.01]]
    )
    spent = usual.years_by_level(np.log([2.5, 2.5]), years)
    np.testing.assert_allclose(spent.sum(axis=2), [years, years])
    later = np.exp(curves[:, None] + usual.change(curves, spent, years)).sum(axis=2)
    early, late = later / np.exp(curves).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(early, late)


def test_high_fertility_falls_and_low_fertility_does_not():
    shape = np.array([0.11, 0.22, 0.23, 0.2, 0.14, 0.07, 0.03]) / 5
    ages, far = range(15, 50, 5), {}
    for total in (1.3, 6.0):
        model = AutoForecaster(kind="fertility").fit(walking(total * shape, ages, -0.003, 0.015))
        far[total] = total_fertility_rate(model.predict([77])).item()
    # For countries that have about six children today, the UN expects 2.0 to 2.3 in 2100.
    assert 1.7 < far[6.0] < 2.9
    assert 1.1 < far[1.3] < 1.8


@pytest.mark.parametrize("slope", [0.07, -0.05])
def test_a_cause_of_death_keeps_most_of_a_plain_trend(slope):
    ages = np.arange(15, 85, 5)
    rates = walking(2e-4 * np.exp(-0.5 * ((ages - 42) / 15) ** 2), ages, slope, 0.04)
    model = AutoForecaster().fit(rates, rates * 0 + 2e7)
    change = np.log(model.predict([10]).iloc[0] / rates.iloc[-1]) / 10
    assert (change / slope).between(0.5, 1.2).all()
    assert "not from all causes" in model.summary()


def test_american_overdoses_are_not_expected_to_fall():
    cells = pd.read_csv(outside_file("accuracy/wide/us_overdoses.csv.gz"))
    for _, own in cells.groupby("population"):
        rates, exposure = (
            own.pivot(index="year", columns="age", values=v) for v in cells.columns[-2:]
        )
        forecast = AutoForecaster().fit(rates, exposure).predict([10]).iloc[0]
        assert forecast @ exposure.iloc[-1] > rates.iloc[-1] @ exposure.iloc[-1]


@pytest.mark.parametrize("ages", [slice(None), slice(55, 89), slice(0, 14)])
@pytest.mark.parametrize("shrink", [1, 500])
def test_all_cause_rates_are_known_for_what_they_are(ages, shrink):
    exposure = EXPOSURE.loc[:, ages] / shrink
    deaths = np.random.default_rng(0).poisson((RATES.loc[:, ages] * exposure).fillna(0))
    assert "not from all causes" not in AutoForecaster().fit(deaths / exposure, exposure).summary()


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("mortality", (RATES, EXPOSURE)),
        ("fertility", load_australia_fertility()),
        ("fertility", load_norway().fertility),
    ],
)
def test_the_underlying_rates_never_get_surer_with_the_horizon(kind, data):
    rates, exposure = data
    model = AutoForecaster(kind=kind).fit(rates, exposure)
    forecast = model._forecasts(model._resolve(100, None))[0]
    (variance,) = (term.variance() for term in forecast.errors.values())
    assert (np.diff(variance, axis=0) > 0).all()


@pytest.mark.filterwarnings("ignore::skdemog.exceptions.PlausibilityWarning")
@pytest.mark.parametrize("step", [0.03, 0.1])
def test_the_width_for_a_random_walk_is_near_the_true_one(step):
    curve = RATES.loc[2008:, 20:80:5].mean()
    widths = [
        log_widths(AutoForecaster().fit(rates, rates * 0 + 1e7), [10]).mean()
        for rates in (walking(curve, curve.index, -0.015, step, seed) for seed in range(8))
    ]
    assert np.mean(widths) == pytest.approx(2 * 1.2816 * step * np.sqrt(10), rel=0.3)


def test_the_file_holds_what_the_script_learns():
    outside_file("accuracy/wide/world_fertility.csv.gz")
    from benchmarks.priors._learning import learn_priors
    from benchmarks.priors._text import as_toml

    found = Learnt.read(tomllib.loads(as_toml({FERTILITY: learn_priors(FERTILITY)}))["fertility"])
    kept = Learnt.read(tomllib.loads(FILE.read_text("utf-8"))["fertility"])
    np.testing.assert_allclose(found.tables.drift, kept.tables.drift, atol=2e-4)
    np.testing.assert_allclose(found.weights, kept.weights, atol=0.02)
    np.testing.assert_allclose(found.spread.size, kept.spread.size, rtol=0.1)


def test_older_mothers_alone_are_not_taken_for_high_fertility():
    rates, exposure = (frame.loc[:1995, 35:44] for frame in load_norway().fertility)
    model = AutoForecaster(kind="fertility").fit(rates, exposure)
    assert "not of all births" in model.summary()
    # These rates had been rising for 15 years, and went on to rise by half in the next 15.
    assert model.predict([15]).sum(axis=1).item() > 1.1 * rates.iloc[-1].sum()


def test_a_fast_fall_of_fertility_ends_where_the_others_do():
    shape = np.array([0.11, 0.22, 0.23, 0.2, 0.14, 0.07, 0.03]) / 5
    for total in (1.5, 2.5):
        rates = walking(total * shape, range(15, 50, 5), -0.03, 0.015)
        far = total_fertility_rate(AutoForecaster(kind="fertility").fit(rates).predict([10, 77]))
        assert far.between(1.15, total).all()


def test_nobody_exposed_in_the_last_year_does_not_widen_the_intervals():
    model = AutoForecaster()
    rates, exposure = RATES.loc[:, 40:70].copy(), EXPOSURE.loc[:, 40:70].copy()
    usual = log_widths(model.fit(rates, exposure), [1, 10])
    rates.loc[2012, 50], exposure.loc[2012, 50] = np.nan, 0
    np.testing.assert_allclose(log_widths(model.fit(rates, exposure), [1, 10]), usual, rtol=0.2)
