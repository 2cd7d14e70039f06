"""Words that change what a table means, and keys in unusual places."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdemog.exceptions import InputError
from skdemog.io._pipeline import read
from skdemog.measures import life_expectancy, life_table, mean_age_at_birth, total_fertility_rate
from tests.io.support import by_age, sample, told, workbook


def noted(reading):
    return " ".join(map(str, reading.notes))


@pytest.mark.parametrize(
    ("files", "options", "row", "age", "rate"),
    [
        ("05", {}, 2000, 80, 0.07),
        ("06", {}, 2014, 90, 0.1474),
        ("07", {"per": 10_000}, 2000, 15, 0.0064),
        ("11a", {"per": 1000}, 2001, 15, 0.0158),
        ("11a", {"per": 1000, "columns": {"age": "Characteristics"}}, 2001, 15, 0.0158),
        ("11b", {}, 2001, 0, 0.0052),
        ("11d", {"per": 1000}, 2001, 15, 0.0158),
        ("12a", {}, 2001, 0, 0.004),
        ("12c", {}, 2001, 0, 0.004),
        ("12d", {}, 2001, 15, 0.0158),
        ("13-period 13-annual", {}, 2000, 0, 0.002),
        ("14-deaths 14-demo", {}, 2001, 0, 40 / 11_000),
        ("15", {}, 2001, 1, 0.000573 / (1 - 0.000573 / 2)),
        ("16", {}, 2015, 5, 0.00011),
        ("16", {}, 2015, 85, 0.091),
    ],
)
def test_samples(files, options, row, age, rate):
    rates = read(*map(sample, files.split()), **options).data.rates
    assert rates.at[row, age] == pytest.approx(rate, rel=5e-4)


def test_sheets_whose_words_for_the_sexes_change():
    rows = read(sample("03")).data.rates.index
    assert rows.tolist() == [(s, year) for s in ("female", "male") for year in range(2000, 2012)]


def test_sheets_whose_name_for_the_groups_changes(read_text):
    def sheet(name):
        return [[name, "age", "rate"], *([place, a, 0.1] for place in "AB" for a in (0, 1))]

    rates = read_text(workbook({"2000": sheet("Region"), "2001": sheet("Area")})).data.rates
    assert rates.index.tolist() == [("A", 2000), ("A", 2001), ("B", 2000), ("B", 2001)]


def test_a_cohort_among_the_years():
    reading = read(sample("04"))
    assert reading.data.rates.index.tolist() == [2000, 2005, 2010]
    assert "'Génération 1970', which are birth cohorts" in told(reading)


def test_a_table_by_cohort_on_request(rates):
    cells = rates.loc["male"].stack().rename("rate").reset_index()
    cells["year"] -= cells["age"]
    found = read(cells.rename(columns={"year": "born"}), columns={"cohort": "born"}).data.rates
    assert_frame_equal(found, rates.loc["male"])


def test_a_year_column_that_is_worded_differently(read_text):
    reading = read_text("age,Year 2000,Year 2001,Target 2005\n0,0.1,0.2,0.3\n1,0.1,0.2,0.3\n")
    assert "'Target 2005' as calendar years" in told(reading)
    reading = read_text("age,Urban 2000,Rural 2000\n0,0.1,0.2\n1,0.1,0.2\n")
    assert reading.data.rates[0].to_dict() == {("Urban", 2000): 0.1, ("Rural", 2000): 0.2}


def test_triangles_of_the_hmd_sum_their_deaths_and_person_years(read_text):
    def lexis(what, values):
        keys = ["0 2000", "0 1999", "1 1999", "2+ ."]
        rows = "".join(f"2000 {k} {v} {v} {2 * v}\n" for k, v in zip(keys, values, strict=True))
        title = f"Mu, {what} (Lexis triangle)\tLast modified: 1 May 2020\n"
        return f"{title}Year Age Cohort Female Male Total\n{rows}"

    texts = lexis("Deaths", [8, 2, 1, 30]), lexis("Exposure to risk", [450, 550, 500, 600])
    assert_allclose(read_text(*texts, group="male").data.rates, [[0.01, np.nan, 0.05]])


def test_a_computed_cohort_is_no_triangle(long, rates):
    assert_frame_equal(read(long.assign(cohort=long["year"] - long["age"])).data.rates, rates)


def test_the_title_of_a_life_table():
    reading = read(sample("06"))
    assert life_expectancy(reading.data.rates, sex="f")[2014] == pytest.approx(80.01, abs=0.005)
    assert "values='rates'" in told(reading)


def test_ages_reached_during_the_year():
    plain, converted = read(sample("08")), read(sample("08"), age_labels="reached")
    assert "age_labels='reached'" in told(plain)
    assert mean_age_at_birth(converted.data.rates)[2000] == pytest.approx(29.07, abs=0.005)
    assert_allclose(*(total_fertility_rate(one.data.rates) for one in (plain, converted)))


def test_a_kind_of_age_in_a_column_of_one_label(rates):
    reading = read(rates.stack().to_frame("rate").assign(agedef="REACH"))
    assert "'reach'" in told(reading)
    assert "'agedef' (REACH)" in noted(reading)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Past and projected rates\n" + by_age([0, 1]), "years=..."),
        ("year,age,rate,type\n2000,0,0.1,observed\n2001,0,0.1,projection\n", "(None, 2000)"),
        ("age,2000,2001 (projected)\n0,0.1,0.1\n1,0.1,0.1\n", "(None, 2000)"),
        (sample("09").read_text(), "years=(None, 20"),
    ],
    ids=["title", "column", "header", "years to come"],
)
def test_projections_do_not_pass_as_observed(read_text, text, remedy):
    assert remedy in told(read_text(text))
    assert not read_text(text, years=(None, 2000)).warnings


def test_years_as_section_rows():
    reading = read(sample("10"), values="rates")
    rates = reading.data.rates
    assert rates.index.tolist() == [(s, y) for s in ("female", "male") for y in (2001, 2002, 2003)]
    assert rates.at[("male", 2001), 0] == 0.00523529
    assert read(sample("10")).units == "death probabilities"


@pytest.mark.parametrize("heading", ["{}", "Year {}", "Rates in {}"])
def test_sections_within_sections(read_text, rates, heading):
    lines = ["age,rate"]
    for (year, sex), row in rates.swaplevel().sort_index().iterrows():
        lines += [heading.format(year)] * (sex == "female") + [sex]
        lines += [f"{age},{rate!r}" for age, rate in row.items()]
    assert_frame_equal(read_text("\n".join(lines)).data.rates, rates)


@pytest.mark.parametrize(
    "wording",
    ["{sex} aged {age}", "Death rate, {sex}, {age} years", "{sex}_{age}", "Age {age}: {sex}"],
)
@pytest.mark.parametrize("across", [False, True])
def test_ages_within_labels(rates, wording, across):
    names = {0: "0", 1: "1-4", 5: "5-9", 10: "10-14", 15: "15+"}
    table = rates.unstack("sex")
    table.columns = [wording.format(sex=sex, age=names[age]) for age, sex in table]
    table = table if across else table.rename_axis(columns="series").T
    assert_frame_equal(read(table).data.rates, rates)


def test_an_unknown_wording_is_not_cut_down_to_an_age(read_text):
    with pytest.raises(InputError, match=r"'Men 85 and beyond' .* is not an age"):
        read_text(by_age(["Men 75-79", "Men 80-84", "Men 85 and beyond"]))


@pytest.mark.parametrize("year", ["Year ending June {}", "{} 2", "{} 1)", "{}a", "{}年"])
def test_years_within_labels(long, rates, year):
    assert_frame_equal(read(long.assign(year=long["year"].map(year.format))).data.rates, rates)


def test_quarters_are_not_years_or_groups(read_text):
    rows = (f"{year} Q{q},0,0.1\n" for year in (2000, 2001) for q in (1, 2))
    with pytest.raises(InputError, match="cannot tell which column holds the year"):
        read_text("year,age,rate\n" + "".join(rows))


def test_footnotes_on_ages_and_values(read_text):
    rates = read_text(by_age(["Under 5", "5 to 9 years 3", "10+ 1)"], ["0.1 2)", "0.2E", 0.3]))
    assert rates.data.rates.loc[2000].to_dict() == {0: 0.1, 5: 0.2, 10: 0.3}


def test_rows_that_are_no_ages_are_named():
    warned = told(read(sample("11d"), per=1000))
    assert all(label in warned for label in ("North", "Net Reproduction Rate"))


def test_the_suggested_unit_is_the_right_one():
    with pytest.raises(InputError) as caught:
        read(sample("07"))
    assert [remedy.options.get("per") for remedy in caught.value.remedies] == [10_000, ..., None]


@pytest.mark.parametrize(
    ("name", "years", "person_years"),
    [
        ("population", range(2000, 2010), 5 * 120),
        ("population on 1 January", range(2000, 2011), 5 * 125),
        ("population", [2000, 2005, 2010], 5 * 125),
    ],
)
@pytest.mark.parametrize("periods", [("2000-2005", "2005-2010"), ("2000-2004", "2005-2009")])
def test_counts_by_period_with_a_population_by_year(name, years, person_years, periods):
    deaths = pd.DataFrame({"period": periods, "age": 0, "deaths": 6})
    people = pd.DataFrame({"year": years, "age": 0, name: [10 * (y - 1990) for y in years]})
    assert read(deaths, people).data.exposure.at[2000, 0] == person_years


@pytest.mark.parametrize("title", ["", "Life table\n", "Survivors\n"])
def test_a_life_table_of_survivors_alone(read_text, rates, title):
    rates = rates.loc["male"] + 0.001
    alive = pd.DataFrame(
        {y: life_table(rates.loc[y], "male", last_width=5)["lx"] for y in rates.index}
    )
    alive = (1e5 * alive / alive.iloc[0]).rename_axis(index="age", columns="year")
    table = alive if title else alive.stack().to_frame("lx").assign(Lx=7.5, ex=60.5)
    reading = read_text("Men\n" + title + table.to_csv())
    assert_allclose(reading.data.rates, rates.iloc[:, :-1])
    assert (reading.units, reading.open_ended) == ("survivors", False)


def test_initial_exposure_on_request(long, exposure):
    table = long.assign(exposure=long["exposure"] + long["deaths"] / 2)
    assert_frame_equal(read(table, exposure_type="initial").data.exposure, exposure)


def test_every_assumption_is_noted_with_its_option(read_text, long):
    assert "exposure_type='january'" in noted(read(long.rename(columns={"exposure": "population"})))
    assert "columns={'exposure': 'pop'}" in noted(read(long.assign(pop=5)))
    assert "values='rates'" in noted(read(long.assign(mx=0.1)))
    unnamed = noted(read_text("Tabel 7, herzien\n" + by_age([0, 1], name="value")))
    assert all(part in unnamed for part in ("values='probabilities'", "per=...", "herzien"))


def test_a_group_with_no_values_is_named(long):
    table = pd.concat([long.assign(region="A"), long.assign(region="B", deaths=np.nan)])
    assert (
        told(read(table, group="male"))
        == "The reader left out the groups that have no values: male B."
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京", "上海", "广东"]),
        ("gbk", ["河北省", "山西省"]),
        ("cp949", ["서울특별시", "부산광역시"]),
        ("cp932", ["東京都", "大阪府"]),
    ],
)
def test_east_asian_code_pages(read_text, long, encoding, names):
    table = pd.concat([long.assign(region=name) for name in names])
    reading = read_text(table.to_csv(index=False).encode(encoding))
    assert reading.data.rates.index.unique("region").tolist() == names
    assert f"{names[0]!r}. If that looks wrong, name the encoding" in told(reading)


@pytest.mark.parametrize(
    ("heading", "other"),
    [("{sex}", "year"), ("{sex} age-specific death rate", "year"), ("{year}", "sex")],
)
def test_headings_that_carry_their_totals(read_text, rates, heading, other):
    table = rates.stack().unstack(other)
    lines = [f"series,{','.join(map(str, table))}"]
    for label, part in table.groupby(level=0):
        lines.append(heading.format(sex=label, year=label) + ",0.5" * table.shape[1])
        lines += part.droplevel(0).to_csv(header=False).split()
    assert_frame_equal(read_text("\n".join(lines)).data.rates, rates)


def test_a_table_that_goes_on_below_with_other_years(read_text, rates):
    table = rates.loc["male"].T
    for parts in ([2000], [2001, 2002]), ([2000, 2001], [2002]):
        text = "\n".join(table[years].to_csv() for years in parts)
        assert_frame_equal(read_text(text).data.rates, rates.loc["male"])


def test_a_download_with_footnotes_throughout(read_text):
    text = """Rates per 1,000 1 2
"Characteristics","2018","2019 5","2020 6 7"
,"Rate",,
"Crude birth rate, per 1,000 population",10.1,9.9,9.5
"Age-specific fertility rate, females 15 to 19 years 8",6,5,4
"Age-specific fertility rate, females 20 to 24 years",33,32,31
"Age-specific fertility rate, females 25 to 29 years 9",84,80,76
"""
    assert read_text(text).data.rates.loc[2020].to_dict() == {15: 0.004, 20: 0.031, 25: 0.076}


def test_units_below_the_names_of_the_quantities(read_text):
    text = ";Sterbewahrscheinlichkeit;Überlebende;Erwartung\nAlter;Ziffer;Anzahl;Jahre\n"
    rates = read_text(f"Tafel 2001\n{text}60;0,4;1000;20,5\n61;0,4;600;19,5\n").data.rates
    assert_allclose(rates, [[0.5, 0.5]])


def test_an_open_group_of_probabilities_is_no_certain_death(read_text):
    rates = read_text(by_age([60, 61, "62+"], [0.1, 0.1, 1], "qx")).data.rates
    assert rates[62].between(0.1, 1).all()


def test_numbered_footnotes_are_not_ages(read_text, rates):
    text = rates.loc["male"].T.to_csv() + "\nFootnotes:\n1,Provisional\n2,Revised in 2020\n"
    assert_frame_equal(read_text(text).data.rates, rates.loc["male"])


def test_the_columns_of_a_life_table_under_each_year(read_text, rates):
    men = rates.loc["male"].T
    table = pd.concat({"mx": men, "lx": 1e5 - men, "Lx": men + 9e4, "ex": men + 70}, axis=1)
    assert_frame_equal(read_text("Death rates\n" + table.to_csv()).data.rates, rates.loc["male"])


def test_sexes_below_quantities_as_pandas_saves_them(read_text, long, rates):
    table = long.assign(region="A").pivot(index=["region", "year", "age"], columns="sex")
    assert_frame_equal(read_text(table.to_csv()).data.rates, rates)


@pytest.mark.parametrize(
    "title",
    [
        "Fertility rates by year of birth",
        "Fertility rates by mother's year of birth",
        "Fertility rates for women born in 1950-1951",
        "Geburtenziffern nach Geburtsjahrgang",
    ],
)
def test_a_title_of_years_of_birth(read_text, title):
    text = f"{title}\nYear,20,21\n1950,0.1,0.2\n1951,0.3,0.4\n"
    (warning,) = read_text(text).warnings
    assert read_text(text, **warning.remedies[0].options).data.rates.loc[1971].tolist() == [
        0.3,
        0.2,
    ]


@pytest.mark.parametrize("title", ["Live births by year of birth", "Women born in Sweden"])
def test_titles_that_name_no_cohorts(read_text, title):
    assert not read_text(
        f"{title}\nyear,age,births,exposure\n2000,20,9,90\n2000,21,9,90\n"
    ).warnings


SURVIVING = "Age,2018,2019\n90,0.6,0.6\n91,0.6,0.6\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Probability of surviving one year\n" + SURVIVING, {}),
        ("Life table: px\n" + SURVIVING, {}),
        (by_age([90, 91], [0.6, 0.6], "px"), {}),
        (by_age([90, 91], [600, 600], "px"), {"per": 1000}),
    ],
)
def test_survival_probabilities_are_not_those_of_death(read_text, text, options):
    assert_allclose(read_text(text, **options).data.rates, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "Survival ratios\n" + SURVIVING,
        "Probabilities of death and survival rates\n" + SURVIVING,
        SURVIVING + "The values are survival ratios.\n",
        by_age([90, 91], [0.6, 0.6], "Survival probability"),
        by_age([90, 91], [0.6, 0.6], "survival_rate"),
    ],
)
def test_other_figures_of_survival_are_refused(read_text, text):
    with pytest.raises(InputError, match="figures of survival") as caught:
        read_text(text)
    to_next_age, from_birth = (remedy.options for remedy in caught.value.remedies)
    assert_allclose(read_text(text, **to_next_age).data.rates, 0.5)
    assert_allclose(
        read_text(
            text.replace("0,0.6,0.6", "0,1,1").replace('0",0.6', '0",1'), **from_birth
        ).data.rates,
        0.5,
    )


def test_death_probabilities_beside_those_of_survival(read_text):
    rows = "2000,90,0.4,0.1\n2000,91,0.4,0.1\n"
    assert_allclose(read_text("Survival ratios\nyear,age,qx,px\n" + rows).data.rates, 0.5)


@pytest.mark.parametrize(
    "ages",
    [
        ["70-74", "75-79", "over 79"],
        ["70-74", "75-79", "over 80 years"],
        ["70-74", "75-79", ">79"],
        ["70-75", "75-80", "> 80"],
        ["70", "75", "older than 79"],
        ["78", "79", "über 79 Jahre"],
        ["Men 70-74", "Men 75-79", "Men over 79"],
    ],
)
def test_the_group_before_settles_an_age_above(read_text, ages):
    for text in by_age(ages), f"year,{','.join(ages)}\n2000,0.1,0.2,0.3\n2001,0.1,0.2,0.3\n":
        reading = read_text(text)
        assert (reading.data.rates.columns[-1], reading.open_ended) == (80, True)
        assert not reading.warnings
