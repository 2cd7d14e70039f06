"""``skdemog inspect`` and ``skdemog compare``."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdemog.datasets import load_australia_fertility
from skdemog.measures import total_fertility_rate
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import LeeCarter, RandomWalkByAge


def test_inspect_shows_what_was_read_and_writes_nothing(run, hmd_file):
    done = run("inspect Mx.txt")
    assert done.code == 0
    for words in ("HMD", "female, male", "1900 to 1990", "110+", "140 (ages 105-110)", "'total'"):
        assert words in done.text
    assert "The years from 1950 are used" in done.text
    assert [path.name for path in Path().iterdir()] == ["Mx.txt"]


def test_inspect_counts_gaps_and_zeros(run, write_deaths):
    table = write_deaths({"north": [1990, 1991, 1994, 1995]})
    table.loc[[1, 12], "deaths"] = 0
    table.to_csv("deaths.csv", index=False)
    assert "1990-1995 1992-1993 none 2 (ages 10-20)" in run("inspect deaths.csv").text


def test_the_readers_options_have_flags(run):
    rows = [
        f"{year};{age};{rate}"
        for year in (2000, 2001)
        for age, rate in ((22, "50,5"), (27, "90,5"), (32, "20,5"))
    ]
    Path("f.txt").write_bytes("\n".join(["når;gruppe;tal", *rows]).encode("cp1252"))
    done = run(
        "inspect f.txt --column year=når --column age=gruppe --column rate=tal --per 1000 "
        "--values rates --age-labels centres --decimal , --encoding cp1252 --kind fertility "
        "--exposure-type person-years --last-width 10"
    )
    assert "from 20, 25 to 30-39" in done.text
    assert "rates per 1,000" in done.text


def test_the_league_table_is_the_backtests(run):
    done = run(
        "compare --example australia --model lee-carter --model random-walk-by-age "
        "--param drift=false --origins 2000,2010 --horizon 5 --paths 20"
    )
    result = backtest(
        {
            "lee-carter": LeeCarter(kind="fertility"),
            "random-walk-by-age": RandomWalkByAge(drift=False),
        },
        load_australia_fertility().rates,
        cv=RollingOriginSplit(origins=[2000, 2010], horizon=5),
        measures=total_fertility_rate,
        log=False,
        progress=False,
    )
    league = done.table("compare").set_index(["quantity", "model"])
    for quantity, measure in (("rate", None), ("total_fertility_rate",) * 2):
        expected = result.scores(measure=measure).sort_values("mafe")
        own = league.loc[quantity]
        assert own.index.tolist() == expected.index.tolist()
        assert own["rank"].tolist() == [1, 2]
        assert_allclose(own[["mafe", "rmsfe", "bias"]], expected[["mafe", "rmsfe", "bias"]], 1e-6)
    details = done.table("compare-details").query("quantity == 'rate'")
    assert_allclose(details.mafe, result.scores("horizon").mafe, rtol=1e-6)
    assert f"{league.mafe.iloc[0]:.4f}" in done.out


def test_compare_chooses_models_and_origins_and_says_so(run, write_deaths):
    write_deaths({"north": range(1990, 2010)})
    done = run("compare deaths.csv --horizon 9 --paths 20")
    assert done.record("compare")["backtest"]["origins"] == [1999, 2000]
    assert {"auto", "hyndman-ullah", "lee-miller"} < set(done.table("compare").model)
    assert "--origins" in done.text
    assert "--model" in done.text


def test_a_model_that_always_fails_does_not_spoil_the_table(run):
    line = "compare --example australia --origins 2010 --paths 20 --model poisson-lee-carter"
    done = run(f"{line} --model lee-carter")
    assert set(done.table("compare").model) == {"lee-carter"}
    assert "poisson-lee-carter is left out" in done.err
    assert "--exposure" in done.record("compare")["backtest"]["failures"][0]["message"]
    alone = run(line)
    assert (alone.code, "--exposure" in alone.err) == (2, True)


def test_a_coherent_model_is_scored_group_by_group(run, write_deaths):
    write_deaths({"north": range(1990, 2010), "south": range(1990, 2010)})
    done = run("compare deaths.csv --model li-lee --origins 2005 --horizon 2 --paths 20")
    details = done.table("compare-details").query("quantity == 'log_rate'")
    expected = pd.MultiIndex.from_product([["north", "south"], [1, 2]])
    assert list(zip(details.region, details.horizon, strict=True)) == list(expected)


@pytest.mark.parametrize(("command", "level"), [("forecast", "path"), ("compare", "origin")])
def test_a_group_column_may_have_a_name_that_the_library_uses(run, write_deaths, command, level):
    write_deaths({"north": range(2000, 2010), "south": range(2000, 2010)}, level=level)
    done = run(f"{command} deaths.csv --model lee-carter --horizon 5 --paths 20")
    table = done.table("forecast" if command == "forecast" else "compare-details")
    assert set(table[f"group_{level}"]) == {"north", "south"}
