import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.measures import cohort_rates, life_expectancy, total_fertility_rate
from skdemog.plotting import plot_fan, plot_gap

OBSERVED = life_expectancy(load_denmark_mortality().rates)
# By path, sex and year. The sexes share their errors, so their gap is always 4.
VALUES = 80 + np.random.default_rng(0).normal(size=(40, 1, 3)) + np.array([[4], [0]])
ROWS = [range(40), ["female", "male"], [2013, 2014, 2015]]
PATHS = pd.Series(VALUES.ravel(), pd.MultiIndex.from_product(ROWS, names=["path", "sex", "year"]))


def test_the_fan_is_the_paths_quantiles(ax, legend, reach):
    assert plot_fan(OBSERVED, PATHS, group="male", ax=ax) is ax
    history, median = ax.lines
    assert_allclose(history.get_xydata(), OBSERVED["male"].reset_index())
    assert_allclose(median.get_ydata(), np.median(VALUES[:, 1], axis=0))
    for band, tail in zip(ax.collections, [0.025, 0.1], strict=True):
        assert_allclose(reach(band, 2014), np.quantile(VALUES[:, 1, 1], [tail, 1 - tail]))
    assert legend(ax) == ["Median forecast", "80% prediction interval", "95% prediction interval"]
    assert ax.get_ylabel() == "Life expectancy (years)"


def test_a_group_has_one_colour_in_any_order_of_rows(ax):
    plot_fan(OBSERVED, PATHS.iloc[::-1], coverage=None, ax=ax)
    colours = [line.get_color() for line in ax.lines]
    assert colours[0] == colours[1] != colours[2] == colours[3]
    assert_allclose(ax.lines[1].get_ydata(), np.median(VALUES[:, 0], axis=0))
    assert not ax.collections


def test_a_point_forecast_of_one_year_is_a_dot(ax, legend):
    plot_fan(None, PATHS.loc[0, "male"].iloc[:1], ax=ax)
    assert ax.lines[0].get_marker() == "o"
    assert legend(ax) == ["Forecast"]


def test_missing_years_break_the_line(ax):
    plot_fan(OBSERVED["male"].drop([1980, 1981]), ax=ax)
    years, values = ax.lines[0].get_data()
    assert list(years[np.isnan(values)]) == [1980, 1981]


@pytest.mark.parametrize(("freq", "second"), [("Y", 2001), ("M", 2000 + 31 / 366)])
def test_periods_are_drawn_as_years(ax, freq, second):
    plot_fan(pd.Series([1.0, 2, 3], pd.period_range("2000-01", periods=3, freq=freq)), ax=ax)
    assert ax.lines[0].get_xdata()[1] == pytest.approx(second)


def test_cohort_fertility_is_labelled(ax):
    plot_fan(total_fertility_rate(cohort_rates(load_australia_fertility().rates)), ax=ax)
    assert ax.get_xlabel() == "Year of birth"
    assert ax.get_ylabel() == "Total fertility rate (births per woman)"


def test_labels_stay_plain_text_through_a_second_call(ax, legend):
    names = {"female": r"$\bad{$", "male": "_hidden"}
    plot_fan(OBSERVED.rename(index=names).rename("$^$"), ax=ax)
    plot_fan(OBSERVED.rename("$^$"), ax=ax)
    assert legend(ax) == [*names.values(), "female", "male"]
    assert ax.get_ylabel() == "$^$"


def test_a_gap_is_taken_within_each_path(ax, reach):
    plot_gap(OBSERVED, PATHS.sample(frac=1, random_state=0), ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), OBSERVED["female"] - OBSERVED["male"])
    assert_allclose(reach(ax.collections[0], 2015), 4)
    assert ax.get_title() == "female − male"


def test_a_pair_of_sexes_gives_a_gap_for_each_state(ax, legend):
    states = pd.concat({"north": OBSERVED, "south": OBSERVED * 2}, names=["state"])
    plot_gap(states, groups=("male", "female"), ax=ax)
    assert legend(ax) == ["north", "south"]
    assert_allclose(ax.lines[1].get_ydata(), 2 * (OBSERVED["male"] - OBSERVED["female"]))
    assert plot_gap(states, ax=ax).get_title() == "female − male"


def test_bad_input():
    with pytest.raises(TypeError, match="must be a Series"):
        plot_fan(OBSERVED.to_frame())
    with pytest.raises(ValueError, match="Give those second"):
        plot_fan(PATHS)
    with pytest.raises(ValueError, match="same group levels"):
        plot_fan(OBSERVED["male"], PATHS)
    with pytest.raises(ValueError, match="two different groups"):
        plot_gap(OBSERVED, groups=("male", "male"))
    with pytest.raises(TypeError, match="ax must be one Axes"):
        plot_fan(OBSERVED, ax=[1, 2])
