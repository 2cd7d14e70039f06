"""The product-ratio method of Hyndman, Booth and Yasmeen."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from sktime.forecasting.base import BaseForecaster

from skdemog._base.fit import JointFit
from skdemog._base.model import Model
from skdemog._data.kind import read_kind
from skdemog._data.panel import Panel
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats
from skdemog.decomposition import FunctionalPCA
from skdemog.exceptions import InputError
from skdemog.models._coherent._base import CoherentModel, age_weights
from skdemog.models._coherent._groups import (
    nest,
    read_levels,
    require_groups,
    require_same_ages,
    warn_of_totals,
)
from skdemog.models._coherent._product_ratio_fit import ProductRatioFit, Standard
from skdemog.models._coherent._ratios import RatioLayer
from skdemog.models._coherent._standard import find_standard
from skdemog.models._functional._forecaster import FunctionalForecaster
from skdemog.models._functional._scales import choose_scale
from skdemog.preprocessing import BoxCoxRates
from skdemog.timeseries import ARFIMA, AutoARIMA, RandomWalk


class ProductRatio(CoherentModel):
    """The product-ratio method, which forecasts related populations so that they never diverge.

    Each group's smoothed rates are split into the *product*, which is the geometric mean over the
    groups, and that group's *ratio* to it. Both get a weighted functional model. The scores of the
    product follow ARIMA models, and those of the ratios follow stationary ARFIMA models, so every
    ratio settles in the long run.

    Point forecasts and prediction intervals follow equations (7) and (8) of Hyndman, Booth and
    Yasmeen (2011). The groups' sample paths are drawn jointly, so they also give prediction
    intervals for the gap between two groups.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of principal components of the product and of each ratio. A fraction asks for
        that share of the variance.
    decay : float or None, default 0.05
        Each year weighs ``1 - decay`` times the next, and with None all years weigh the same. The
        ratios settle near their past mean.
    kind : {"mortality", "fertility"}, default "mortality"
        Whether the rates are central death rates or age-specific fertility rates.
    monotone_from : float or None, default 65
        The age from which the default smoother's death rates never fall.
    power : float, optional
        The model works in logs, but each age is weighted in the components as it would be on this
        Box-Cox scale. At 0, which is the paper's choice and the default for mortality, all ages
        weigh the same. By default fertility has a power of 0.5, and its scores are differenced at
        most once.
    smoother : transformer or "passthrough", optional
        The smoother that is applied to each group. By default it is that of ``HyndmanUllah``.
    product_model, ratio_model : forecaster, optional
        A model from ``skdemog.models`` takes the smooth curves whole, and its own options replace
        ``n_components``, ``decay`` and ``power``. Any other sktime forecaster forecasts the scores;
        the defaults are ``AutoARIMA()`` and ``ARFIMA(d_range=(0, 0.5))``. Setting a nested option
        of a default, such as ``ratio_model__decomposer__n_components``, first turns it into the
        ``FunctionalForecaster`` that it stands for. A ratio model that is not stationary gives a
        warning.
    within : str or list of str, optional
        Row levels to nest in, outermost first. For rows ``(state, sex, year)``, ``"state"`` takes
        each sex's ratio to its state's product, and each state's to the product of all.
    standard : DataFrame or group label, optional
        Rates to use in place of the product: a frame by year and age, or one of the groups. With
        a frame, one population is enough; its years after the last fitted year are not used.
    jump_off : {"fitted", "observed"}, default "fitted"
        ``"observed"`` adds each group's last residual to its forecasts.
    covariates : list of str, optional
        Columns of ``X`` on which the product's scores are regressed.
        Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    product_ : DataFrame
        The smooth product, or the standard, by year and age.
    ratios_ : DataFrame
        Each group's smoothed rates, divided by ``product_``.
    product_model_ : forecaster
        The fitted model of the product.
    ratio_models_ : dict
        Fitted models by group, and with ``within`` by parent too. Of a pair, only the label that
        sorts last has one, since the other's ratio is its reciprocal.

    See Also
    --------
    LiLee : The special case with one component and no smoothing.
    CommonFactor : Functional models with shared components.
    HyndmanUllah : The model for one population.
    skdemog.timeseries.ARFIMA : The default model of the ratios' scores.

    References
    ----------
    Hyndman, R. J., Booth, H. and Yasmeen, F. (2011). Coherent mortality forecasting: the
    product-ratio method with functional time series models. Working paper 01/11, Department of
    Econometrics and Business Statistics, Monash University.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import ProductRatio
    >>> model = ProductRatio().fit(*load_denmark_mortality())
    >>> forecast = model.predict(30)
    >>> bool((forecast.loc["male", 60] > forecast.loc["female", 60]).all())
    True
    >>> list(model.ratio_models_)
    ['male']
    """

    def __init__(
        self,
        n_components: float = 6,
        *,
        decay: float | None = 0.05,
        kind: str = "mortality",
        monotone_from: float | None = 65,
        power: float | None = None,
        smoother: Any = None,
        product_model: Any = None,
        ratio_model: Any = None,
        within: str | Sequence[str] | None = None,
        standard: Any = None,
        jump_off: str = "fitted",
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.n_components = n_components
        self.decay = decay
        self.kind = kind
        self.monotone_from = monotone_from
        self.power = power
        self.smoother = smoother
        self.product_model = product_model
        self.ratio_model = ratio_model
        self.within = within
        self.standard = standard
        self.jump_off = jump_off
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _default_for(self, slot: str) -> Any:
        return self._inner_model(slot) if slot in ("product_model", "ratio_model") else None

    def _inner_model(self, slot: str, weights: Floats | None = None) -> Model:
        given = getattr(self, slot)
        if given is None:
            arima = choose_scale(read_kind(self.kind), self.power).arima(AutoARIMA)
            given = arima if slot == "product_model" else ARFIMA(d_range=(0, 0.5))
        if not isinstance(given, BaseForecaster) or isinstance(given, CoherentModel):
            raise InputTypeError(
                f"must be a model for one population from skdemog.models, or a sktime "
                f"forecaster for the scores; got {given!r}.",
                subject=slot,
            )
        if isinstance(given, Model):
            if given.exclude_years is not None:
                raise InputError(
                    f"{slot} cannot have exclude_years of its own; got {given.exclude_years!r}. "
                    "Give them to ProductRatio."
                )
            return given
        decomposer = FunctionalPCA(self.n_components, decay=self.decay, age_weights=weights)
        return FunctionalForecaster(
            scale=BoxCoxRates(), decomposer=decomposer, score_forecaster=given
        )

    def _estimate(self, data: Panel) -> JointFit:
        place = find_standard(self.standard, data.groups)
        if not isinstance(self.standard, pd.DataFrame):
            require_groups(data, type(self).__name__)
        places = [i for i in range(len(data.surfaces)) if i != place]
        if data.groups is not None:
            warn_of_totals(data.groups[places])
        depths = nest(data.labels, places, read_levels(self.within, data.groups))
        layers = [
            RatioLayer(families, balanced=depth > 0 or self.standard is None)
            for depth, families in enumerate(depths)
        ]
        require_same_ages(self._given)
        power = choose_scale(read_kind(self.kind), self.power).power

        def model_for(slot: str, curves: Floats) -> Model:
            model = self._inner_model(slot, age_weights(curves, power))
            if slot == "ratio_model" or not self.covariates or getattr(model, "covariates", None):
                return model
            if not hasattr(model, "covariates"):
                raise InputError(
                    f"need a product model that takes them, which {type(model).__name__} does not.",
                    subject="covariates",
                )
            return model.clone().set_params(covariates=self.covariates)

        return ProductRatioFit(
            data,
            self._smoother(self.smoother, self.monotone_from, data),
            self.jump_off or "fitted",
            layers,
            Standard(self.standard, place, self._requirements()),
            model_for,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [
            {"n_components": 1, "smoother": "passthrough", "product_model": RandomWalk()},
            {"n_components": 1, "decay": None, "ratio_model": AutoARIMA(order=(1, 0, 0))},
        ]
