"""The plausibility checks, as the three commands and the report give them."""

from pathlib import Path

import numpy as np
import pytest

from skdemog.datasets import load_denmark_mortality
from skdemog.measures import standardized_rate
from skdemog.preprocessing import regroup_ages

QUICK = "--horizon 2 --paths 20 --model random-walk-by-age"
RATES, EXPOSURE = regroup_ages(*load_denmark_mortality(), ages=[0, 1, *range(5, 100, 5)])
DEATHS = (RATES * EXPOSURE).round()


def write(deaths, exposure=EXPOSURE):
    cells = deaths.stack().to_frame("deaths").assign(exposure=exposure.stack())
    cells.to_csv("deaths.csv")


@pytest.mark.parametrize(
    "command", ["inspect", f"forecast {QUICK}", f"compare {QUICK} --origins 2005"]
)
def test_every_command_names_an_incomplete_year_once(run, command):
    deaths = DEATHS.copy()
    deaths.loc[(slice(None), 2012), :] //= 2
    write(deaths)
    done = run(f"{command} deaths.csv")
    assert done.code == 0
    assert done.text.count("probably incomplete") == 1
    assert "The same applies to male. Leave such years out with --exclude-years 2012." in done.text
    if command != "inspect":
        name = command.split()[0]
        assert "probably incomplete" in done.record(name)["notes"][0]
        assert "probably incomplete" in Path(f"skdemog-output/{name}.html").read_text("utf-8")
        assert "incomplete" not in run(f"{command} deaths.csv --exclude-years 2012").text


def test_one_cause_of_death_gets_a_standardised_rate(run):
    deaths = 0 * DEATHS + np.random.default_rng(0).binomial(DEATHS.astype(int), 0.01)
    write(deaths)
    done = run(f"forecast deaths.csv {QUICK}")
    table = done.table("forecast-measures")
    assert set(table.measure) == {"standardized_rate"}
    expected = 100_000 * standardized_rate(deaths / EXPOSURE)
    np.testing.assert_allclose(table.query("source == 'observed'").value, expected, rtol=1e-6)
    assert "Age-standardised death rate (per 100,000)" in done.out
    assert "Life expectancy" not in Path("skdemog-output/forecast.html").read_text("utf-8")
    assert "probably" not in done.text
    assert "standardized_rate" in set(run(f"compare deaths.csv {QUICK}").table("compare").quantity)


def test_rates_divided_once_too_often_name_the_flag(run):
    done = run("inspect --example usa --per 1000")
    assert "Likely mistakes" in done.out
    assert "Check --per" in done.text


def test_a_forecast_beyond_experience_is_noted_once(run):
    done = run("forecast --example usa --years all --model product-ratio --horizon 50 --paths 20")
    (note,) = (note for note in done.record()["notes"] if "further than" in note)
    assert "--exclude-years 2020-2022" in note


@pytest.mark.parametrize("example", ["norway", "denmark", "usa", "australia"])
def test_the_examples_are_clean(run, example):
    assert "Likely mistakes" not in run(f"inspect --example {example}").out
