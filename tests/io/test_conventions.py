"""The habits of statistics offices, actuaries and other languages, with invented numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdemog.io._pipeline import read


def age_labels(long, first, middle, last):
    ends = {1: 4, 5: 9, 10: 14}
    labels = {age: middle.format(age, end, end + 1) for age, end in ends.items()}
    return long["age"].map(labels | {0: first, 15: last})


@pytest.mark.parametrize(
    ("header", "sexes", "ages"),
    [
        ("Année Sexe Âge Décès Population", "F H", ("Moins d'un an", "{} à {} ans", "15 ou plus")),
        ("Año Sexo Edad Defunciones Población", "M H", ("0", "De {} a {} años", "15 y más años")),
        (
            "Perioden Geslacht Leeftijd Overledenen Bevolking",
            "Vrouwen Mannen",
            ("0 jaar", "{0} tot {2} jaar", "15 jaar of ouder"),
        ),
        ("tid køn alder døde folketal", "Kvinder Mænd", ("0 år", "{}-{} år", "15 år og derover")),
        (
            "Ano Sexo Idade Óbitos População",
            "Feminino Masculino",
            ("Menor 1 ano", "{} a {} anos", "15 anos e mais"),
        ),
        ("年 性別 年齢 死亡数 人口", "女 男", ("0歳", "{}～{}歳", "15歳以上")),
        ("Year Gender Age Deaths Population", "Women+ Men+", ("[0]", "[{}-{}]", "[15+]")),
    ],
)
def test_languages(read_text, long, rates, header, sexes, ages):
    sex = long["sex"].map(dict(zip(["female", "male"], sexes.split(), strict=True)))
    table = long.assign(sex=sex, age=age_labels(long, *ages))
    table = table[["year", "sex", "age", "deaths", "exposure"]].set_axis(header.split(), axis=1)
    reading = read_text(table.to_csv(index=False, sep=";", decimal=","))
    assert_frame_equal(reading.data.rates, rates)
    assert reading.open_ended


def test_statistics_canada(read_text, long, rates):
    def table(age, prefix, place, values, scale):
        ages = prefix + age_labels(long, "under 1 year", "{} to {} years", "15 years and over")
        sexes = long["sex"].str.title() + "s"
        columns = {"REF_DATE": long["year"], "GEO": place, age: ages, "Sex": sexes}
        columns |= {"SCALAR_FACTOR": scale, "VECTOR": "v" + long["age"].astype(str)}
        return pd.DataFrame(columns | {"VALUE": values, "DECIMALS": long.index % 2})

    age = "Age at time of death"
    deaths = table(age, f"{age}, ", "Canada, place of residence", long["deaths"], "units ")
    deaths["Characteristics"] = "Number of deaths"
    people = table("Age group", "", "Canada", long["exposure"] / 1000, "thousands")
    people = pd.concat([people, people[:1].assign(**{"Age group": "Median age"})])
    reading = read_text(deaths.to_csv(index=False), people.to_csv(index=False))
    assert_frame_equal(reading.data.rates, rates)
    assert (reading.layout, reading.labels) == ("Statistics Canada", {"geo": "Canada"})


def test_sdmx_with_arbitrary_codes_is_read_by_its_labels(read_text, long, rates):
    cells = long.melt(["sex", "year", "age"])
    table = {
        "DATAFLOW": "XYZ:DEATHS(1.0.0)",
        "MEASURE: Measure": cells["variable"].map(
            {"deaths": "4: Deaths", "exposure": "9: Population"}
        ),
        "SEX: Sex": cells["sex"].map({"male": "1: Males", "female": "2: Females"}),
        "AGE: Age": age_labels(cells, "0: 0", "A{1:02}: {0}-{1}", "1599: 15 and over"),
        "TIME_PERIOD: Time Period": cells["year"],
        "OBS_VALUE": cells["value"],
    }
    assert_frame_equal(read_text(pd.DataFrame(table).to_csv(index=False)).data.rates, rates)


def test_unread_ages_are_quoted_and_no_other_column_stands_in(long):
    table = long.assign(age="band no. " + long["age"].astype(str), level=long.index % 5)
    with pytest.raises(ValueError, match=r"'band no\. 0' .* is not an age"):
        read(table)


def test_lower_bounds_and_labels_are_preferred_to_upper_bounds_and_codes(long, rates):
    first = {"year_end": long["year"] + 1, "age_max": long["age"] + 4, "agegrp": long.index % 5 + 1}
    table = long.assign(age=age_labels(long, "0", "{}-{}", "15+"))
    assert_frame_equal(read(pd.DataFrame(first).join(table)).data.rates, rates)


def test_numbered_age_groups_are_reported():
    reading = read(pd.DataFrame({"year": 2000, "agegrp": range(1, 19), "rate": 0.01}))
    assert "If it numbers age groups" in str(reading.warnings[0])


@pytest.mark.parametrize("year", ["Mid-{}", "FY{}", "{}JJ00", "01jul{}"])
def test_year_labels(long, rates, year):
    assert_frame_equal(read(long.assign(year=long["year"].map(year.format))).data.rates, rates)


def test_codes_for_sex_can_be_kept_as_groups(long, rates):
    table = long.assign(sex=long["sex"].map({"female": 2, "male": 1}))
    with pytest.raises(ValueError, match=r"columns=\{'group': 'sex'\}"):
        read(table)
    kept = read(table, columns={"group": "sex"}).data.rates
    assert kept.index.names == ["sex_code", "year"]
    assert_frame_equal(kept.loc["1"], rates.loc["male"])


@pytest.mark.parametrize(("name", "labels"), [("iso", ["NA", "ZA"]), ("birth_order", ["1", "2"])])
def test_groups_that_look_like_values(long, rates, name, labels):
    table = pd.concat([long.assign(**{name: label}) for label in [*labels, "Total"]])
    assert_frame_equal(read(table).data.rates.xs(labels[0], level=name), rates)


@pytest.mark.parametrize("name", ["lx", "improvement"])
def test_other_figures_are_not_taken_for_rates(long, name):
    with pytest.raises(ValueError, match="cannot tell which column holds the rate"):
        read(long[["sex", "year", "age"]].assign(**{name: 0.99}))


def test_rows_of_other_figures_are_not_a_group(rates):
    cells = rates.stack().rename("valor").reset_index()
    other = cells.assign(valor=0.5, funciones="Esperanza de vida")
    reading = read(pd.concat([cells.assign(funciones="Tasa de mortalidad"), other]))
    assert_frame_equal(reading.data.rates, rates)
    assert "'Esperanza de vida'" in str(reading.warnings[0])


@pytest.mark.parametrize("name", ["q", "Quotient de mortalité", "Sterbewahrscheinlichkeit"])
def test_names_of_death_probabilities(rates, name):
    cells = rates.stack()
    expected = read(cells.to_frame("qx")).data.rates
    assert_frame_equal(read(cells.to_frame(name)).data.rates, expected)


@pytest.mark.parametrize("names", [["qy", "qx"], ["qxF", "qxM"]])
def test_actuaries_names_for_the_sexes(rates, names):
    table = rates.stack().unstack("sex").set_axis(names, axis=1)
    assert_frame_equal(read(table).data.rates, read(rates.stack().to_frame("qx")).data.rates)


@pytest.mark.parametrize("name", ["mx*1000", "deaths/1000", "Décès pour 1 000"])
def test_units_in_names(rates, name):
    assert_frame_equal(read(1000 * rates.stack().to_frame(name)).data.rates, rates)


@pytest.mark.parametrize("name", ["rate", "rate (%)"])
def test_cells_in_per_cent(rates, name):
    cells = rates.stack().map(lambda rate: f"{100 * rate!r}%")
    assert_frame_equal(read(cells.to_frame(name)).data.rates, rates)


def test_the_log_of_zero(rates):
    with np.errstate(divide="ignore"):
        logs = np.log(rates.stack())
    assert np.isneginf(logs).any()
    assert_frame_equal(read(logs.to_frame("log_mx")).data.rates, rates)
    with pytest.raises(ValueError, match="must not be negative"):
        read(logs.where(np.isinf(logs), 0.1).to_frame("mx"))


def test_dashes_are_zero_only_where_the_counts_show_it():
    def first_year(deaths):
        table = {"year": [2000] * 3 + [2001] * 3 + [2002] * 3, "age": [0, 1, 2] * 3}
        table |= {"deaths": [*deaths, *"---567"], "exposure": 100}
        rates = read(pd.DataFrame(table)).data.rates
        assert rates.loc[2001].isna().all()
        return rates.loc[2000]

    assert_allclose(first_year("1-4"), [0.01, 0, 0.04])
    assert_allclose(first_year("5-4"), [0.05, np.nan, 0.04])
    assert_allclose(first_year("1-0"), [0.01, np.nan, 0])


@pytest.mark.parametrize(
    ("name", "options", "years"),
    [
        ("Population at 31 December", {}, [2001, 2002]),
        ("Bevölkerung am 31.12.", {}, [2001, 2002]),
        ("population", {"exposure_type": "december"}, [2001, 2002]),
        ("Population au 1er janvier", {}, [2000, 2001]),
        ("Population at start of year", {}, [2000, 2001]),
    ],
)
def test_populations_at_either_end_of_the_year(long, exposure, name, options, years):
    found = read(long.rename(columns={"exposure": name}), group="male", **options).data.exposure
    counted = exposure.loc["male"].to_numpy()
    assert found.index.tolist() == years
    assert_allclose(found, (counted[:-1] + counted[1:]) / 2)


def test_population_dated_by_its_columns(read_text, deaths, exposure):
    counted = exposure.loc["male"].T
    text = "Bevölkerung\n" + counted.rename(columns="31.12.{}".format).to_csv()
    found = read_text(deaths.loc["male"].to_csv(), text).data.exposure
    assert_allclose(found.loc[2001], counted[[2000, 2001]].mean(axis=1))


def test_initial_exposure_is_reported(long):
    reading = read(long.rename(columns={"exposure": "Initial exposure"}))
    assert "Subtract half the deaths" in str(reading.warnings[0])


def test_ages_within_long_headers():
    names = [f"Fertility rate - Sex: all - Age: {a}-{a + 4} - Variant: estimates" for a in (20, 25)]
    table = pd.DataFrame([[2000, 0.05, 0.1]], columns=["Year", *names])
    assert read(table).data.rates.loc[2000].to_dict() == {20: 0.05, 25: 0.1}


def test_a_date_of_issue_is_not_that_of_the_population(read_text, long, rates):
    table = long.rename(columns={"exposure": "population"}).to_csv(index=False)
    assert_frame_equal(read_text("Published 31 December 2020\n" + table).data.rates, rates)
