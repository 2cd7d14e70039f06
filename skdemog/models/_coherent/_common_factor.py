"""The models for several groups in section 7 of Hyndman and Ullah (2007)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import JointFit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.kind import read_kind
from skdemog._data.options import check_choice
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._messages.text import show
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.coupling import SharedTerm, couple_scores
from skdemog._uncertainty.forecast import NormalForecast
from skdemog._uncertainty.terms import (
    FactorTerm,
    ResidualTerm,
    Term,
)
from skdemog.decomposition import FunctionalPCA
from skdemog.models._coherent._base import CoherentFit, CoherentModel, age_weights
from skdemog.models._functional._scales import choose_scale
from skdemog.models._parts._scores import ScoreModel
from skdemog.models._parts._transformers import Part
from skdemog.timeseries import AutoARIMA, RandomWalk


class CommonFactor(CoherentModel):
    """A functional model with one set of components for all groups.

    These are equations (11) to (13) of Hyndman and Ullah (2007). Apart from an error, the smoothed
    log rates of group ``j`` in year ``t`` take one of three forms.

    - With ``shared="all"`` they are ``mean + scores[t] @ components`` (11), so every group has the
      same forecast.
    - With ``shared="scores"`` they are ``mean[j] + scores[t] @ components`` (12), so the ratios
      between groups never change.
    - With ``shared="components"`` they are ``mean[j] + scores[t, j] @ components`` (13), so each
      group has its own trend, and the groups can diverge.

    The paper gives no estimator. This one is weighted least squares, in which every group counts
    the same. The paper's equation (14) shares nothing, and is what any model for one population
    does when it is fitted to several.

    Parameters
    ----------
    n_components : int or float, default 6
        The number of principal components. A fraction asks for that share of the variance.
    shared : {"scores", "components", "all"}, default "scores"
        What the groups have in common, as described above.
    decay : float, optional
        Each year weighs ``1 - decay`` times the next. By default all weigh the same.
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
    score_forecaster : sktime forecaster, default AutoARIMA()
        The time series model of each series of scores.
    jump_off : {"fitted", "observed"}, optional
        ``"observed"`` adds each group's last residual to its forecasts. It is the default for
        fertility, unless ``power`` is given or ``shared="all"``; otherwise ``"fitted"`` is.
    covariates : list of str, optional
        Columns of ``X`` on which the scores are regressed. Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    means_ : DataFrame
        Each group's mean log rates.
    scores_ : DataFrame
        The scores by year and component, and with ``shared="components"`` by group too.
    decomposer_ : FunctionalPCA
        The decomposition of the curves less ``means_``. It holds ``components_``.
    score_forecaster_ : forecaster
        The fitted model of the scores.

    See Also
    --------
    ProductRatio : Lets the ratios between groups change, but never diverge.
    LiLee : A common Lee-Carter trend with a deviation for each group.
    HyndmanUllah : The model for one population.

    References
    ----------
    Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and fertility rates: a
    functional data approach. *Computational Statistics & Data Analysis*, 51, 4942-4956.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import CommonFactor
    >>> forecast = CommonFactor(n_components=2).fit(*load_denmark_mortality()).predict([1, 50])
    >>> near, far = forecast.loc["male", 60] / forecast.loc["female", 60]
    >>> round(far / near, 9)
    1.0
    """

    def __init__(
        self,
        n_components: float = 6,
        *,
        shared: str = "scores",
        decay: float | None = None,
        kind: str = "mortality",
        monotone_from: float | None = 65,
        power: float | None = None,
        smoother: Any = None,
        score_forecaster: Any = None,
        jump_off: str | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.shared = shared
        self.n_components = n_components
        self.decay = decay
        self.kind = kind
        self.monotone_from = monotone_from
        self.power = power
        self.smoother = smoother
        self.score_forecaster = score_forecaster
        self.jump_off = jump_off
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("shared", self.shared, ("scores", "components", "all"))

    def _default_for(self, slot: str) -> Any:
        choice = choose_scale(read_kind(self.kind), self.power)
        return choice.arima(AutoARIMA) if slot == "score_forecaster" else None

    def _estimate(self, data: Panel) -> JointFit:
        self._check_groups(data)
        choice = choose_scale(read_kind(self.kind), self.power)
        # Shared scores can miss a group's last fertility by years of change.
        usual = "observed" if choice.is_guarded and self.shared != "all" else "fitted"
        smoother = self._smoother(self.smoother, self.monotone_from, data)
        forecaster = self._part("score_forecaster")
        return _CommonFactorFit(data, smoother, self.jump_off or usual, self, forecaster)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        cheap = {"n_components": 1, "score_forecaster": RandomWalk()}
        return [cheap, cheap | {"shared": "components", "smoother": "passthrough"}]


class _CommonFactorFit(CoherentFit):
    def __init__(
        self, data: Panel, smoother: Any, jump_off: str, options: CommonFactor, forecaster: Any
    ) -> None:
        super().__init__(data, smoother, jump_off)
        self.shared, curves = options.shared, self.curves
        weights = age_weights(curves, choose_scale(read_kind(options.kind), options.power).power)
        decomposer = FunctionalPCA(options.n_components, decay=options.decay, age_weights=weights)
        # A fit to one group checks the options against the years, and gives their weights.
        year_weights = Part("decomposer", decomposer, self._as_surface(curves[0])).year_weights
        self._means = year_weights @ curves
        if self.shared == "all":
            self._means[:] = self._means.mean(axis=0)
        self._decomposer = Part("decomposer", decomposer, self._stack(curves))
        self._basis = self._decomposer.linear_basis()[1]
        scores = self._decomposer.output.reshape(len(self.time), -1)
        self._scores = ScoreModel(forecaster, scores, self.time, self._score_names())
        self._left_over = curves - self._fitted_curves()
        self.means_ = self._by_age(self._means, data.groups)
        self.decomposer_, self.score_forecaster_ = (
            self._decomposer.estimator,
            self._scores.forecaster,
        )
        self._label_scores()
        self._take_errors(year_weights)

    def _update_curves(self) -> None:
        scores = self._decomposer.transform(self._stack(self.curves))
        self._scores.update(scores.reshape(len(self.time), -1), self.time)
        self._label_scores()

    def _stack(self, curves: Floats) -> Surface:
        """The curves whose components solve the least-squares problem, year by year."""
        centred = curves - self._means[:, None]
        mean = self._as_surface(centred.mean(axis=0))
        if self.shared != "components":
            return mean
        repeated = mean.take(np.repeat(np.arange(len(mean)), len(curves)))
        return repeated.with_values(centred.swapaxes(0, 1).reshape(len(repeated), -1))

    def _score_names(self) -> pd.Index:
        names: pd.Index = self._decomposer.columns
        if self.shared != "components":
            return names
        return pd.Index([f"{show(label)} {name}" for label in self.data.labels for name in names])

    def _by_group(self, scores: Floats) -> Floats:
        """Groups, or one for all, by rows by components."""
        return scores.reshape(len(scores), -1, len(self._basis)).swapaxes(0, 1)

    def _label_scores(self) -> None:
        scores, years = self._by_group(self._scores.scores), self._scores.time.labels
        rows = self.data.row_index([years] * len(scores)) if len(scores) > 1 else years
        self.scores_ = pd.DataFrame(np.concatenate(scores), rows, self._decomposer.columns)

    def _fitted_curves(self) -> Floats:
        return self._means[:, None] + self._by_group(self._scores.scores) @ self._basis

    def _forecast_curves(self, horizon: Horizon) -> Sequence[NormalForecast]:
        scores, count = self._scores.at(horizon), len(self._means)
        means = self._means[:, None] + self._by_group(scores.mean) @ self._basis
        factors: list[Term] = [SharedTerm(FactorTerm(scores, self._basis))] * count
        if self.shared == "components":
            history = self._by_group(self._scores.scores)
            factors = couple_scores(scores, history, np.array([self._basis] * count))
        forecasts = [NormalForecast(mean, [factors[i]]) for i, mean in enumerate(means)]
        for forecast, own in zip(forecasts, self._left_over, strict=True):
            # Equation (11) knows no groups, so their errors have one distribution.
            term = ResidualTerm(np.concatenate(self._left_over) if self.shared == "all" else own)
            if self._jump_off == "fitted":
                (forecast.errors if self._is_smoothed else forecast.noise)["model"] = term
        return forecasts

    def _describe_curves(self) -> Facts:
        shares = self.decomposer_.explained_variance_ratio_
        models = zip(self._scores.names, self._scores.describe(), strict=True)
        return {
            "Shared": self.shared,
            "Variance shares": ", ".join(f"{share:.1%}" for share in shares),
            "Score models": [f"{name}: {line}" for name, line in models],
        }
