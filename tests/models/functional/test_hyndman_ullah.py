import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold

from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.decomposition import RAPCA, FunctionalPCA, RobustFunctionalPCA
from skdemog.exceptions import FitWarning
from skdemog.metrics import isfe_scorer
from skdemog.model_selection import RollingOriginSplit
from skdemog.models import FunctionalForecaster, HyndmanUllah, HyndmanUllahCV
from skdemog.smoothing import MedianSplineSmoother, PenalizedSplineSmoother
from skdemog.timeseries import AutoARIMA, RobustARIMA

RATES, EXPOSURE = load_denmark_mortality("male")
FERTILITY = load_australia_fertility().rates


@pytest.mark.parametrize(
    ("method", "decomposer", "forecaster"),
    [
        ("robust", RobustFunctionalPCA(3), RobustARIMA()),
        ("rapca", RAPCA(3), RobustARIMA()),
        ("classical", FunctionalPCA(3), AutoARIMA()),
        ("weighted", FunctionalPCA(3, decay=0.1), AutoARIMA()),
    ],
)
def test_it_is_a_preset_of_the_functional_forecaster(method, decomposer, forecaster):
    spelled = FunctionalForecaster(
        smoother=PenalizedSplineSmoother(), decomposer=decomposer, score_forecaster=forecaster
    )
    pd.testing.assert_frame_equal(
        HyndmanUllah(3, method=method).fit(RATES, EXPOSURE).predict_interval(10),
        spelled.fit(RATES, EXPOSURE).predict_interval(10),
    )


def test_fertility_has_the_papers_smoother():
    smoother = HyndmanUllah(3, kind="fertility").fit(FERTILITY.loc[2000:]).smoother_
    assert smoother == MedianSplineSmoother(shape="concave", anchors={13: 5e-6, 52: 5e-6})


@pytest.mark.parametrize("method", ["robust", "classical"])
def test_the_last_groups_width_reaches_both_steps(method):
    model = HyndmanUllah(2, method=method, last_width=4).fit(RATES, EXPOSURE)
    assert model.smoother_.last_width == 4
    squares = model.decomposer_.components_**2
    np.testing.assert_allclose(squares.sum(axis=1) + 3 * squares[99], 1)


def test_a_shock_in_the_last_year_is_flagged_and_not_carried_forward():
    rates = RATES.copy()
    rates.loc[[1990, 2012], 15:45] *= 8
    shocked, plain = (HyndmanUllah(4).fit(data, EXPOSURE) for data in (rates, RATES))
    assert {1990, 2012} <= set(shocked.decomposer_.outlier_years_)
    assert "1990" in shocked.summary()
    assert shocked.predict(10).index[0] == 2013
    assert (shocked.predict(10).loc[2022, 30] / plain.predict(10).loc[2022, 30]) < 1.5
    assert np.isfinite(shocked.simulate(10, 50, random_state=0)).all(axis=None)


def shocked():
    rates = RATES.drop(1988)
    rates.loc[1980, 15:45] *= 5
    return rates


@pytest.mark.parametrize(
    ("options", "grid", "data"),
    [
        ({"method": "classical"}, {"n_components": [1, 2, 4]}, (RATES, EXPOSURE)),
        ({"method": "classical", "jump_off": "observed"}, {"n_components": [1, 0.95]}, (RATES,)),
        ({"exclude_years": [2000]}, {"n_components": [1, 3]}, (shocked(), EXPOSURE.drop(1988))),
        ({"method": "weighted"}, {"n_components": [1, 2], "decay": [0.05, 0.3]}, (RATES, EXPOSURE)),
        ({"kind": "fertility", "power": 0.4}, {"n_components": [1, 2]}, (FERTILITY.loc[1995:],)),
    ],
)
def test_cv_gives_the_grid_searchs_scores_and_choice(options, grid, data):
    cv = RollingOriginSplit(min_train_size=20, horizon=10, step=6)
    search = GridSearchCV(HyndmanUllah(**options), grid, cv=cv, scoring=isfe_scorer).fit(*data)
    shared = HyndmanUllahCV(cv=cv, **grid, **options).fit(*data)
    assert shared.cv_results_["params"] == search.cv_results_["params"]
    for name, values in shared.cv_results_.items():
        if name.endswith("test_score"):
            np.testing.assert_allclose(values, search.cv_results_[name], rtol=1e-9)
    assert shared.best_params_ == search.best_params_
    pd.testing.assert_frame_equal(shared.predict(5), search.predict(5))


def test_cv_reports_orders_that_a_fold_cannot_bear():
    cv = RollingOriginSplit(min_train_size=4, step=20)
    with pytest.warns(FitWarning, match="n_components of 4 cannot be fitted"):
        assert HyndmanUllahCV([2, 4], cv=cv).fit(RATES, EXPOSURE).best_params_ == {
            "n_components": 2
        }
    with pytest.raises(ValueError, match="min_train_size"):
        HyndmanUllahCV([4], cv=cv).fit(RATES, EXPOSURE)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (HyndmanUllah(method="M"), "method must be one of"),
        (HyndmanUllah(kind="births"), "kind must be one of"),
        (HyndmanUllah(decay=1), "decay must be a number"),
        (HyndmanUllahCV(4), "list of the values to try"),
        (HyndmanUllahCV(decay=[0.1, 0.2]), "need the weighted method.*method='weighted'"),
        (HyndmanUllahCV(cv=5), "cv must be a splitter"),
        (HyndmanUllahCV(cv=KFold()), "test on years after"),
    ],
)
def test_options_are_checked(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(RATES, EXPOSURE)


def test_cv_needs_a_year_to_test():
    with pytest.raises(ValueError, match=r"at least 4 years .* got 3"):
        HyndmanUllahCV().fit(RATES.iloc[-3:])


@pytest.mark.parametrize(
    ("years", "ages", "orders", "first_fold"),
    [(39, 100, 6, 20), (24, 100, 6, 16), (24, 4, 4, 16), (7, 100, 3, 4), (4, 100, 2, 3)],
)
def test_cvs_default_orders_and_folds_fit_the_data(years, ages, orders, first_fold):
    data = [frame.iloc[-years:, -ages:] for frame in (RATES, EXPOSURE)]
    results = HyndmanUllahCV(method="classical").fit(*data).cv_results_
    assert results["param_n_components"].tolist() == list(range(1, orders + 1))
    cv = RollingOriginSplit(min_train_size=first_fold, horizon=10)
    spelled = HyndmanUllahCV([1], cv=cv, method="classical").fit(*data)
    assert results["mean_test_score"][0] == pytest.approx(spelled.best_score_)
    assert np.isfinite(results["mean_test_score"]).all()


def test_cvs_summary_gives_its_choice_and_that_choices_error():
    cv = RollingOriginSplit(min_train_size=30, step=20)
    model = HyndmanUllahCV([2], cv=cv, method="classical").fit(RATES, EXPOSURE)
    assert (
        f"n_components=2 (integrated squared forecast error {abs(model.best_score_):.4g})"
        in model.summary()
    )
