"""The Hyndman-Ullah method, as a preset of the functional model."""

from collections.abc import Iterable, Sequence
from typing import Any

from skdemog._base.fit import Fit
from skdemog._data.kind import read_kind, warn_if_other_kind
from skdemog._data.surface import Surface
from skdemog.models._functional._model import FunctionalFit, FunctionalModel
from skdemog.models._functional._paper_steps import check_paper_options, paper_steps


class HyndmanUllah(FunctionalModel):
    """The functional method of Hyndman and Ullah (2007), for mortality or fertility.

    Each year's rates are smoothed, the curves are decomposed into principal components, and each
    component's scores are forecast by an ARIMA model. It is a preset of ``FunctionalForecaster``.
    Its prediction intervals are the paper's, which take the fitted model to be true and prove too
    narrow in backtests. ``CalibratedForecaster`` widens them.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of principal components. A fraction asks for that share of the variance.
        ``HyndmanUllahCV`` chooses the number.
    method : {"robust", "classical", "weighted", "rapca"}, default "robust"
        ``"robust"`` uses ``RobustFunctionalPCA`` and ``RobustARIMA``. ``"rapca"`` also uses
        ``RobustARIMA``, but takes its components from the reflection-based algorithm for principal
        component analysis, ``RAPCA``. The other two use ``FunctionalPCA`` and ``AutoARIMA``, and
        ``"weighted"`` gives more weight to recent years (Hyndman and Shang 2009).
    kind : {"mortality", "fertility"}, default "mortality"
        Mortality is smoothed by ``PenalizedSplineSmoother``, and fertility by a concave
        ``MedianSplineSmoother`` with the paper's anchors at ages 13 and 52.
    decay : float, default 0.1
        With ``method="weighted"``, each year weighs ``1 - decay`` times the next.
    threshold : float, default 3
        With ``method="robust"``, a lower value flags more years as outlying.
    monotone_from : float or None, default 65
        The age from which smoothed death rates never fall.
    power : float, optional
        The Box-Cox power of the scale; 0 is the paper's log, and the default for mortality. By
        default fertility has a power of 0.5, scores that are differenced at most once, and no rate
        below one in a million. A power that you give comes with neither limit.
    jump_off : {"fitted", "observed"}, default "fitted"
        ``"observed"`` adds the last year's residual to every forecast.
    intervals : {"normal", "bootstrap"}, default "normal"
        ``"bootstrap"`` takes prediction intervals from sample paths that resample score innovations
        and model errors.
    last_width : float, optional
        The width of the last age group; by default that of the one before it.
    covariates : list of str, optional
        Columns of ``X`` on which the scores are regressed. Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    smoother_, scale_, decomposer_, score_forecaster_
        The fitted steps.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    HyndmanUllahCV : Chooses the number of components.
    FunctionalForecaster : The same model, with steps that you choose.
    ProductRatio : Its coherent form, for related populations.
    LeeCarter : The special case with one component and no smoothing.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Hyndman, R. J. and Shang, H. L. (2009). Forecasting functional time series. *Journal of the
    Korean Statistical Society*, 38(3), 199-211.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import HyndmanUllah
    >>> model = HyndmanUllah(n_components=4).fit(*load_denmark_mortality(sex="male"))
    >>> model.predict(20).index[[0, -1]].tolist()
    [2013, 2032]
    """

    def __init__(
        self,
        n_components: float = 6,
        *,
        method: str = "robust",
        kind: str = "mortality",
        decay: float = 0.1,
        threshold: float = 3,
        monotone_from: float | None = 65,
        power: float | None = None,
        jump_off: str = "fitted",
        intervals: str = "normal",
        last_width: float | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.kind = kind
        self.decay = decay
        self.threshold = threshold
        self.monotone_from = monotone_from
        self.power = power
        self.jump_off = jump_off
        self.intervals = intervals
        self.last_width = last_width
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        check_paper_options(self)

    def _estimate(self, data: Surface) -> Fit:
        warn_if_other_kind(data, read_kind(self.kind))
        steps = paper_steps(self, data.ages, self.n_components, self.decay)
        return FunctionalFit(data, steps, self.jump_off, self.intervals)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"n_components": 1}, {"n_components": 1, "method": "weighted"}]
