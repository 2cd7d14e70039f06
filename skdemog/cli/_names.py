"""The names of models and bundled examples. ``--help`` needs them, so nothing heavy is imported."""

from typing import NamedTuple

MODELS = {
    "auto": "AutoForecaster",
    "hyndman-ullah": "HyndmanUllah",
    "hyndman-ullah-cv": "HyndmanUllahCV",
    "functional": "FunctionalForecaster",
    "lee-carter": "LeeCarter",
    "lee-miller": "LeeMiller",
    "booth-maindonald-smith": "BoothMaindonaldSmith",
    "poisson-lee-carter": "PoissonLeeCarter",
    "cairns-blake-dowd": "CairnsBlakeDowd",
    "age-period-cohort": "AgePeriodCohort",
    "renshaw-haberman": "RenshawHaberman",
    "plat": "Plat",
    "generalized-apc": "GeneralizedAPC",
    "bell-monsell": "BellMonsell",
    "curve": "CurveForecaster",
    "random-walk-by-age": "RandomWalkByAge",
    "product-ratio": "ProductRatio",
    "li-lee": "LiLee",
    "common-factor": "CommonFactor",
    "global": "GlobalForecaster",
}
CALIBRATED = "calibrated:"

_SERIES = {
    "auto-arima": "timeseries.AutoARIMA",
    "robust-arima": "timeseries.RobustARIMA",
    "arfima": "timeseries.ARFIMA",
    "random-walk": "timeseries.RandomWalk",
}
_SERIES_OR_MODELS = _SERIES | {name: f"models.{MODELS[name]}" for name in MODELS}
PARTS = {
    "smoother": {
        "penalized-spline": "smoothing.PenalizedSplineSmoother",
        "median-spline": "smoothing.MedianSplineSmoother",
    },
    "scale": {"box-cox": "preprocessing.BoxCoxRates"},
    "decomposer": {
        "functional-pca": "decomposition.FunctionalPCA",
        "rapca": "decomposition.RAPCA",
        "robust-functional-pca": "decomposition.RobustFunctionalPCA",
    },
    "score_forecaster": _SERIES,
    "period_forecaster": _SERIES,
    "cohort_forecaster": _SERIES,
    "product_model": _SERIES_OR_MODELS,
    "ratio_model": _SERIES_OR_MODELS,
    "regressor": {
        "boosted-trees": "sklearn.ensemble.HistGradientBoostingRegressor",
        "neural-network": "sklearn.neural_network.MLPRegressor",
        "ridge": "sklearn.linear_model.Ridge",
    },
}
"""For each option that takes an estimator, those that ``--param`` can name."""


class Example(NamedTuple):
    """A file of ``skdemog.datasets``."""

    file: str
    title: str
    kind: str
    credit: str


EXAMPLES = {
    "norway": Example(
        "norway_mortality.csv.gz",
        "Norway",
        "mortality",
        "Human Mortality Database, CC BY 4.0",
    ),
    "denmark": Example(
        "denmark_mortality.csv.gz",
        "Denmark",
        "mortality",
        "Statistics Denmark, with exposures from the R package Epi",
    ),
    "usa": Example(
        "usa_mortality.csv.gz",
        "United States",
        "mortality",
        "Human Mortality Database, CC BY 4.0",
    ),
    "australia": Example(
        "australia_fertility.csv",
        "Australia",
        "fertility",
        "United Nations, World Population Prospects 2022, CC BY 3.0 IGO",
    ),
}


def split_model(name: str) -> tuple[bool, list[str]]:
    """Whether ``calibrated:a+b`` is calibrated, and the models that it combines."""
    return name.startswith(CALIBRATED), name.removeprefix(CALIBRATED).split("+")
