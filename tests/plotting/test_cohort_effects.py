import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skdemog.datasets import load_denmark_mortality
from skdemog.exceptions import InputError
from skdemog.models import CairnsBlakeDowd, LeeCarter, RenshawHaberman
from skdemog.plotting import plot_cohort_effects

RATES, EXPOSURE = (frame.loc[:, 55:89] for frame in load_denmark_mortality())
MEN = RATES.loc["male"], EXPOSURE.loc["male"]


def test_each_panel_shows_the_models_own_estimates_and_forecast(ax, legend, reach):
    model = RenshawHaberman(cohort_term="estimated").fit(RATES, EXPOSURE)
    axes = plot_cohort_effects(model, 10, group="male", coverage=0.8, ax=ax)
    men = model.forecasters_.loc["male"].iloc[0]
    effects = [
        men.age_effects_,
        men.period_loadings_["period_1"],
        men.period_effects_["period_1"],
        men.cohort_loadings_,
        men.cohort_effects_,
    ]
    for panel, effect in zip(axes, effects, strict=True):
        assert_allclose(panel.lines[0].get_data(), [effect.index, effect])
    # Those born in 1967 are 55 in 2022.
    forecast = men.cohort_forecaster_.predict(13)["cohort"]
    assert_allclose(axes[-1].lines[1].get_data(), [range(1955, 1968), forecast])
    bounds = men.period_forecaster_.predict_interval(10, coverage=0.8).loc[2022]
    assert_allclose(reach(axes[2].collections[0], 2022), bounds)
    assert axes[-1].get_title() == "Cohort effect, male"
    assert legend(axes[2]) == ["Estimate", "Forecast", "80% prediction interval"]


def test_given_age_functions_are_not_drawn_and_spare_axes_are_hidden():
    grid = Figure().subplots(1, 3)
    axes = plot_cohort_effects(CairnsBlakeDowd().fit(*MEN), ax=grid)
    assert [panel.get_title() for panel in axes] == ["Period index 1", "Period index 2"]
    assert not grid[2].axison


def test_other_models_and_small_grids_are_refused():
    with pytest.raises(TypeError, match=r"got LeeCarter.*plot_components"):
        plot_cohort_effects(LeeCarter().fit(*MEN))
    with pytest.raises(InputError, match="at least 4; got 2"):
        plot_cohort_effects(RenshawHaberman().fit(*MEN), ax=Figure().subplots(2))
