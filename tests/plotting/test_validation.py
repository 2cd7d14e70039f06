import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skdemog.datasets import load_denmark_mortality
from skdemog.decomposition import FunctionalPCA
from skdemog.exceptions import FitWarning
from skdemog.measures import life_expectancy
from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit, backtest
from skdemog.models import FunctionalForecaster, HyndmanUllahCV, LeeCarter, RandomWalkByAge
from skdemog.plotting import plot_backtest, plot_components, plot_coverage, plot_orders
from skdemog.timeseries import RandomWalk

RATES, EXPOSURE = load_denmark_mortality()
CV = RollingOriginSplit(origins=[2000, 2005], horizon=4)


@pytest.fixture(scope="module")
def result():
    models = {"_lc": LeeCarter(), r"$\walk{$": RandomWalkByAge()}
    return backtest(models, RATES, EXPOSURE, cv=CV, measures=life_expectancy, progress=False)


def test_errors_by_horizon_are_the_results(ax, result, legend):
    assert plot_backtest(result, ax=ax) is ax
    assert_allclose(ax.lines[0].get_xydata(), result.scores("horizon").rmsfe["_lc"].reset_index())
    assert legend(ax) == result.models
    assert ax.get_ylabel() == "Root mean squared error (log rate)"
    assert ax.get_ylim()[0] == 0 < ax.lines[0].get_ydata().max() < ax.get_ylim()[1]


def test_coverage_is_drawn_against_the_nominal_level(ax, result):
    plot_backtest(result, "coverage", group="male", ax=ax)
    expected = result.scores(["sex", "horizon"]).coverage.sort_index()["_lc", "male"]
    assert_allclose(ax.lines[0].get_ydata(), 100 * expected)
    assert_allclose(ax.lines[-1].get_ydata(), 80)


def test_a_measure_has_its_own_units(ax, result):
    plot_backtest(result, "mafe", measure="life_expectancy", ax=ax)
    expected = result.scores("horizon", measure="life_expectancy").mafe["_lc"]
    assert_allclose(ax.lines[0].get_ydata(), expected)
    assert ax.get_ylabel() == "Mean absolute error (years)"


def test_a_baseline_is_level_at_one(ax, result):
    plot_backtest(result, "isfe", baseline=result.models[1], ax=ax)
    assert_allclose(ax.lines[1].get_ydata(), 1)


def test_failures_are_in_the_legend(ax, legend):
    models = {"too many": FunctionalForecaster(decomposer=FunctionalPCA(90)), "lc": LeeCarter()}
    with pytest.warns(FitWarning):
        failed = backtest(models, RATES, EXPOSURE, cv=CV, progress=False)
    assert legend(plot_backtest(failed, ax=ax)) == ["too many (has failures)", "lc"]


@pytest.mark.parametrize(
    ("score", "options", "message"),
    [
        ("mse", {}, "score must be one of"),
        ("isfe", {"measure": "life_expectancy"}, "measure has no 'isfe'"),
        ("coverage", {"measure": "life_expectancy"}, "n_paths="),
        ("coverage", {"baseline": "_lc"}, "not a loss"),
        ("mafe", {"group": "boys"}, "group must be one of"),
    ],
)
def test_what_cannot_be_drawn_is_refused(result, score, options, message):
    with pytest.raises(ValueError, match=message):
        plot_backtest(result, score, **options)


def test_orders_have_a_line_for_each_group_and_decay(ax, legend):
    model = HyndmanUllahCV([2, 1], method="weighted", decay=[0.05, 0.2], cv=CV).fit(RATES, EXPOSURE)
    plot_orders(model, ax=ax)
    men = model.forecasters_.iloc[1, 0]
    assert legend(ax)[2:] == ["male, decay=0.05", "male, decay=0.2", "Chosen"]
    assert_allclose(ax.lines[3].get_ydata(), -men.cv_results_["mean_test_score"][[3, 2]])
    chosen = [men.best_params_["n_components"], -men.best_score_]
    assert_allclose(ax.lines[-1].get_xydata()[1], chosen)


def test_a_grid_search_serves_too(ax):
    model = FunctionalForecaster(decomposer=FunctionalPCA(), score_forecaster=RandomWalk())
    search = GridSearchCV(model, {"decomposer__n_components": [1, 2]}, cv=CV, scoring=isfe_scorer)
    plot_orders(search.fit(RATES.loc["male"], EXPOSURE.loc["male"]), ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), -search.cv_results_["mean_test_score"])
    assert ax.get_ylabel().startswith("Integrated squared")
    count = search.best_params_["decomposer__n_components"]
    assert plot_components(search, ax=ax).shape == (2, count + 1)
    with pytest.raises(TypeError, match="fitted HyndmanUllahCV"):
        plot_orders(search.best_estimator_)


@pytest.mark.parametrize(("group", "horizon"), [(None, None), ("male", None), ("male", 3)])
def test_coverage_is_drawn_against_each_nominal_level(ax, legend, group, horizon):
    result = backtest(LeeCarter(), RATES, EXPOSURE, cv=CV, coverage=[0.95, 0.5, 0.8])
    assert plot_coverage(result, group=group, horizon=horizon, ax=ax) is ax
    expected = []
    for share in (0.5, 0.8, 0.95):
        cells = result.forecasts(coverage=share).query("observed > 0")
        cells = cells[
            (cells.sex == (group or cells.sex)) & (cells.horizon == (horizon or cells.horizon))
        ]
        expected.append(
            [100 * share, 100 * cells.observed.between(cells.lower, cells.upper).mean()]
        )
    assert_allclose(ax.lines[0].get_xydata(), expected)
    assert legend(ax) == ["LeeCarter", "Nominal"]


def test_the_coverage_plot_says_what_it_lacks(ax, result):
    assert "several coverages" in plot_coverage(result, ax=ax).texts[-1].get_text()
    for source, options, message in [
        (result, {"horizon": 9}, r"has \(1-4\); got 9"),
        (result, {"measure": "life_expectancy"}, "n_paths="),
        (backtest(LeeCarter(), RATES, cv=CV, coverage=None), {}, "need coverage="),
        (RATES, {}, "what backtest returns"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_coverage(source, ax=ax, **options)
