"""The population pyramid."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdemog.exceptions import InputError
from skdemog.plotting import plot_pyramid

ROWS = pd.MultiIndex.from_product([["F", "M"], [2020, 2030]], names=["sex", "year"])
PEOPLE = pd.DataFrame(np.outer([1, 2, 3, 4], [50, 100, 20]), ROWS, [0, 5, 15])
PATHS = pd.concat({n: n * PEOPLE for n in range(101)}, names=["path"])


def drawn(ax):
    return [patch.get_data() for patch in ax.patches]


def test_men_are_on_the_left_and_a_groups_area_is_its_size(ax):
    men, *_, women = drawn(plot_pyramid(PEOPLE, 2020, ax=ax))
    assert_allclose(men.values * np.diff(men.edges), [-150, -300, -60])
    assert_allclose(women.values, [10, 10, 2])
    assert ax.get_title() == "1 January 2020"


def test_intervals_are_quantiles_of_the_sum_of_regions(ax, legend):
    regions = pd.concat({"a": PATHS, "b": PATHS}, names=["region"]).swaplevel(0, 1)
    plot_pyramid(regions, observed=PEOPLE.query("year == 2020"), coverage=0.8, ax=ax)
    band, middle, outline = drawn(ax)[3:]
    assert_allclose([band.baseline[0], middle.values[0], band.values[0]], [400, 2000, 3600])
    assert outline.values[0] == 10
    assert legend(ax) == ["Men", "Women", "80% prediction interval", "2020"]
    assert drawn(plot_pyramid(regions, group="a", coverage=None, ax=ax))[-1].values[0] == 1000


def test_refusals(ax):
    with pytest.raises(InputError, match="women and men"):
        plot_pyramid(PEOPLE.loc[["F"]], ax=ax)
    with pytest.raises(InputError, match="one of 2020, 2030; got 2025"):
        plot_pyramid(PEOPLE, 2025, ax=ax)


@pytest.mark.parametrize("people", [PEOPLE, PATHS])
def test_the_legend_lies_above_the_oldest_age(ax, people):
    plot_pyramid(people, observed=PEOPLE, ax=ax).figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent().transformed(ax.transData.inverted())
    assert box.y0 > drawn(ax)[0].edges[-1] >= max(ax.get_yticks())
