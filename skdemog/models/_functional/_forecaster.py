"""The functional model with every step replaceable."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from skdemog._base.fit import Fit
from skdemog._base.requirements import Requirements
from skdemog._data.kind import looks_like
from skdemog._data.surface import Surface
from skdemog.decomposition import FunctionalPCA
from skdemog.models._functional._model import FunctionalFit, FunctionalModel, Steps
from skdemog.models._functional._scales import choose_scale
from skdemog.preprocessing import BoxCoxRates
from skdemog.timeseries import AutoARIMA, RandomWalk


class FunctionalForecaster(FunctionalModel):
    """Forecast curves by smoothing them, decomposing them, and forecasting the scores.

    This is the functional model of Hyndman and Ullah (2007), with each step as an estimator that
    you can replace or tune. On the chosen scale, the smoothed curve of year ``t`` is
    ``mean + scores[t] @ components`` plus a model error (their equation 2). Prediction intervals
    come from the sum of the four variances in their equation (10), which ``predict_variance_terms``
    shows.

    Parameters
    ----------
    smoother : transformer, optional
        The step that smooths each year's rates over age. By default there is no smoothing, so zeros
        follow the rule of ``BoxCoxRates``, and missing cells are interpolated over time.
    scale : transformer or "passthrough", default BoxCoxRates()
        The step that puts rates on the model's scale. It must act on each cell alone. With
        ``"passthrough"`` and no smoother the data may be any numbers, such as net migration. If
        none is given and the rates have the ages and the hump of fertility, the scale and the
        default score models are those of ``HyndmanUllah`` for it.
    decomposer : transformer, default FunctionalPCA(6)
        The step that turns curves into scores. It may be any transformer with an inverse, such as
        scikit-learn's PCA. Prediction intervals need the inverse to be linear.
    score_forecaster : sktime forecaster, default AutoARIMA()
        The time series model of each series of scores. Prediction intervals need one that has
        ``predict_var``.
    jump_off : {"fitted", "observed"}, default "fitted"
        ``"observed"`` adds the last year's residual to every forecast.
    intervals : {"normal", "bootstrap"}, default "normal"
        ``"bootstrap"`` takes prediction intervals from sample paths that resample score innovations
        and model errors.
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
    HyndmanUllah : A preset with the paper's own steps.
    skdemog.smoothing.PenalizedSplineSmoother : The paper's smoother for mortality.
    skdemog.decomposition.FunctionalPCA : The default decomposition.
    skdemog.timeseries.AutoARIMA : The default model of the scores.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.decomposition import FunctionalPCA
    >>> from skdemog.models import FunctionalForecaster
    >>> from skdemog.timeseries import RandomWalk
    >>> model = FunctionalForecaster(decomposer=FunctionalPCA(1), score_forecaster=RandomWalk())
    >>> model.fit(*load_denmark_mortality(sex="male")).predict(20).shape
    (20, 100)
    """

    def __init__(
        self,
        *,
        smoother: Any = None,
        scale: Any = None,
        decomposer: Any = None,
        score_forecaster: Any = None,
        jump_off: str = "fitted",
        intervals: str = "normal",
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.smoother = smoother
        self.scale = scale
        self.decomposer = decomposer
        self.score_forecaster = score_forecaster
        self.jump_off = jump_off
        self.intervals = intervals
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _default_for(self, slot: str) -> Any:
        defaults = {
            "scale": BoxCoxRates,
            "decomposer": FunctionalPCA,
            "score_forecaster": AutoARIMA,
        }
        return defaults[slot]() if slot in defaults else None

    def _requirements(self) -> Requirements:
        any_numbers = isinstance(self.scale, str) and isinstance(self.smoother, str | None)
        return replace(super()._requirements(), rates=not any_numbers)

    def _estimate(self, data: Surface) -> Fit:
        smoother = "passthrough" if self.smoother is None else self.smoother
        steps = Steps(smoother, *map(self._part, Steps._fields[1:]))
        if self.scale is None:
            choice = choose_scale(looks_like(data), None)
            steps = steps._replace(scale=choice.scale())
            if self.score_forecaster is None:
                steps = steps._replace(score_forecaster=choice.arima(AutoARIMA))
        return FunctionalFit(data, steps, self.jump_off, self.intervals)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        common = {"decomposer": FunctionalPCA(1), "score_forecaster": RandomWalk()}
        return [common, common | {"scale": "passthrough", "jump_off": "observed"}]
