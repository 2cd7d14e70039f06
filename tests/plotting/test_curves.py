import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.plotting import plot_rates, plot_ratios
from tests.support import ROOT

RATES = load_denmark_mortality().rates
WOMEN = RATES.loc["female"]
FERTILITY = load_australia_fertility().rates


def curves(collection):
    """Years by ages by (x, y)."""
    return np.array([path.vertices for path in collection.get_paths()])


def test_each_year_is_a_curve_and_zeros_are_counted(ax):
    shuffled = RATES.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert plot_rates(shuffled, group="female", ax=ax) is ax
    assert_allclose(curves(ax.collections[0])[..., 1], WOMEN.where(WOMEN > 0))
    assert (ax.get_yscale(), ax.get_title(), ax.get_xlabel()) == ("log", "female", "Age (years)")
    assert f"zero ({(WOMEN == 0).sum().sum()})" in ax.texts[0].get_text()
    low, high = ax.get_ylim()
    assert low < WOMEN[WOMEN > 0].min(axis=None) < WOMEN.max(axis=None) < high
    assert ax.figure.axes[1].get_ylim() == (1974, 2012)


def test_fertility_is_linear_and_at_the_groups_middles(ax):
    plot_rates(FERTILITY, ax=ax)
    assert_allclose(curves(ax.collections[0])[0, :, 0], range(17, 50, 5))
    assert (ax.get_yscale(), ax.get_ylim()[0]) == ("linear", 0)
    assert ax.get_ylabel() == "Fertility rate (births per woman-year)"


@pytest.mark.parametrize(
    ("table", "options", "label", "scale"),
    [
        (WOMEN.loc[:, 15:49], {}, "Central death rate", "log"),
        (WOMEN, {"log": False}, "Central death rate", "linear"),
        (FERTILITY.loc[:, :20], {"kind": "fertility"}, "Fertility rate", "linear"),
        (FERTILITY * 1000, {}, "Value", "linear"),
        (np.log(FERTILITY), {}, "Value", "linear"),
        (WOMEN * 0, {}, "Central death rate", "linear"),
    ],
)
def test_only_rates_are_labelled_as_rates(ax, table, options, label, scale):
    plot_rates(table, ax=ax, **options)
    assert ax.get_ylabel().startswith(label)
    assert ax.get_yscale() == scale


def test_a_forecast_takes_the_colours_over_grey_history(ax):
    plot_rates(FERTILITY.loc[:2000], FERTILITY.loc[2001:], ax=ax)
    history, forecast = ax.collections
    assert np.ptp(history.get_colors()[:, :3]) == 0
    assert_allclose(curves(forecast)[..., 1], FERTILITY.loc[2001:])
    assert ax.figure.axes[1].get_ylim() == (2001, 2021)


def test_one_year_has_a_legend_and_no_colour_bar(ax, legend):
    assert legend(plot_rates(FERTILITY.loc[[1990]], ax=ax)) == ["1990"]
    assert ax.figure.axes == [ax]


def test_a_value_between_gaps_is_a_dot(ax):
    rates = FERTILITY.copy()
    rates.loc[1960, [20, 30]] = np.nan
    rates.loc[1970] = np.nan
    plot_rates(rates, ax=ax)
    expected = [[17, rates.loc[1960, 15]], [27, rates.loc[1960, 25]]]
    assert_allclose(ax.collections[1].get_offsets(), expected)


def test_ratios_are_males_over_females_in_their_common_years(ax):
    plot_ratios(RATES.drop(("male", 1974)), ax=ax)
    expected = (RATES.loc["male"] / WOMEN).replace([0, np.inf], np.nan).loc[1975:]
    assert_allclose(curves(ax.collections[0])[..., 1], expected)
    assert ax.get_ylabel() == "Ratio of rates, male / female"


def test_labels_stay_plain_text(ax):
    rates = RATES.rename(index={"female": r"$\bad{$", "male": "_b"})
    plot_rates(rates, group=r"$\bad{$", ax=ax)
    plot_ratios(rates, groups=("_b", r"$\bad{$"), ax=ax)
    assert (ax.get_title(), ax.get_ylabel()) == (r"$\bad{$", r"Ratio of rates, _b / $\bad{$")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot_rates(RATES), "Name one in group=, such as 'female'"),
        (lambda: plot_rates(RATES, group="men"), "one of 'female', 'male'; got 'men'"),
        (lambda: plot_rates(WOMEN, group="male"), "no groups"),
        (lambda: plot_rates(WOMEN, FERTILITY), "same ages"),
        (lambda: plot_rates(WOMEN, pd.concat({0: WOMEN}, names=["path"])), "sample paths"),
        (lambda: plot_rates(FERTILITY * 1000, kind="fertility"), "per 1000"),
        (lambda: plot_rates(np.log(FERTILITY), log=True), "log axis needs positive"),
        (lambda: plot_ratios(WOMEN), "no groups"),
        (lambda: plot_ratios(pd.concat(dict.fromkeys("abc", WOMEN))), "groups="),
        (lambda: plot_ratios(RATES * 0), "positive rate"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_made(draw, message):
    before = pyplot.get_fignums()
    with pytest.raises(ValueError, match=message):
        draw()
    assert pyplot.get_fignums() == before


def test_with_no_axes_pyplot_makes_a_figure():
    figure = plot_rates(FERTILITY).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_matplotlib_is_imported_on_use_and_pyplot_not_at_all():
    script = """
import sys
from skdemog.datasets import load_australia_fertility
from skdemog.plotting import plot_rates
assert "matplotlib" not in sys.modules
from matplotlib.figure import Figure
plot_rates(load_australia_fertility().rates, ax=Figure().add_subplot())
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
