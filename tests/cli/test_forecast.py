"""``skdemog forecast``: its numbers are the library's, and its defaults are said aloud."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from skdemog import models
from skdemog.cli import _fitting
from skdemog.cli._names import MODELS
from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.io import read_rates
from skdemog.measures import life_expectancy, summarize_paths, total_fertility_rate
from skdemog.timeseries import RandomWalk
from tests.support import outside_file, public_classes

QUICK = "--horizon 3 --paths 20"
TWO = {"north": range(1990, 2010), "south": range(1990, 2010)}


def test_the_demo_prints_the_fit_and_writes_the_models_forecast(run):
    done = run("forecast --example denmark --model hyndman-ullah --paths 50")
    for words in ("Outlying years", "Variance shares", "Score models", "Life expectancy at birth"):
        assert words in done.out
    model = models.HyndmanUllah().fit(*load_denmark_mortality())
    written = done.table().set_index(["sex", "year", "age"])
    assert_allclose(written["rate"].unstack(), model.predict(20), rtol=1e-6)
    bounds = model.predict_interval(20, coverage=[0.8, 0.95])
    for share in (80, 95):
        for side in ("lower", "upper"):
            expected = bounds.xs((share / 100, side), axis=1, level=[1, 2])
            assert_allclose(written[f"{side}_{share}"].unstack(), expected, rtol=1e-6)
    assert f"{life_expectancy(model.predict(20)).iloc[-1]:.1f}" in done.out


def test_fertility_gets_the_default_model_and_total_fertility_with_intervals(run_and_draw):
    done = run_and_draw("forecast --example australia --horizon 5 --paths 4000 --coverage 0.9")
    rates = load_australia_fertility().rates
    model = models.AutoForecaster(kind="fertility").fit(rates)
    table = done.table("forecast-measures").query("measure == 'total_fertility_rate'")
    past, future = (table[table.source == source] for source in ("observed", "forecast"))
    assert_allclose(past.value, total_fertility_rate(rates), rtol=1e-6)
    assert_allclose(future.value, total_fertility_rate(model.predict(5)), rtol=1e-6)
    paths = total_fertility_rate(model.simulate(5, 4000, random_state=1))
    expected = summarize_paths(paths, 0.9)[["lower", "upper"]]
    assert_allclose(future[["lower_90", "upper_90"]], expected, rtol=0.02)
    assert "Total fertility" in done.out
    with Image.open("skdemog-output/forecast.png") as figure:
        assert figure.width > 1000
        assert np.asarray(figure).std() > 10


def test_one_sex_keeps_its_infant_formula(run):
    table = run(f"forecast --example denmark --group men {QUICK}").table("forecast-measures")
    past = table.query("source == 'observed' and age == 0")
    rates = load_denmark_mortality(sex="male").rates
    assert_allclose(past.value, life_expectancy(rates, sex="male"), rtol=1e-7)
    assert set(table.sex) == {"male"}


def test_defaults_suit_a_raw_hmd_file_and_each_names_its_flag(run, hmd_file):
    done = run(f"forecast Mx.txt {QUICK}")
    data = done.record()["data"]
    assert [group["labels"]["sex"] for group in data["groups"]] == ["female", "male"]
    assert (data["groups"][0]["first_year"], data["ages"][-1]) == (1950, 100)
    for flag in ("--years all", "--group total", "--max-age 110", "--exposure FILE"):
        assert flag in done.text
    data = run(f"forecast Mx.txt --years all --group total --max-age 110 {QUICK}").record()["data"]
    assert (data["groups"][0]["first_year"], data["ages"][-1]) == (1900, 110)
    assert data["labels"]["sex"] == "total"


def test_every_model_of_the_library_has_a_name():
    wrappers = {"CalibratedForecaster", "CombinedForecaster"}
    assert {model.__name__ for model in public_classes("models")} == {*MODELS.values(), *wrappers}


@pytest.mark.parametrize("name", [*MODELS, "calibrated:lee-carter+random-walk-by-age"])
def test_every_model_runs(run, write_deaths, name):
    write_deaths({"north": range(1985, 2010), "south": range(1985, 2010)})
    joint = name in ("product-ratio", "li-lee", "common-factor", "global")
    extra = {
        "hyndman-ullah-cv": "--param n_components=1,2",
        "curve": "--param curve=gompertz_makeham",
    }
    line = f"forecast deaths.csv --model {name} {extra.get(name, '')} {QUICK}"
    table = run(line + ("" if joint else " --group north")).table()
    assert len(table) == 3 * 10 * (2 if joint else 1)
    truth = 2e-4 * np.exp(0.075 * table.age - 0.015 * (table.year - 2000))
    assert np.abs(np.log(table.rate / truth)).median() < 0.1
    assert (table.lower_95 <= table.lower_80).all()
    assert (table.upper_80 <= table.upper_95).all()


def test_parameters_reach_the_model_its_parts_and_its_wrappers(run):
    done = run(
        f"forecast --example australia --model lee-carter+random-walk-by-age {QUICK} "
        "--param weights=1,3 --param random-walk-by-age.drift=false --param adjust=none "
        "--param score-forecaster=random-walk --param score_forecaster__drift=false "
        "--exclude-years 1960,2020-2021"
    )
    left_out = [1960, 2020, 2021]
    members = [
        models.LeeCarter(
            kind="fertility", score_forecaster=RandomWalk(drift=False), exclude_years=left_out
        ),
        models.RandomWalkByAge(drift=False, exclude_years=left_out),
    ]
    model = models.CombinedForecaster(members, weights=[1, 3], exclude_years=left_out)
    expected = model.fit(load_australia_fertility().rates).predict(3)
    assert_allclose(done.table().rate, expected.to_numpy().ravel(), rtol=1e-6)


def test_the_forecast_reads_back(run, write_deaths):
    write_deaths(TWO)
    table = run(f"forecast deaths.csv {QUICK}").table()
    rates = read_rates("skdemog-output/forecast.csv").rates
    expected = table.pivot(index=["region", "year"], columns="age", values="rate")
    pd.testing.assert_frame_equal(rates, expected, check_index_type=False)


def test_a_groups_results_depend_on_the_seed_and_not_on_the_other_groups(run, write_deaths):
    write_deaths(TWO)

    def south(flags):
        table = run(f"forecast deaths.csv {QUICK} {flags}").table("forecast-measures")
        return table[table.region == "south"].reset_index(drop=True)

    alone = south("--group region=south")
    pd.testing.assert_frame_equal(south("--param pooling=local"), alone)
    assert not south("--group south --seed 1").equals(alone)


def test_the_default_model_learns_across_the_groups_as_it_does_in_python(run):
    table = run(f"forecast --example denmark {QUICK}").table("forecast")
    expected = models.AutoForecaster().fit(*load_denmark_mortality()).predict(table.year.nunique())
    np.testing.assert_allclose(table.rate, expected.to_numpy().ravel(), rtol=1e-5)


def test_paths_are_drawn_in_batches(run, monkeypatch):
    sizes, simulate = [], models.AutoForecaster.simulate

    def counting(model, fh, n_paths, **options):
        sizes.append(n_paths)
        return simulate(model, fh, n_paths, **options)

    monkeypatch.setattr(models.AutoForecaster, "simulate", counting)
    monkeypatch.setattr(_fitting, "_BATCH_CELLS", 8 * 3 * 7)
    assert run(f"forecast --example australia {QUICK}").code == 0
    assert sizes == [8, 8, 4]


def test_of_many_groups_the_short_and_the_refused_are_left_out_aloud(run, write_deaths):
    spans = {f"r{i}": range(1990, 2010) for i in range(9)}
    write_deaths(spans | {"tiny": range(2005, 2010), "old": range(1950, 1965)})
    done = run(f"forecast deaths.csv --model lee-carter --exclude-years 1950-1963 {QUICK}")
    assert set(done.table().region) == set(spans)
    assert "under 10 years of data are left out: tiny" in done.text
    assert "Note: There is no forecast for old." in done.err
    assert "There is no forecast for old." in done.record()["notes"]
    assert "no forecast for old" in Path("skdemog-output/forecast.html").read_text(encoding="utf-8")
    named = run(f"forecast deaths.csv --group tiny --group r0 {QUICK}")
    assert set(named.table().region) == {"tiny", "r0"}


def test_the_global_model_keeps_each_groups_years(run, write_deaths):
    write_deaths({"north": range(1990, 2010), "old": range(1960, 1980)})
    options = "--param regressor=ridge --param regressor__alpha=5"
    done = run(f"forecast deaths.csv --model global {options} {QUICK}")
    assert done.table().groupby("region").year.min().to_dict() == {"north": 2010, "old": 1980}
    assert "Ridge(alpha=5" in str(done.record())


def test_a_coherent_forecast_starts_from_the_last_year_of_all_groups(run, write_deaths):
    write_deaths({"north": range(1990, 2010), "south": range(1985, 2006), "old": range(1960, 1980)})
    line = f"forecast deaths.csv --model li-lee {QUICK}"
    done = run(f"{line} --group north --group south")
    assert set(done.table().year) == {2006, 2007, 2008}
    assert "leaves out the years after 2005, the last of south" in done.err
    assert "old ends in 1979, before others begin" in run(line).err


def test_a_table_with_no_open_group_gives_a_partial_life_expectancy(run, write_deaths):
    write_deaths({"north": range(1990, 2010)}, last="90-99")
    done = run(f"forecast deaths.csv {QUICK}")
    past = done.table("forecast-measures").query("source == 'observed'")
    assert set(past.measure) == {"partial_life_expectancy"}
    assert_allclose(past.value, life_expectancy(read_rates("deaths.csv").rates, last_width=10))
    assert "from age 0 to 100" in done.out


def test_pooling_the_oldest_mothers_keeps_total_fertility(run):
    table = run(f"forecast --example australia --max-age 40 {QUICK}").table("forecast-measures")
    past = table.query("measure == 'total_fertility_rate' and source == 'observed'")
    assert_allclose(past.value, total_fertility_rate(load_australia_fertility().rates), rtol=1e-6)


def test_a_year_with_a_missing_rate_has_no_observed_measure(run, write_deaths):
    write_deaths({"north": range(1990, 2010)}).drop(index=23).to_csv("deaths.csv", index=False)
    done = run(f"forecast deaths.csv {QUICK}")
    table = done.table("forecast-measures")
    assert table.year[table.value.isna()].tolist() == [1992]
    assert "no observed value" in done.err


@pytest.mark.parametrize(
    ("name", "flags", "low", "high"),
    [
        ("NOR.Mx_1x1.txt.gz", "--group female", 84, 86),
        ("DEUTNPasfrRR.txt", "", 1.4, 1.7),
        ("estat_demo_frate.tsv.gz", "--group SE", 1.3, 1.6),
    ],
)
def test_publishers_files_need_no_option(run, name, flags, low, high):
    done = run(f"forecast '{outside_file(f'data/layouts/{name}')}' {flags} {QUICK}")
    assert low < done.table("forecast-measures").query("source == 'forecast'").value.iloc[0] < high


def test_five_year_periods_go_on_in_steps_of_five(run, write_deaths):
    write_deaths({"north": range(1975, 2010, 5)})
    done = run("forecast deaths.csv --model lee-carter --paths 20")
    assert done.table()["year"].unique().tolist() == [2010, 2015, 2020, 2025]
    assert "under 10 periods" in done.text


@pytest.mark.parametrize("part", ["", "--param decomposer=robust-functional-pca"])
def test_the_advice_to_ask_for_fewer_components_can_be_followed(run, write_deaths, part):
    write_deaths({"north": range(2000, 2006)})
    line = "forecast deaths.csv --model functional --horizon 2 --paths 20"
    assert "--param n_components must be at most 5" in run(line).text
    assert run(f"{line} --param n_components=2 {part}").code == 0
