"""``skdemog project``."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdemog.projection import PopulationForecaster
from tests.projection.countries import NORWAY, in_groups, pooled, regions

QUICK = "--horizon 5 --paths 20 --mortality-model lee-carter"
HMD = "project Population.txt --deaths Deaths.txt --fertility asfr.txt"
BOUNDS = ["lower_80", "upper_80", "lower_95", "upper_95"]


def write_hmd(name, title, table, columns="Female Male Total"):
    lines = [f"Utopia, {title}", "", f"Year Age {columns}"]
    cells = table.query("year >= 2005").stack()
    cells = cells.unstack("sex") if "sex" in table.index.names else cells.to_frame()
    for (year, age), row in cells.iterrows():
        values = [*row, row.sum()][: len(columns.split())]
        lines.append(
            f"{year} {age}{'+' * int(age == table.columns[-1])} "
            + " ".join(f"{v:.5f}" for v in values)
        )
    Path(name).write_text("\n".join(lines))


@pytest.fixture
def hmd(run):
    write_hmd("Population.txt", "Population size (1-year)", NORWAY.population)
    write_hmd(
        "Deaths.txt", "Deaths (period 1x1)", NORWAY.mortality.rates * NORWAY.mortality.exposure
    )
    write_hmd(
        "asfr.txt",
        "Period fertility rates by calendar year and age",
        NORWAY.fertility.rates,
        "ASFR",
    )
    return run


def test_the_example_is_the_librarys_projection(run):
    done = run("project --example norway --horizon 3 --paths 50")
    rates = {"mortality": NORWAY.mortality, "fertility": NORWAY.fertility}
    wanted = PopulationForecaster().fit(NORWAY.population, **rates).predict(3)
    people, record = done.table("project"), done.record("project")
    assert list(people) == ["sex", "year", "age", "population", *BOUNDS]
    assert_allclose(people["population"], wanted.to_numpy().ravel(), rtol=1e-7)
    assert (people["lower_95"] <= people["lower_80"]).all() and record["notes"] == []
    measures = done.table("project-measures")
    assert list(measures) == ["measure", "year", "source", "value", *BOUNDS]
    value = measures.set_index(["measure", "year"])["value"]
    change = value["births"] - value["deaths"] + value["net_migration"]
    assert value["population", 2025] - value["population", 2024] == pytest.approx(
        change[2024], abs=1
    )
    assert [entry["role"] for entry in record["inputs"]] == ["population", "mortality", "fertility"]
    assert record["data"]["fertility"]["ages"][0] == 12
    assert "2024, observed 5,550,203" in done.text
    report = Path("skdemog-output/project.html").read_text()
    assert "Population projection: Norway" in report
    assert 'wide" tabindex="0">\n<table>\n<caption>Population (people)' in report


def test_deaths_get_their_exposure_from_the_population(hmd, tmp_path):
    done = hmd(
        f"{HMD} --horizon 5 --paths 20 --migration -1000 --max-age 90".replace(
            "asfr", str(tmp_path / "asfr")
        )
    )
    measures = done.table("project-measures").query("source == 'forecast'").set_index("measure")
    assert_allclose(measures.loc["net_migration", ["value", *BOUNDS]].astype(float), -1000, atol=1)
    assert measures.loc["deaths", "value"].between(38_000, 48_000).all()
    assert done.table("project")["age"].max() == 90
    assert str(tmp_path) not in Path("skdemog-output/project.html").read_text()


def test_a_mid_year_population_is_converted_aloud(hmd):
    write_hmd("Population.txt", "Population size (1-year)", NORWAY.mortality.exposure)
    done = hmd(f"{HMD} {QUICK} --date mid-year --max-age 90")
    start = done.table("project-measures").set_index(["measure", "year"])["value"]["population"]
    assert start[2023] == pytest.approx(NORWAY.population.xs(2023, level="year").sum().sum(), 1e-3)
    assert "mean of the mid-years" in done.text and "looks like" not in done.text


def test_a_marked_change_of_territory_reaches_the_model(hmd):
    lines = Path("Population.txt").read_text().splitlines()
    year = [line for line in lines if line.startswith("2010 ")]
    first = lines.index(year[0])
    lines[first : first + len(year)] = [f"2010{mark}{line[4:]}" for mark in "-+" for line in year]
    Path("Population.txt").write_text("\n".join(lines))
    measures = hmd(f"{HMD} {QUICK} --max-age 90").table("project-measures")
    years = set(measures.query("measure == 'net_migration'")["year"])
    assert {2008, 2010} <= years and 2009 not in years


def test_regions_in_five_year_groups_are_summed_path_by_path(run):
    ages = list(range(0, 90, 5))
    people = in_groups(NORWAY.population.query("year >= 2000"), ages).rename_axis(columns="age")
    dying = pooled(NORWAY.mortality, ages, periods=False)[0].rename_axis(columns="age")
    regions(people).stack().rename("population").to_csv("people.csv")
    regions(dying).query("year >= 2000").stack().rename("death rate").to_csv("dying.csv")
    NORWAY.fertility.rates.loc[2000:].stack().rename("fertility rate").to_csv("bearing.csv")
    done = run(
        f"project people.csv --mortality dying.csv --births bearing.csv --date january {QUICK}"
    )
    totals = done.table("project-measures").query("measure == 'population' and year == 2029")
    totals = totals.set_index("region")["value"]
    assert totals["all places"] == pytest.approx(totals["north"] + totals["south"])
    assert set(done.table("project")["year"]) == {2029}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("project", "--example norway"),
        ("project Population.txt --deaths Deaths.txt", "needs both"),
        ("project --example norway --deaths Deaths.txt", "not with an --example"),
        (f"{HMD} --migration lots", "auto, none, or a number"),
        (f"{HMD} --sex-ratio 105", "--sex-ratio 1.05"),
        (f"{HMD} --param n_components=2", "--param mortality.n_components"),
        (f"{HMD} --group male", "needs women and men"),
        ("project --example norway --group sex=F", "needs women and men"),
        ("project --example norway --date december", "--date goes with a FILE"),
        ("project asfr.txt --deaths Deaths.txt --fertility asfr.txt", "FILE holds the people"),
        (f"{HMD} --years 2022- --mortality-model random-walk-by-age", "at least 3"),
        (f"{HMD} --paths 1000000 --horizon 200 --mortality-model lee-carter", "not enough memory"),
        (
            "project Population.txt --deaths asfr.txt --fertility asfr.txt",
            "must be a file of mortality",
        ),
    ],
)
def test_refusals_write_nothing(hmd, line, message):
    done = hmd(line)
    assert done.code == 2 and message in done.text
    assert not Path("skdemog-output").exists()


def test_it_replaces_no_input(hmd):
    pd.DataFrame().to_csv("project.csv")
    done = hmd(f"{HMD} --fertility-exposure project.csv --output .")
    assert done.code == 2 and "would replace the input" in done.text


def test_files_that_name_no_place_give_the_title_of_the_population(run):
    NORWAY.population.query("year >= 2005").stack().rename("population").to_csv("people.csv")
    NORWAY.mortality.rates.query("year >= 2005").stack().rename("mx").to_csv("mx.csv")
    NORWAY.fertility.rates.loc[2005:].stack().rename("asfr").to_csv("asfr.csv")
    done = run(f"project people.csv --mortality mx.csv --fertility asfr.csv {QUICK}")
    assert "Population projection: people.csv" in done.text


def test_an_undated_population_gives_the_exposure_of_1_january(run):
    deaths = NORWAY.mortality.rates * NORWAY.mortality.exposure
    NORWAY.population.query("year >= 2005").stack().rename("population").to_csv("people.csv")
    deaths.query("year >= 2005").stack().rename("deaths").to_csv("deaths.csv")
    NORWAY.fertility.rates.loc[2005:].stack().rename("asfr").to_csv("asfr.csv")
    line = f"project people.csv --deaths deaths.csv --fertility asfr.csv {QUICK}"
    undated = run(line).table("project")
    pd.testing.assert_frame_equal(undated, run(f"{line} --date january").table("project"))
