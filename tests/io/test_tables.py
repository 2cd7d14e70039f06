"""Users' own tables: their forms, their labels and their units."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdemog.datasets import load_denmark_mortality, load_usa_mortality
from skdemog.exceptions import DataWarning
from skdemog.io import from_long, read_rates
from skdemog.preprocessing import collapse_ages
from tests.io.support import by_age, workbook


def excel(frame):
    frame.to_excel(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    "ages across": lambda r: r,
    "ages and years across": lambda r: r.T,
    "long": lambda r: r.stack().rename("rate"),
    "long, unnamed": lambda r: r.stack(),
    "long, numbered": lambda r: r.stack().rename("mx").reset_index(),
    "sexes across": lambda r: r.stack().unstack("sex"),
    "years across": lambda r: r.stack().unstack("year"),
    "sexes below years": lambda r: r.stack().unstack(["year", "sex"]).sort_index(axis=1),
    "sexes below ages": lambda r: r.unstack("sex"),
    "sexes above ages": lambda r: r.unstack("sex").swaplevel(axis=1).sort_index(axis=1),
    "no names": lambda r: r.rename_axis([None, None]).rename_axis(columns=None),
    "R's names": lambda r: r.add_prefix("X"),
    "prefixed ages": lambda r: r.add_prefix("mx_"),
    "text order": lambda r: r.rename(columns=str).sort_index(axis=1).iloc[::-1],
}


@pytest.mark.parametrize("write", [lambda table: table.to_csv(), excel], ids=["csv", "xlsx"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_that_pandas_saves(save, rates, form, write):
    assert_frame_equal(read_rates(save(write(FORMS[form](rates)))).rates, rates)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_as_a_frame(rates, form):
    frame = pd.DataFrame(FORMS[form](rates))
    before = frame.copy()
    assert_frame_equal(from_long(frame).rates, rates, check_exact=True)
    assert_frame_equal(frame, before)


def test_one_population_with_years_as_dates_or_no_names(save, rates):
    rates = rates.loc["male"]
    dated = rates.set_axis(pd.date_range("2000", periods=3, freq="YE"))
    for table in rates.T, rates.rename_axis(None), rates.T.rename_axis(None), dated:
        assert_frame_equal(read_rates(save(table.to_csv())).rates, rates)
    assert_frame_equal(read_rates(save(rates.iloc[:1].T.to_csv())).rates, rates.iloc[:1])


def test_measures_in_rows_columns_sheets_or_files(save, long, deaths, exposure, rates):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        pd.DataFrame({"About": ["Invented figures"]}).to_excel(writer, sheet_name="Cover")
        for sex in "male", "female":
            deaths.loc[sex].T.to_excel(writer, sheet_name=f"Deaths {sex}s")
            exposure.loc[sex].T.to_excel(writer, sheet_name=f"Population {sex}s")
    both = {"deaths": deaths, "exposure": exposure}
    flat = long.pivot(index=["year", "age"], columns="sex")
    for texts in [
        [buffer.getvalue()],
        [long.melt(["sex", "year", "age"]).to_csv(index=False)],
        [pd.concat(both, axis=1).to_csv()],
        [pd.concat(both).to_csv()],
        [flat.to_csv()],
        [flat.set_axis(["_".join(name) for name in flat], axis=1).to_csv()],
        [long.rename(columns={"deaths": "Dx", "exposure": "Ex", "age": "x"}).to_csv()],
        [rates.to_csv(), exposure.iloc[::-1, ::-1].to_csv()],
    ]:
        data = read_rates(*map(save, texts))
        assert_frame_equal(data.rates, rates)
        assert_frame_equal(data.exposure, exposure)


def test_a_workbook_with_a_sheet_for_each_period(read_text, rates):
    sheets = {"Contents": [["Life tables, 2000 to 2004"], ["Table", "Link"]]}
    for year in 2002, 2001, 2000:
        male, female = (rates.loc[sex, year] for sex in ("male", "female"))
        sheets[f"{year}-{year + 2}"] = [
            ["National Life Tables, Atlantis"],
            ["This worksheet has two tables, side by side."],
            [],
            ["Males", *[None] * 4, "Females"],
            ["age", "mx", "qx", "ex", None, "age", "mx", "qx", "ex"],
            *([age, male[age], 0.5, 70, None, age, female[age], 0.5, 75] for age in rates),
            ["Source: invented"],
        ]
    assert_frame_equal(read_text(workbook(sheets)).data.rates, rates)


def test_sections_and_a_unit_in_the_title(read_text, rates):
    rows = [["Death rates per 1,000 population"], [], ["Age group", 2000, "2001 [note 2]", "2002p"]]
    for sex in "male", "female":
        rows += [[sex.upper() + "S"], ["All ages", 9, 9, 9]]
        rows += [[age, *(1000 * rates.loc[sex][age])] for age in rates]
    reading = read_text(workbook({"Table 1": rows}))
    assert_frame_equal(reading.data.rates, rates)
    assert reading.units == "rates per 1,000"


def test_sheets_whose_cells_clash_are_groups(read_text, rates):
    rows = [["year", *rates], *rates.loc["male"].itertuples()]
    book = workbook({"North": rows, "South": rows})
    assert read_text(book).data.rates.index.unique("sheet").tolist() == ["North", "South"]
    assert_frame_equal(read_text(book, sheet="south").data.rates, rates.loc["male"])


def test_a_saved_forecast_reads_back(save, rates):
    expected = pd.concat({"=1+1": rates, "-x": rates, "'t Zand": rates}, names=["region"])
    table = expected.stack().rename("rate").reset_index()
    table["region"] = table["region"].str.replace(r"^([=-])", r"'\1", regex=True)
    table = table.assign(lower_80=0.0, upper_80=0.5, lower_95=0.0, upper_95=0.9)
    assert_frame_equal(read_rates(save(table.to_csv(index=False))).rates, expected)


def test_own_column_names(read_text, long, rates):
    names = {"sex": "k", "year": "t", "age": "a", "deaths": "n1", "exposure": "n2"}
    text = long.rename(columns=names).to_csv(index=False)
    with pytest.raises(ValueError, match=r"'k', 't', 'a', 'n1', 'n2'.*columns="):
        read_text(text)
    assert_frame_equal(
        read_text(text, columns={"deaths": "N1", "exposure": "n2"}).data.rates, rates
    )
    assert_frame_equal(read_text(text, columns=names).data.rates, rates)
    with pytest.raises(ValueError, match="maps 'age' to 'alder', but the columns are 'k'"):
        read_text(text, columns={"age": "alder"})


def test_value_columns_can_be_groups(read_text):
    text = "year,age,North,South\n2000,0,0.1,0.2\n2000,1,0.3,0.4\n"
    rates = read_text(text, columns={"rate": ["North", "South"]}).data.rates
    assert rates.loc["South", 2000].tolist() == [0.2, 0.4]


def test_only_columns_that_tell_rows_apart_are_groups(long, rates):
    table = pd.concat([long.assign(plan=7, size="small"), long.assign(plan=12, size="small")])
    table = table.assign(id=range(len(table)), source=np.where(table.year > 2000, "a", "b"))
    expected = pd.concat({"7": rates, "12": rates}, names=["plan"]).swaplevel(0, 1)
    assert_frame_equal(from_long(table).rates.sort_index(), expected.sort_index())


def test_countries_with_no_year_in_common_stay_apart(long):
    table = long.assign(country=np.where(long.year > 2000, "A", "B"))
    assert from_long(table).rates.index.names == ["sex", "country", "year"]


def test_totals_are_left_out_and_reported(long, rates):
    extra = [
        long.assign(sex="Both sexes")[:15],
        long[::5].assign(age="All ages"),
        long[::5].assign(age="Not stated"),
    ]
    with pytest.warns(DataWarning) as caught:
        assert_frame_equal(from_long(pd.concat([long, *extra])).rates, rates)
    assert "'All ages', 'Not stated'" in str(caught[0].message)
    assert "sex 'total'" in str(caught[1].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "labels", [("F", "M"), ("Women", "men"), ("FEMALES", "Males."), ("weiblich", "männlich")]
)
def test_sex_labels(long, rates, labels):
    table = long.replace(dict(zip(["female", "male"], labels, strict=True)))
    assert_frame_equal(from_long(table.rename(columns={"sex": "Gender"})).rates, rates)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(sex=t.sex.map({"female": 2, "male": 1})), "'2' .* is not a sex"),
        (lambda t: t.replace({"sex": {"male": "mael"}}), "'mael' .* is not a sex"),
        (lambda t: t.replace({"age": {15: "15 and ovr"}}), "'15 and ovr' .* is not an age"),
        (lambda t: t.replace({"year": {2001: 201}}), "'201' .* is not a year"),
        (lambda t: pd.concat([t, t[:1]]), "duplicates of female 2000, age 0"),
        (lambda t: t.drop(columns="sex"), "duplicates of 2000, age 0"),
        (lambda t: t.replace({"deaths": {7: -7}}), "negative; got female 2000, age 1"),
        (lambda t: t.replace({"deaths": {7: np.inf}}), "'inf' .* not a finite number"),
        (lambda t: t.rename(columns={"year": "cohort"}), "birth cohorts"),
        (lambda t: t.assign(births=3), "cannot tell which column holds the deaths"),
        (lambda t: t.assign(deaths=np.nan), "all are missing"),
        (lambda t: t.drop(columns="age"), "cannot tell which column holds the age"),
        (lambda t: t[::5].assign(age="Y_OPEN"), "only an open age class"),
        (lambda t: t[:0], "must have rows"),
    ],
)
def test_bad_tables(long, change, message):
    with pytest.raises(ValueError, match=message):
        from_long(change(long))


@pytest.mark.parametrize(
    ("labels", "bounds", "is_open"),
    [
        (["<1", "1-4 years", "5–9", "10 and over"], [0, 1, 5, 10], True),
        (["under 1", "1 to 4", "5-9", "10-14"], [0, 1, 5, 10], False),
        (["0-5", "5-10", "10-15"], [0, 5, 10], False),
        (["<5", "5-10", "10-15", "15+"], [0, 5, 10, 15], True),
        (["0-1", "1-5", "5-10", "10+"], [0, 1, 5, 10], True),
        (["[0, 5)", "[5, 10)"], [0, 5], False),
        ([0, 1, 2, 3, 4, 5, 10, 15], [0, 1, 2, 3, 4, 5, 10, 15], None),
        ([65], [65], None),
    ],
)
def test_age_labels(read_text, labels, bounds, is_open):
    reading = read_text(by_age(labels))
    assert (list(reading.data.rates), reading.open_ended, reading.warnings) == (bounds, is_open, ())


@pytest.mark.parametrize(
    ("labels", "absent"),
    [
        ([60, 61, 63, 64], 62),
        ([60, 62, 63, 64], 61),
        (["0-4", "10-14", "15+"], 5),
        ([0, 1, 5, 10, 20, 25], 15),
    ],
)
def test_an_absent_age_does_not_widen_its_neighbour(read_text, labels, absent):
    reading = read_text(by_age(labels))
    assert reading.data.rates[absent].isna().all()
    assert "lacks the ages" in str(reading.warnings[0])


@pytest.mark.parametrize(
    "dates",
    [
        ["4-Jan", "9-May", "Oct-14"],
        ["01-Apr", "05-Sep", "Okt 14"],
        ["1/4/2021", "5/9/2021", "10/1/2014"],
        [44200, 44325, 41913],
        [datetime(2021, 1, 4), datetime(2021, 5, 9), datetime(2014, 10, 1)],
    ],
)
@pytest.mark.parametrize("across", [False, True])
def test_ages_that_became_dates(save, rates, dates, across):
    table = rates.loc["male"].set_axis(pd.Index([0, *dates, "15-19"], name="age"), axis=1)
    with pytest.warns(DataWarning, match="into dates: .* as 1-4, .* as 5-9, .* as 10-14"):
        found = read_rates(save(excel(table if across else table.T))).rates
    assert_frame_equal(found, rates.loc["male"])


def test_dates_that_the_neighbours_do_not_settle(read_text):
    with pytest.raises(ValueError, match="spreadsheet turned into dates"):
        read_text(by_age(["0", "9-May", "20-24"]))


def test_ages_given_as_centres(read_text):
    assert "look like the centres" in str(read_text(by_age([17, 22, 27])).warnings[0])
    assert not read_text(by_age([17, 22, 27]), age_labels="lower").warnings
    for centres, bounds in [
        ([17, 22, 27], [15, 20, 25]),
        ([17.5, 22.5, 27.5], [15, 20, 25]),
        ([0.5, 3, 7.5, 12.5], [0, 1, 5, 10]),
        ([0, 2.5, 7, 12], [0, 1, 5, 10]),
    ]:
        assert list(read_text(by_age(centres), age_labels="centres").data.rates) == bounds
    with pytest.raises(ValueError, match="age_labels='centres'"):
        read_text(by_age([0.5, 1.5, 2.5]))
    with pytest.raises(ValueError, match="not the centres"):
        read_text(by_age([0, 5, 10]), age_labels="centres")


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("Rate per 1000", [2, 30, 400], {}),
        ("deaths_per_100k", [200, 3000, 40_000], {}),
        ('"Deaths per 100,000 person-years"', [200, 3000, 40_000], {}),
        ("Rate (‰)", [2, 30, 400], {}),
        ("rate", [2, 30, 400], {"per": 1000}),
        ("rate per 100", [2, 30, 400], {"per": 1000}),
        ("log_mx", np.log([0.002, 0.03, 0.4]).tolist(), {}),
        ("log10 rate", np.log10([0.002, 0.03, 0.4]).tolist(), {}),
        ("value", np.log([2, 30, 400]).tolist(), {"values": "log_rates", "per": 1000}),
        ("qx", [m / (1 + m / 2) for m in (0.002, 0.03, 0.4)], {}),
        ("1000qx", [1000 * m / (1 + m / 2) for m in (0.002, 0.03, 0.4)], {}),
        ("rate", [m / (1 + m / 2) for m in (0.002, 0.03, 0.4)], {"values": "probabilities"}),
    ],
)
def test_units_that_the_file_or_an_option_states(read_text, name, values, options):
    reading = read_text(by_age([60, 61, 62], values, name), **options)
    assert_allclose(reading.data.rates.loc[2000], [0.002, 0.03, 0.4])
    assert bool(reading.warnings) == (not options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([2, 30, 400], "per=1000"),
        ([-6, -4, -1], "values='log_rates'"),
        ([0.2, 0.5, 1], "values='probabilities'"),
    ],
)
def test_units_that_only_the_values_betray(read_text, values, message):
    with pytest.raises(ValueError, match=message):
        read_text(by_age([60, 61, 62], values))


def test_a_footnote_does_not_rescale_plausible_rates(read_text):
    text = by_age([60, 61, 62]) + "The infant rate was 4 per 1000.\n"
    assert_allclose(read_text(text).data.rates, 0.01)


def test_population_in_thousands(read_text):
    data = read_text("year,age,deaths,Population (thousands)\n2000,0,30,1.5\n").data
    assert (data.rates.at[2000, 0], data.exposure.at[2000, 0]) == (0.02, 1500)


def test_exposure_on_other_ages(read_text):
    deaths = by_age(["0", "1-2", "3+"], [1, 6, 18], "deaths")
    data = read_text(deaths, by_age([0, 1, 2, 3, "4+"], [10, 10, 20, 20, 40], "exposure")).data
    assert_allclose(data.rates.loc[2000], [0.1, 0.2, 0.3])
    coarse = by_age(["0-2", "3+"], [70, 60], "exposure")
    assert_allclose(read_text(deaths, coarse).data.rates.loc[2000], [0.1, 0.3])
    with pytest.raises(ValueError, match="cannot be pooled"):
        read_text(by_age(["0", "1-2", "3+"]), coarse)
    with pytest.raises(ValueError, match="cannot be pooled"):
        read_text(deaths, by_age(["0", "1-2", "3-4"], [10, 20, 30], "exposure"))


def test_periods(read_text):
    text = "period,age,deaths\n1950-1955,0,5\n1955-1960,0,4\n"
    exposure = text.replace("deaths", "exposure").replace(",5\n", ",50\n").replace(",4\n", ",80\n")
    assert read_text(text, exposure).data.rates[0].to_dict() == {1950: 0.1, 1955: 0.05}
    with pytest.raises(ValueError, match="same periods"):
        read_text(text, "year,age,exposure\n1950,0,10\n1955,0,16\n")


@pytest.mark.parametrize(
    ("years", "expected"),
    [
        ((2000, 2002), [2000, 2001, 2002]),
        ((2001, None), [2001, 2002]),
        ([2000, 2002], [2000, 2002]),
        (range(1990, 2002), [2000, 2001]),
        (2001, [2001]),
    ],
)
def test_years(long, years, expected):
    assert from_long(long, group="male", years=years).rates.index.tolist() == expected


def test_an_empty_year_amid_others_stays_as_a_gap(save, rates):
    rates = rates.loc["male"]
    rates.loc[2001] = np.nan
    assert_frame_equal(read_rates(save(rates.to_csv())).rates, rates)


def test_max_age_pools_as_collapse_ages_does(save):
    for data in load_denmark_mortality("male"), load_usa_mortality("male"):
        paths = [save(table.to_csv()) for table in data if table is not None]
        assert_frame_equal(
            read_rates(*paths, max_age=95).rates, collapse_ages(*data, max_age=95).rates
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": (1900, 1950)}, "table's, 2000-2002"),
        ({"years": "2000-2001"}, "years must be a pair"),
        ({"max_age": 7}, "such as 5, 10; got 7"),
        ({"per": 0}, "per must be a number"),
        ({"per": 1000}, "the table holds counts"),
        ({"values": "qx"}, "values must be one of"),
        ({"columns": {"Alder": "age"}}, "columns takes the roles"),
        ({"group": {"state": "male"}}, "for 'state'"),
    ],
)
def test_bad_options(long, options, message):
    with pytest.raises(ValueError, match=message):
        from_long(long, **options)


def test_each_reader_points_to_the_other(long):
    with pytest.raises(TypeError, match="from_long"):
        read_rates(long)
    with pytest.raises(TypeError, match="read_rates"):
        from_long("deaths.csv")


def test_rates_whose_open_group_moves(read_text):
    early = "2000,84,0.1\n2000,85+,0.2\n"
    late = "2001,84,0.1\n2001,85,0.5\n2001,86+,0.8\n"
    reading = read_text("year,age,rate\n" + early + late)
    expectancy = (1 - np.exp(-0.5)) / 0.5 + np.exp(-0.5) / 0.8
    assert_allclose(reading.data.rates, [[0.1, 0.2], [0.1, 1 / expectancy]])
    assert "pooled at 85+" in str(reading.warnings[0])


def test_a_coarser_column_of_ages_is_not_a_group(long, rates):
    long.insert(0, "Age group", np.where(long.age < 5, "0-4", "5+"))
    assert_frame_equal(from_long(long).rates, rates)


def test_row_numbers_are_not_ages(read_text, rates):
    table = rates.loc["male"].T.rename_axis("Altersjahr").reset_index()
    assert_frame_equal(read_text(table.to_csv()).data.rates, rates.loc["male"])
    with pytest.raises(ValueError, match="cannot tell which column holds the age"):
        read_text(table.to_csv(index_label="id"))


@pytest.mark.parametrize("header", ["year,zero,1,2", "year,0,1,Total"])
def test_an_unread_column_of_a_wide_table_is_reported(read_text, header):
    reading = read_text(f"{header}\n2000,0.1,0.2,0.3\n")
    assert "The reader left out the columns" in str(reading.warnings[0])


def test_rates_named_as_counts(read_text):
    with pytest.raises(ValueError, match="look like rates"):
        read_text(by_age([0, 1], name="deaths"), by_age([0, 1], [90, 80], "exposure"))


def test_an_absent_count_is_missing_not_zero(long, exposure):
    with pytest.warns(DataWarning, match="missing, not zero: female 2000, age 0"):
        rates = from_long(long[1:].drop(columns="exposure"), exposure).rates
    assert np.isnan(rates.iat[0, 0])


@pytest.mark.parametrize(
    "text",
    [
        "age,2000\nNorth,\n60,0.1\n61,0.2\nSouth,\n60,0.3\n61,0.4\n",
        "region,age,2000\nNorth,,\n,60,0.1\n,61,0.2\nSouth,,\n,60,0.3\n,61,0.4\n",
        "Rates per 1000\nNorth\nage,2000\n60,100\n61,200\nSouth\nage,2000\n60,300\n61,400\n",
        ",,60,61\nNorth,2000,0.1,0.2\nSouth,2000,0.3,0.4\n",
    ],
)
def test_groups_as_headings(read_text, text):
    rates = read_text(text).data.rates
    assert rates.index.tolist() == [("North", 2000), ("South", 2000)]
    assert_allclose(rates, [[0.1, 0.2], [0.3, 0.4]])


def test_a_sheet_that_is_not_used_is_reported(read_text):
    rows = [["age", 2000], [60, 0.1], [61, 0.2]]
    reading = read_text(workbook({"rates": rows, "Sheet2": rows}))
    assert "unnamed values of 'Sheet2'" in str(reading.warnings[0])


def test_a_title_that_the_values_contradict(read_text):
    text = "Infant deaths were 4 per 1000\n" + by_age(range(20))
    with pytest.raises(ValueError, match="may be per 1 or per 1,000"):
        read_text(text)
    assert_allclose(read_text(text, per=1).data.rates, 0.01)


def test_named_columns_outrank_a_column_that_describes_the_data(long, rates):
    assert_frame_equal(from_long(long.assign(series="Mortality")).rates, rates)


def test_spellings_of_a_group_are_one_group(long, rates):
    table = long.assign(region=["ＮＯＲＤ ", "nord.", *["Nord"] * (len(long) - 2)])
    assert_frame_equal(from_long(table).rates, rates)
