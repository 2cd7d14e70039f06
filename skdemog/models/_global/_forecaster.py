"""The global model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sklearn.base import BaseEstimator, clone, is_regressor

from skdemog._base.fit import PooledFit
from skdemog._base.model import Model
from skdemog._base.requirements import Requirements
from skdemog._data.kind import read_kind, warn_if_other_kind
from skdemog._data.options import check_count, make_generator
from skdemog._data.panel import Panel
from skdemog._messages.raising import InputTypeError
from skdemog.models._global._features import Features
from skdemog.models._global._fit import GlobalFit
from skdemog.models._global._learner import Recipe


class GlobalForecaster(Model):
    """One scikit-learn regressor, trained over all groups, ages and origins of a panel.

    A population learns from the others what tends to follow a state like its own: how high
    fertility falls, or how long a trend in mortality lasts. A training row is one group, age,
    origin and horizon. Its features describe the rates up to the origin, with the chance in counts
    filtered out, and its target is the change in the log rate that followed. The groups may cover
    different years, and each is forecast from its own last one. Their order and names play no part.

    Prediction intervals come from out-of-time errors: the regressor is trained again at earlier
    origins, and forecasts years that it has not seen. Sample paths are correlated over ages,
    horizons and groups as those errors were. The user guide lists the features, and gives
    the measured accuracy.

    Parameters
    ----------
    regressor : scikit-learn regressor or Pipeline, optional
        By default, 60 small boosted trees with absolute loss. Features and target reach it
        standardised, with no missing values and no sample weights. A search reaches its options as
        ``regressor__<option>``.
    kind : {"mortality", "fertility"}, default "mortality"
        Decides how the features sum up a curve, and the scale of the errors.
    max_samples : int, default 50000
        The most training rows. From a larger table they are sampled, with a preference for recent
        years, so the regressor's time and memory do not grow with the panel.
    random_state : int, Generator, RandomState or None, default 0
        Seeds that sample, and any ``random_state`` that the regressor leaves unset.
    exclude_years : list of int, optional
        Years to treat as missing. List every year of a pandemic at the end of the data, which the
        model would otherwise take for a new trend.

    Attributes
    ----------
    regressor_
        The fitted clone. Its ``feature_names_in_`` name the features.
    drift_ : Series
        The panel's mean yearly change in each log rate. The regressor learns departures from it.
        On a short history it is drawn towards a usual one.
    longest_horizon_ : int
        The longest horizon of training: 20 years, if the data allow. Beyond it, the forecast so far
        is taken as observed and the regressor is applied again.
    n_samples_ : int
        The number of training rows.

    See Also
    --------
    AutoForecaster : Needs no panel, and is the better choice for a few populations.
    ProductRatio : Keeps related populations from diverging, which this model does not promise.

    Notes
    -----
    The first request for intervals, paths or the summary trains the regressor four more times.

    With under 15 years of data, the trend and the growth of errors rest partly on assumptions. If
    ``longest_horizon_`` is under 20, a forecast more than twice as far ahead gives a warning.

    References
    ----------
    Montero-Manso, P. and Hyndman, R. J. (2021). Principles and algorithms for forecasting groups of
    time series: locality and globality. *International Journal of Forecasting*, 37(4), 1632-1653.

    Perla, F., Richman, R., Scognamiglio, S. and Wüthrich, M. V. (2021). Time-series forecasting of
    mortality rates using deep learning. *Scandinavian Actuarial Journal*, 2021(7), 572-598.

    Examples
    --------
    >>> from sklearn.ensemble import HistGradientBoostingRegressor
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import GlobalForecaster
    >>> trees = HistGradientBoostingRegressor(max_iter=20)
    >>> model = GlobalForecaster(trees, max_samples=5000).fit(*load_denmark_mortality())
    >>> model.predict(20).shape
    (40, 100)
    """

    _tags = {"capability:random_state": True, "property:randomness": "derandomized"}
    _takes_panel = True

    def __init__(
        self,
        regressor: Any = None,
        *,
        kind: str = "mortality",
        max_samples: int = 50_000,
        random_state: Any = 0,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.regressor = regressor
        self.kind = kind
        self.max_samples = max_samples
        self.random_state = random_state
        super().__init__(exclude_years=exclude_years)

    def _default_for(self, slot: str) -> Any:
        if slot != "regressor":
            return None
        from sklearn.ensemble import HistGradientBoostingRegressor  # It is slow to import.

        return HistGradientBoostingRegressor(
            loss="absolute_error",
            max_iter=60,
            max_leaf_nodes=15,
            min_samples_leaf=50,
            max_features=0.5,
            max_bins=63,
            early_stopping=False,
        )

    def _check_options(self) -> None:
        read_kind(self.kind)
        check_count("max_samples", self.max_samples)
        given = self.regressor
        if given is not None and not (isinstance(given, BaseEstimator) and is_regressor(given)):
            hint = f" Pass an instance: {given.__name__}()." if isinstance(given, type) else ""
            raise InputTypeError(
                "must be a scikit-learn regressor, or a Pipeline that ends in one, such as "
                f"HistGradientBoostingRegressor(); got {given!r}.{hint}",
                subject="regressor",
            )

    def _requirements(self) -> Requirements:
        return replace(super()._requirements(), own_years=True)

    def _estimate(self, data: Panel) -> PooledFit:
        kind, seed = read_kind(self.kind), int(make_generator(self.random_state).integers(2**31))
        warn_if_other_kind(data.surfaces[0], kind)
        regressor = _seeded(self._part("regressor"), seed)
        return GlobalFit(data, Recipe(regressor, Features(data.ages, kind), self.max_samples, seed))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance tests."""
        from sklearn.linear_model import Ridge
        from sklearn.tree import DecisionTreeRegressor

        return [
            {"regressor": Ridge(), "max_samples": 200},
            {"regressor": DecisionTreeRegressor(max_depth=2), "kind": "fertility"},
        ]


def _seeded(regressor: Any, seed: int) -> Any:
    """A clone, in which every ``random_state`` that was left unset is ``seed``."""
    options = regressor.get_params().items()
    unset = [
        key for key, value in options if key.split("__")[-1] == "random_state" and value is None
    ]
    return clone(regressor).set_params(**dict.fromkeys(unset, seed))
