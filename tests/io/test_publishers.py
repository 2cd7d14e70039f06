"""Invented numbers in each publisher's layout."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdemog.exceptions import DataWarning
from skdemog.io import read_rates
from skdemog.measures import to_probabilities
from tests.io.support import zipped

AGES = {0: "0", 1: "1-4", 5: "5-9", 10: "10-14", 15: "15+"}


def hmd(table, what, country="Atlantis", total=None):
    total = table.groupby("year").sum() if total is None else total
    title = (
        f"{country}, {what} (period 5x1), \tLast modified: 02 Feb 2020;  Protocol: v6 (2017)\n\n"
    )
    rows = [
        f"  {year}   {label:>6}   "
        + "   ".join(
            repr(float(t.at[year, age])) for t in (table.loc["female"], table.loc["male"], total)
        )
        for year in total.index
        for age, label in AGES.items()
    ]
    body = "  Year     Age    Female    Male    Total\n" + "\n".join(rows) + "\n"
    return (title if what else "") + body.replace("nan", ".")


def test_hmd_rates_keep_missing_cells_and_leave_out_the_total(save, rates):
    rates.iloc[-1, -1] = np.nan
    path = save(hmd(rates, "Death rates"))
    assert_frame_equal(read_rates(path).rates, rates)
    assert_frame_equal(read_rates(path, group="M").rates, rates.loc["male"])
    assert_frame_equal(read_rates(path, group="total").rates, rates.groupby("year").sum())


def test_the_reading_records_its_facts(read_text, rates):
    reading = read_text(hmd(rates, "Death rates"), group="women")
    facts = reading.layout, reading.kind, reading.units, reading.open_ended, reading.labels
    assert facts == ("HMD", "mortality", "rates", True, {"country": "Atlantis", "sex": "female"})


@pytest.mark.parametrize("titles", [("Deaths", "Exposure to risk"), ("", "")])
def test_hmd_deaths_and_exposures(read_text, deaths, exposure, rates, titles):
    reading = read_text(hmd(deaths + 0.25, titles[0]), hmd(exposure, titles[1]))
    assert_frame_equal(reading.data.rates, (deaths + 0.25) / exposure)
    assert_frame_equal(reading.data.exposure, exposure)
    assert bool(reading.warnings) == (not titles[0])


def test_files_that_do_not_belong_together(read_text, deaths, exposure, rates):
    with pytest.raises(ValueError, match="data are for Atlantis, but the exposure is for Mu"):
        read_text(hmd(deaths, "Deaths"), hmd(exposure, "Exposure to risk", "Mu"))
    with pytest.raises(ValueError, match="swapped"):
        read_text(hmd(exposure, "Exposure to risk"), hmd(rates, "Death rates"))
    with pytest.raises(ValueError, match="swapped"):
        read_text(hmd(exposure, ""), hmd(deaths + 1, ""))
    with pytest.raises(ValueError, match="need the exposure too"):
        read_text(hmd(deaths, ""))
    with pytest.raises(ValueError, match="exposure or population, but no rates"):
        read_text(hmd(exposure, "Population size"))


@pytest.mark.parametrize(
    "title", ["Mu, Population size (abridged)\tLast modified: 1 May 2018\n", ""]
)
def test_population_is_averaged_on_the_same_territory(save, title):
    sizes = {"1958": 100, "1959-": 120, "1959+": 200, "1960": 220}
    rows = "".join(f"{y} {a} {n} {n} {2 * n}\n" for y, n in sizes.items() for a in ("0", "1+"))
    population = save(f"{title}Year Age Female Male Total\n{rows}")
    cells = "".join(f"{y},{a},11\n" for y in (1958, 1959, 1960) for a in (0, 1))
    with pytest.warns(DataWarning) as caught:
        data = read_rates(save("year,age,deaths\n" + cells), population, group="male")
    assert data.exposure[0].to_dict() == {1958: 110, 1959: 210}
    assert data.rates.at[1958, 0] == 0.1
    assert "1 January" in str(caught[0].message)
    assert "no exposure: 1960" in str(caught[1].message)


def test_exposure_type_overrules_the_file(read_text, deaths, exposure):
    texts = hmd(deaths, "Deaths"), hmd(exposure, "")
    averaged = read_text(*texts, exposure_type="january", group="male").data.exposure
    assert_frame_equal(averaged, exposure.loc["male"].rolling(2).mean().shift(-1).dropna())


def test_many_countries_in_one_file(read_text, rates):
    expected = pd.concat({"ATL": rates, "MU": 2 * rates}, names=["country"])
    lines = [
        f"{code} {line}"
        for code in ("ATL", "MU")
        for line in hmd(expected.loc[code], "").splitlines()[1:]
    ]
    pooled = "PopName Year Age Female Male Total\n" + "\n".join(lines)
    stacked = "".join(hmd(expected.loc[code], "Death rates", code) for code in ("ATL", "MU"))
    for text in pooled, stacked:
        assert_frame_equal(read_text(text).data.rates, expected)
    assert_frame_equal(read_text(pooled, group="mu").data.rates, 2 * rates)
    assert_frame_equal(read_text(pooled, group=["MU", "f"]).data.rates, 2 * rates.loc["female"])
    with pytest.raises(ValueError, match=r"country: ATL, MU.*got 'SWE'"):
        read_text(pooled, group="SWE")


def test_a_download_of_a_whole_country(read_text, deaths, exposure, rates):
    archive = zipped(
        {
            "ATL/STATS/Deaths_1x1.txt": hmd(deaths, "Deaths"),
            "ATL/STATS/Exposures_1x1.txt": hmd(exposure, "Exposure to risk"),
            "ATL/STATS/Mx_5x1.txt": hmd(2 * rates, "Death rates"),
            "ATL/STATS/cMx_1x1.txt": hmd(rates, "Death rates").replace("period", "cohort"),
            "ATL/DOCS/notes.pdf": b"%PDF-1.4",
        }
    )
    assert_frame_equal(read_text(archive).data.rates, rates)
    assert_frame_equal(read_text(archive, sheet="mx_5x1").data.rates, 2 * rates)
    with pytest.raises(ValueError, match="birth cohort"):
        read_text(archive, sheet="cMx*")
    with pytest.raises(ValueError, match="sheet must name one of"):
        read_text(archive, sheet="Births")


def test_life_tables_give_their_rates_or_on_request_their_probabilities(read_text, rates):
    rates += 0.001
    members = {}
    for sex in "female", "male":
        table = pd.DataFrame(
            {"mx": rates.loc[sex].stack(), "qx": to_probabilities(rates.loc[sex], sex).stack()}
        )
        title = f"Mu, Life tables (period 5x1), {sex.title()}s\tLast modified: 1 May 2020\n\n"
        members[sex[0] + "ltper.txt"] = title + table.assign(lx=9, dx=2, Lx=8, ex=4.5).to_csv(
            sep=" "
        )
    assert_frame_equal(read_text(zipped(members)).data.rates, rates)
    converted = read_text(zipped(members), values="probabilities")
    assert_allclose(converted.data.rates.iloc[:, :-1], rates.iloc[:, :-1])
    assert converted.units == "death probabilities"
    alone = read_text(members["mltper.txt"].replace("mx", "ax"))
    assert_allclose(alone.data.rates.iloc[:, :-1], rates.loc["male"].iloc[:, :-1])
    assert "The reader converted death probabilities to rates." in map(str, alone.warnings)


@pytest.mark.parametrize("titled", [True, False])
def test_hfd_births_and_exposure(read_text, titled):
    def hfd(what, column, ages, values):
        title = f"Mu, {what} by calendar year and age (Lexis squares)\nLast modified: 04/02/2019\n"
        rows = (f"{y}  {a}  {v}\n" for y in (1990, 1991) for a, v in zip(ages, values, strict=True))
        return title * titled + f"Year    Age    {column}\n" + "".join(rows)

    births = hfd("Live births", "Total", ["12-", 13, "14+"], [1.5, 20.25, 3.0])
    women = hfd("Female population exposure", "Exposure", [12, 13, 14], [100, 200, 300])
    reading = read_text(births, women)
    assert reading.data.rates.loc[1991].to_dict() == {12: 0.015, 13: 0.10125, 14: 0.01}
    assert (reading.layout, reading.kind) == ("HFD", "fertility")


def test_births_are_set_against_the_women_of_their_ages(read_text):
    births = "year,age,births\n2000,under 20,10\n2000,20-24,50\n2000,25+,20\n"
    people = pd.DataFrame({"year": 2000, "age": range(60), "women": 100, "men": 999})
    reading = read_text(births, people.to_csv(index=False))
    assert reading.data.rates.loc[2000].to_dict() == {15: 0.02, 20: 0.1, 25: 0.04}


EUROSTAT = """freq,unit,age,agedef,geo\\TIME_PERIOD\t2000 \t2001 \t2002
A,NR,TOTAL,COMPLET,AA\t1.5 \t1.6 p\t1.7
A,NR,Y10-14,COMPLET,AA\t: \t0.001 p\t0.002 bep
A,NR,Y15,COMPLET,AA\t: \t0.01 \t0.02
A,NR,Y15-16,COMPLET,AA\t: \t0.02 \t0.03
A,NR,Y16,COMPLET,AA\t: c\t0.03 \t0.04
A,NR,Y_GE17,COMPLET,AA\t: \t0.005 \t: p
A,NR,Y10-14,COMPLET,BB\t0.003 \t: \t:
A,NR,Y15,COMPLET,BB\t: \t: \t:
A,NR,Y15-16,COMPLET,BB\t0.06 \t: \t:
A,NR,Y16,COMPLET,BB\t: \t: \t:
A,NR,Y_GE17,COMPLET,BB\t0.004 \t: \t:
"""


def test_eurostat_takes_the_finest_ages_that_a_country_has(read_text):
    reading = read_text(EUROSTAT, group="AA")
    assert list(reading.data.rates) == [10, 15, 16, 17]
    assert_allclose(reading.data.rates, [[0.001, 0.01, 0.03, 0.005], [0.002, 0.02, 0.04, np.nan]])
    told = " ".join(map(str, reading.warnings))
    assert all(part in told for part in ("'TOTAL'", "15-16, which overlap", "no values: 2000"))
    other = read_text(EUROSTAT, group={"geo": "BB"}).data.rates
    assert other.to_dict("index") == {2000: {10: 0.003, 15: 0.06, 17: 0.004}}


def test_eurostat_open_class_follows_the_last_age_of_each_year(read_text):
    def bulk(rows):
        body = "".join(f"A,NR,F,{age},AA\t{cells}\n" for age, cells in rows.items())
        return "freq,unit,sex,age,geo\\TIME_PERIOD\t2000 \t2001 \t2002 \n" + body

    ages = ["UNK", "Y1", "Y2", "Y_LT1", "Y_OPEN"]
    deaths = bulk(
        dict(zip(ages, ["0\t1\t0", "2\t3\t4", ":\t5\t6", "8\t7\t6", "30\t20\t10"], strict=True))
    )
    people = bulk(
        dict(
            zip(
                ages,
                ["0\t0\t0", "90\t110\t90", "10\t20\t30", "50\t70\t90", "400\t500\t600"],
                strict=True,
            )
        )
    )
    rates, exposure = read_text(deaths, people).data
    assert_allclose(exposure, [[60, 100, 465], [80, 100, 575]])
    assert_allclose(rates * exposure, [[8, 2, 30], [7, 3, 25]])
    assert list(read_text(deaths, people, years=[2001]).data.rates) == [0, 1, 2, 3]


@pytest.mark.parametrize("style", ["codes", "both", "names"])
def test_sdmx_life_table(read_text, rates, style):
    ages = {0: "Y_LT1", 1: "Y1-4", 5: "Y5-9", 10: "Y10-14", 15: "Y_GE15"}
    head = {
        "codes": "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "both": "DATAFLOW,indic_de: Indicator,sex: Sex,age: Age class,geo: Entity,"
        "TIME_PERIOD: Time,OBS_VALUE",
        "names": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,indic_de,Demographic indicator,sex,Sex,age,"
        "Age class,geo,Geopolitical entity,TIME_PERIOD,Time,OBS_VALUE,Observation value",
    }
    row = {
        "codes": "ESTAT:DEMO_MLIFETABLE(1.0),01/01/25 23:00:00,A,{},{},{},AA,{},{},p",
        "both": "ESTAT:DEMO_MLIFETABLE(1.0),{}: Words,{}: Words,{}: Words,AA: Words,{},{}",
        "names": "dataflow,ESTAT:DEMO_MLIFETABLE(1.0),Life table,{},Words,{},Words,"
        "{},Words,AA,Mu,{},,{},",
    }
    lines = [
        row[style].format(indicator, sex[0].upper(), ages[age], year, value)
        for (sex, year, age), rate in rates.stack().items()
        for indicator, value in {
            "LIFEXP": 70,
            "DEATHRATE": rate,
            "PROBDEATH": 0.5,
            "PYLIVED": 9,
        }.items()
    ]
    reading = read_text("\n".join([head[style], *lines]))
    assert_frame_equal(reading.data.rates, rates)
    assert (reading.layout, reading.kind, reading.labels) == (
        "Eurostat",
        "mortality",
        {"geo": "AA"},
    )


WONDER = """"Notes"\t"Year"\t"Year Code"\t"Ten-Year Age Groups"\t\
"Ten-Year Age Groups Code"\tDeaths\tPopulation\tCrude Rate
\t"2020"\t"2020"\t"< 1 year"\t"1"\t50\t10000\t500.0
\t"2020"\t"2020"\t"1-4 years"\t"1-4"\t12\t40000\tUnreliable
\t"2020"\t"2020"\t"5-14 years "\t"5-14"\tSuppressed\t90000\tSuppressed
\t"2020"\t"2020"\t"15+ years"\t"15+"\t900\tNot Applicable\tNot Applicable
\t"2020"\t"2020"\t"Not Stated"\t"NS"\t11\tNot Applicable\tNot Applicable
"Total"\t"2020"\t"2020"\t\t\t973\t140000\t695.0
\t"2021 (provisional)"\t"2021"\t"< 1 year"\t"1"\t40\t10000\t400.0
\t"2021 (provisional)"\t"2021"\t"1-4 years"\t"1-4"\t16\t40000\t40.0 (Unreliable)
\t"2021 (provisional)"\t"2021"\t"5-14 years "\t"5-14"\t27\t90000\t30.0
\t"2022 (provisional and partial)"\t"2022"\t"< 1 year"\t"1"\t10\t10000\t100.0
"---"
"Calculate Rates Per: 100,000"
"""


def test_cdc_wonder(read_text):
    reading = read_text(WONDER)
    assert list(reading.data.rates) == [0, 1, 5]
    assert_allclose(reading.data.rates, [[0.005, 0.0003, np.nan], [0.004, 0.0004, 0.0003]])
    assert (reading.layout, reading.open_ended, reading.last_width) == ("CDC WONDER", False, 10)
    told = " ".join(map(str, reading.warnings))
    assert all(
        part in told for part in ("Total", "Not Stated", "2022", "from 15 up", "last_width=10")
    )
    printed = read_text(WONDER, values="rates")
    assert_allclose(printed.data.rates.loc[2021].iloc[:3], [0.004, 0.0004, 0.0003])
    assert printed.units == "rates per 100,000"


def test_world_population_prospects(read_text):
    def wpp(names, values):
        rows = (
            f"{i},{i},,{place[:2]},{place},2,Medium,{year},{year}.5,"
            f"{age}-{age + 4},{age},5,{values}\n"
            for i, place in enumerate(["Atlantis", "Mu"])
            for year in (1950, 1951)
            for age in (15, 20)
        )
        head = "SortOrder,LocID,Notes,ISO2_code,Location,VarID,Variant,Time,MidPeriod"
        return f"{head},AgeGrp,AgeGrpStart,AgeGrpSpan,{names}\n" + "".join(rows)

    fertility = read_text(wpp("ASFR,PASFR,Births", "120.5,20.1,3.2"))
    assert fertility.data.rates.index.names == ["location", "year"]
    assert_allclose(fertility.data.rates, 0.1205)
    mortality = read_text(
        wpp("DeathMale,DeathFemale,DeathTotal", "0.02,0.01,0.03"),
        wpp("PopMale,PopFemale,PopTotal", "4.0,5.0,9.0"),
        group="Mu",
    )
    assert_allclose(mortality.data.rates.loc["male"], 0.005)
    assert_allclose(mortality.data.exposure.loc["female"], 5000)


def test_a_eurostat_workbook(read_text):
    book = openpyxl.Workbook()
    for sex in "Males", "Females":
        sheet = book.create_sheet()
        for row in [
            ["Last updated: ", "12/12/2024 23:00"],
            ["Demographic indicator", None, "Age specific death rate (Mx)"],
            ["Sex", None, sex],
            [],
            ["TIME", "2000", None, "2001"],
            ["AGE (Labels)"],
            ["Less than 1 year", 0.004, None, 0.003, "p"],
            ["1 year or over", 0.02, "b", ":"],
            [":", "not available"],
        ]:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    rates = read_text(buffer.getvalue()).data.rates
    assert_allclose(rates.loc["female"], [[0.004, 0.02], [0.003, np.nan]])


def test_a_life_table_with_commutation_functions(read_text):
    text = (
        "Life table functions at 2.3 percent interest\nMales\nYear,x,q(x),l(x),D(x),M(x),N(x)\n"
        "2000,60,0.4,1000,500,300,7000\n2000,61,0.4,600,400,200,6000\n"
    )
    reading = read_text(text)
    assert_allclose(reading.data.rates, 0.5)
    assert reading.labels == {"sex": "male"}


def test_the_deaths_of_a_life_table_are_not_counts(read_text):
    text = "year,age,Number of deaths (dx),qx\n2000,60,40000,0.4\n"
    assert_allclose(read_text(text, "year,age,population\n2000,60,1000000\n").data.rates, 0.5)
