"""Every option of every public estimator changes its result.

Estimators and options are found from the signatures, so a new one fails here until it has a case.
"""

import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from docs.public_names import MODULES
from skdemog._numerics.losses import CRPS_COVERAGES
from skdemog.datasets import load_australia_fertility, load_denmark_mortality
from skdemog.decomposition import FunctionalPCA
from skdemog.metrics import ContinuousRankedProbabilityScore, IntegratedSquaredError, IntervalScore
from skdemog.model_selection import RollingOriginSplit, YearRegressor
from skdemog.models import LeeCarter, RandomWalkByAge
from skdemog.preprocessing import BoxCoxRates, regroup_ages
from skdemog.projection import MigrationForecaster, PopulationForecaster
from skdemog.smoothing import PenalizedSplineSmoother
from skdemog.timeseries import RandomWalk
from tests.projection.countries import five_year_norway
from tests.support import public_classes

AGES = [0, 1, *range(5, 100, 5)]
SEXES = tuple(regroup_ages(*load_denmark_mortality(), ages=AGES))
MEN = tuple(frame.loc["male"].loc[1988:] for frame in SEXES)
BIRTHS = load_australia_fertility().rates.loc[2000:]
WALK = pd.Series(np.random.default_rng(0).normal(0.5, size=40).cumsum(), range(1980, 2020))


def with_faults(rates):
    """An outlying year, and a fall in old age for a monotone curve to resist."""
    rates = rates.copy()
    rates.loc[rates.index.get_level_values(-1) == 2000, 15:40] *= 4
    rates.loc[:, 80:] /= [2, 5, 10, 20]
    return rates


def regions(rates):
    return pd.concat({"north": rates, "south": rates**1.05}, names=["region"])


# For each kind of data: that of one population, and that of a model for several.
DATA = {
    "deaths": (MEN, SEXES),
    "older": (tuple(f.loc[1983:, 55:89] for f in load_denmark_mortality(sex="female")), None),
    "faults": ((with_faults(MEN[0]), MEN[1]), (with_faults(SEXES[0]), SEXES[1])),
    "births": ((BIRTHS,), (regions(BIRTHS),)),
    "regions": (None, (regions(SEXES[0]),)),
    "groups": (SEXES, None),
    "logs": ((np.log(with_faults(MEN[0])),), None),
    "array": ((MEN[0].to_numpy(),), None),
    "series": ((WALK + 10 * (WALK.index >= 2005),), None),
}
FOR_SEVERAL = {"CommonFactor", "LiLee", "ProductRatio"}
FOR_OLDER_AGES = {"AgePeriodCohort", "CairnsBlakeDowd", "GeneralizedAPC", "Plat", "RenshawHaberman"}


class Case(NamedTuple):
    value: Any
    """What the option is set to, in place of its default or its value in ``USUAL``."""
    beside: dict = {}
    """Other options that it needs in order to matter."""
    data: str | None = None
    refusal: str | None = None
    """For an option that only checks the input: the error that it brings, in place of a change."""


def line(ages, level, slope):
    return np.exp(level + slope * np.maximum(ages, 0) / 100)


def wave(ages, level, phase):
    return np.exp(level + 3 * np.sin(ages / 10 + phase) + np.sin(ages * phase / 10))


FERTILITY, FROZEN = {"kind": "fertility"}, RandomWalk(drift=False)
# Required arguments, and settings that keep the fits quick.
USUAL = {
    "BellMonsell": {"n_components": 4},
    "CalibratedForecaster": {"model": LeeCarter(), "n_origins": 3},
    "CombinedForecaster": {"models": [LeeCarter(), RandomWalkByAge()], "n_origins": 3},
    "CommonFactor": {"n_components": 2},
    "CurveForecaster": {"curve": "gompertz_makeham"},
    "GlobalForecaster": {"regressor": Ridge()},
    "HyndmanUllah": {"n_components": 2},
    "HyndmanUllahCV": {"n_components": [2], "cv": RollingOriginSplit(min_train_size=18, step=9)},
    "ProductRatio": {"n_components": 2},
    "YearRegressor": {"forecaster": LeeCarter(adjust="life_expectancy")},
}
# By option, or by class and option where that differs.
CASES = {
    "adjust": Case("total_deaths"),
    "age_weights": Case(np.arange(1, len(AGES) + 1)),
    "ages": Case(AGES, data="array"),
    "BoxCoxRates.ages": Case([0, 1], data="array", refusal="ages"),
    "alpha": Case([0.1, 0.9], {"log": False}),
    "anchors": Case({22.5: 0.1}, data="births"),
    "by_index": Case(True),
    "multilevel": Case("raw_values", data="groups"),
    "multioutput": Case("raw_values"),
    "cohort": Case(True),
    "cohort_forecaster": Case(FROZEN),
    "CairnsBlakeDowd.cohort_forecaster": Case(FROZEN, {"cohort": True}),
    "GeneralizedAPC.cohort_forecaster": Case(FROZEN, {"cohort_term": "constant"}),
    "cohort_term": Case("estimated"),
    "constant": Case(False),
    "covariates": Case(["unknown"], refusal="must be columns of X"),  # See test_covariates.py.
    "coverage": Case(0.95),
    "critical_value": Case(100),
    "curve": Case("double_exponential", FERTILITY | {"curve": None}, "births"),
    "cv": Case(RollingOriginSplit(min_train_size=10, step=9)),
    "d_range": Case((0.1, 0.1)),
    "decay": Case(0.3),
    "HyndmanUllah.decay": Case(0.3, {"method": "weighted"}),
    "HyndmanUllahCV.decay": Case(0.3, {"method": "weighted"}),
    "decomposer": Case(FunctionalPCA(1)),
    "drift": Case(False),
    "drift_uncertainty": Case(False, {"constant": True}),
    "RandomWalk.drift_uncertainty": Case(False),
    "exclude_years": Case([2011, 2012]),
    "fertility_model": Case(RandomWalkByAge()),
    "first_year": Case(2000),
    "floor": Case(0.001),
    "forecaster": Case(RandomWalkByAge()),
    "horizon": Case(2),
    "hunt_villegas": Case(False, {"cohort_term": "constant"}),
    "ignore_y": Case(True),
    "initial": Case(
        {"level": -5, "phase": 3}, {"curve": wave, "initial": {"level": -5, "phase": 0}}
    ),
    "intervals": Case("bootstrap"),
    "jump_off": Case("observed"),
    "pooling": Case("local", data="groups"),
    "kind": Case("fertility", data="births"),
    "CurveForecaster.kind": Case(
        "fertility", {"curve": line, "initial": {"level": -2, "slope": 0}}, "births"
    ),
    "LeeCarter.kind": Case("fertility", {"adjust": "life_expectancy"}, refusal="is for mortality"),
    "last_width": Case(12),
    "BellMonsell.last_width": Case(12, FERTILITY, "births"),
    "LeeCarter.last_width": Case(12, FERTILITY | {"total_fertility_bounds": (1, 4)}, "births"),
    "link": Case("logit", {"link": "log"}),
    "log": Case(False),
    "max_lags": Case(0, {"n_joint": 1}),
    "max_order": Case((0, 0, 0)),
    "ARFIMA.max_order": Case((0, 0)),
    "max_train_size": Case(20),
    "mean_uncertainty": Case(False),
    "method": Case("classical"),
    "migration_model": Case(MigrationForecaster(totals=0)),
    "max_samples": Case(100),
    "min_cohort_years": Case(1),
    "min_period": Case(5),
    "min_train_size": Case(10),
    "model": Case(RandomWalkByAge()),
    "models": Case([LeeCarter(), RandomWalkByAge(drift=False)]),
    "monotone_from": Case(None, data="faults"),
    "mortality_model": Case(LeeCarter()),
    "n_bootstrap": Case(5),
    "n_components": Case(1),
    "HyndmanUllahCV.n_components": Case([1]),
    "n_factors": Case(3),
    "n_joint": Case(1),
    "n_origins": Case(5),
    "CombinedForecaster.n_origins": Case(5, {"weights": "errors"}),
    "order": Case((1, 1, 1)),
    "ARFIMA.order": Case((0, 1)),
    "origins": Case([2008]),
    "outlier_types": Case(["additive"]),
    "penalty": Case(100.0),
    "period_forecaster": Case(FROZEN),
    "period_terms": Case(["constant"]),
    "power": Case(0.3),
    "product_model": Case(FROZEN),
    "quadratic": Case(True),
    "random_state": Case(1, {"n_bootstrap": 5}),
    "GlobalForecaster.random_state": Case(1, {"max_samples": 100}),
    "ratio_model": Case(FROZEN),
    "regressor": Case(Ridge(1000)),
    "scale": Case(BoxCoxRates(0.5)),
    "score_average": Case(False),
    "IntervalScore.score_average": Case(False, {"coverage": None}),
    "score_forecaster": Case(RandomWalk(drift_uncertainty=False)),
    "sex": Case("female", {"adjust": "life_expectancy"}),
    "LeeMiller.sex": Case("female"),
    "sex_ratio": Case(1.1),
    "shape": Case("free"),
    "shared": Case("components"),
    "shorten_last": Case(False, {"horizon": 3}),
    "smoother": Case(PenalizedSplineSmoother(penalty=1000.0)),
    "standard": Case("female"),
    "static": Case(False),
    "stationary": Case(True),
    "step": Case(2),
    "threshold": Case(np.inf, data="faults"),
    "RobustFunctionalPCA.threshold": Case(np.inf, {"n_components": 1}, "logs"),
    "total_fertility_bounds": Case((1, 4), FERTILITY, "births"),
    "totals": Case(5),
    "weights": Case([3, 1]),
    "within": Case("region", data="regions"),
    "YearRegressor.ages": Case(AGES, data="array"),
}


def estimators():
    return [
        thing
        for thing in public_classes(*MODULES)
        if (hasattr(thing, "get_params") or hasattr(thing, "split"))
        and not inspect.isabstract(thing)
    ]


def result(estimator, data):
    """The numbers that a user gets from it."""
    rates = data[0]
    if hasattr(estimator, "split"):
        return [np.concatenate(fold) for fold in estimator.split(rates)]
    if isinstance(estimator, IntegratedSquaredError):
        return [estimator(rates, 1.1 * rates)]
    if isinstance(estimator, ContinuousRankedProbabilityScore | IntervalScore):
        bounds = LeeCarter().fit(rates.loc[:2007]).predict_interval(5, coverage=CRPS_COVERAGES)
        return [estimator(rates.loc[2008:], bounds)]
    if isinstance(estimator, YearRegressor):
        return [estimator.fit(MEN[0].index.to_numpy()[:, None], rates).predict([[2020]])]
    if isinstance(estimator, PopulationForecaster):
        people, components = five_year_norway()
        return [estimator.fit(people, **components).predict(10)]
    estimator.fit(*data)
    if hasattr(estimator, "transform"):
        output = estimator.transform(rates)
        return [output, estimator.inverse_transform(output)]
    scores = getattr(estimator, "best_score_", 0)
    return [estimator.predict([1, 5]), estimator.predict_interval([1, 5]), scores]


def differ(first, second):
    first, second = (
        np.concatenate([np.ravel(part) for part in parts]) for parts in (first, second)
    )
    assert np.isfinite(first).all() and np.isfinite(second).all()
    return first.shape != second.shape or not np.allclose(first, second, rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    ("estimator", "option"),
    [
        pytest.param(estimator, option, id=f"{estimator.__name__}.{option}")
        for estimator in estimators()
        for option in inspect.signature(estimator).parameters
    ],
)
def test_the_option_changes_the_result(estimator, option):
    name = estimator.__name__
    case = CASES.get(f"{name}.{option}", CASES.get(option))
    assert case is not None, f"Add a value of {option} to CASES, which changes {name}'s result."
    usual_data = "series" if estimator.__module__.startswith("skdemog.timeseries") else "deaths"
    usual_data = "older" if name in FOR_OLDER_AGES else usual_data
    data = DATA[case.data or usual_data][name in FOR_SEVERAL]
    options = USUAL.get(name, {}) | case.beside
    with warnings.catch_warnings(action="ignore"):
        before, again = (result(estimator(**options), data) for _ in range(2))
        assert not differ(before, again)
        changed = estimator(**options | {option: case.value})
        if case.refusal:
            with pytest.raises(ValueError, match=case.refusal):
                result(changed, data)
        else:
            assert differ(before, result(changed, data))
