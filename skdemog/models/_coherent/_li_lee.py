"""The augmented common factor model of Li and Lee (2005)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import JointFit
from skdemog._base.forecaster import fit_checked, fitted_of, update_checked
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.kind import read_kind
from skdemog._data.panel import Panel
from skdemog._data.years import TimeAxis
from skdemog._messages.text import show
from skdemog._numerics.arrays import Floats
from skdemog._numerics.lee_carter.least_squares import first_component
from skdemog._uncertainty.coupling import SharedTerm, couple_scores
from skdemog._uncertainty.forecast import NormalForecast
from skdemog._uncertainty.terms import (
    ResidualTerm,
)
from skdemog.models._coherent._base import CoherentFit, CoherentModel, total_exposure
from skdemog.models._lee_carter._least_squares import LeeCarter
from skdemog.models._parts._scores import ScoreModel
from skdemog.timeseries import AutoARIMA, RandomWalk


class LiLee(CoherentModel):
    """The Li-Lee model: a common Lee-Carter trend, and a deviation for each group that dies away.

    Related populations that are forecast apart tend to diverge. Li and Lee (2005) prevent this by
    writing the log rate of group ``j`` at age ``x`` in year ``t`` as

    ``mean[j, x] + common_loadings[x] * common_index[t] + loadings[j, x] * index[j, t]``.

    This is the form in equation (10) of Hyndman, Booth and Yasmeen (2011). The common term is
    ``LeeCarter``, fitted to the pooled rates. Each group's own term is the first principal
    component of what is left, and its index is a stationary AR(1) process with a mean. In sample
    paths, the groups' indexes are correlated as their past changes were.

    Groups are pooled by their exposure, and without it they count as equal in size. There is no
    smoothing, so zeros and missing cells are treated as in ``LeeCarter``.

    Parameters
    ----------
    adjust : {"none", "total_deaths", "deaths_by_age", "life_expectancy"}, optional
        What the common index is matched to, as in ``LeeCarter``. By default life expectancy for
        mortality, and nothing for fertility.
    kind : {"mortality", "fertility"}, default "mortality"
        Whether the rates are central death rates or age-specific fertility rates.
    score_forecaster : sktime forecaster, default RandomWalk()
        The time series model of the common index.
    jump_off : {"fitted", "observed"}, optional
        ``"observed"`` adds each group's last residual to its forecasts. It is the default for
        fertility, and ``"fitted"`` for mortality.
    covariates : list of str, optional
        Columns of ``X`` on which the common index is regressed.
        Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    common_model_ : LeeCarter
        The model of the pooled rates, which holds the common ``loadings_`` and ``index_``.
    means_, loadings_ : DataFrame
        Each group's mean log rates and its own loadings, by age. A group's loadings sum to 1.
    index_ : Series
        Each group's own index, by year.
    persistence_ : Series
        Each group's AR(1) coefficient. Near 1, its deviation fades very slowly.

    See Also
    --------
    ProductRatio : A generalisation with smoothing and several components.
    CommonFactor : Functional models with shared components.
    LeeCarter : The model for one population.

    References
    ----------
    Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension
    of the Lee-Carter method. *Demography*, 42(3), 575-594.

    Hyndman, R. J., Booth, H. and Yasmeen, F. (2011). Coherent mortality forecasting: the
    product-ratio method with functional time series models. Working paper 01/11, Department of
    Econometrics and Business Statistics, Monash University.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LiLee
    >>> model = LiLee().fit(*load_denmark_mortality())
    >>> model.predict(30).shape, bool((model.persistence_.abs() < 1).all())
    ((60, 100), True)
    """

    def __init__(
        self,
        *,
        adjust: str | None = None,
        kind: str = "mortality",
        score_forecaster: Any = None,
        jump_off: str | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.adjust = adjust
        self.kind = kind
        self.score_forecaster = score_forecaster
        self.jump_off = jump_off
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _default_for(self, slot: str) -> Any:
        return RandomWalk() if slot == "score_forecaster" else None

    def _estimate(self, data: Panel) -> JointFit:
        self._check_groups(data)
        of_deaths = read_kind(self.kind).has_life_table
        adjust = self.adjust
        if adjust is None:
            adjust = "life_expectancy" if of_deaths else "none"
        common = LeeCarter(
            adjust=adjust,
            kind=self.kind,
            score_forecaster=self.score_forecaster,
            covariates=self.covariates,
        )
        return _LiLeeFit(data, common, self.jump_off or ("fitted" if of_deaths else "observed"))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"adjust": "none"}, {"adjust": "none", "jump_off": "observed"}]


class _LiLeeFit(CoherentFit):
    def __init__(self, data: Panel, common: LeeCarter, jump_off: str) -> None:
        super().__init__(data, "passthrough", jump_off)
        self.common_model_, curves = fit_checked(common, self._pooled()), self.curves
        self._common = fitted_of(common).fit
        self._means = curves.mean(axis=1)
        # An adjusted index does not sum to zero. Its mean stays in what the common term leaves.
        self._loadings = np.array([first_component(rest).loadings for rest in self._rest(curves)])
        names = pd.Index([show(label) for label in data.labels])
        process = AutoARIMA(order=(1, 0, 0), constant=True)
        self._scores = ScoreModel(process, self._take_index(curves), self._bare_time, names)
        self._left_over = curves - self._fitted_curves()
        self.means_ = self._by_age(self._means, data.groups)
        self.loadings_ = self._by_age(self._loadings, data.groups)
        fits: list[Any] = self._scores.fits
        self.persistence_ = pd.Series([f.ar_[0] for f in fits], data.groups, name="persistence")
        self._take_errors()

    def _update_curves(self) -> None:
        update_checked(self.common_model_, self._pooled())
        self._scores.update(self._take_index(self.curves), self._bare_time)

    @property
    def _bare_time(self) -> TimeAxis:
        """The groups' own indexes die away whatever the covariates do."""
        return self.time.with_covariates(None)

    def _pooled(self) -> Panel:
        """All groups as one. Gaps are filled first, so that none changes the mix of groups."""
        surfaces = self.data.surfaces
        rates = np.array([surface.filled(surface.values) for surface in surfaces])
        exposure = total_exposure(surfaces)
        if exposure is None:
            pooled = rates.mean(axis=0)
        else:
            events = (rates * np.array([surface.exposure for surface in surfaces])).sum(axis=0)
            pooled = events / np.where(exposure > 0, exposure, np.nan)
        sexes = {surface.sex for surface in surfaces}
        sex = sexes.pop() if len(sexes) == 1 else "total"
        return Panel([replace(self._as_surface(pooled, exposure), sex=sex)])

    def _with_common(self, log_rates: Floats) -> Floats:
        """Each group's mean plus the common term, given the common model's log rates."""
        return self._means[:, None] + (log_rates - self.common_model_.mean_.to_numpy())

    def _rest(self, curves: Floats) -> Floats:
        return curves - self._with_common(np.log(self._common.fitted_rates()))

    def _take_index(self, curves: Floats) -> Floats:
        """Each group's least-squares index: years by groups."""
        index = np.einsum("jtx,jx->tj", self._rest(curves), self._loadings)
        index /= (self._loadings**2).sum(axis=1)
        rows = self.data.row_index([surface.time.labels for surface in self.data.surfaces])
        self.index_ = pd.Series(index.T.ravel(), rows, name="index")
        return index

    def _log_rates(self, common: Floats, index: Floats) -> Floats:
        return self._with_common(common) + np.einsum("tj,jx->jtx", index, self._loadings)

    def _fitted_curves(self) -> Floats:
        return self._log_rates(np.log(self._common.fitted_rates()), self._scores.scores)

    def _forecast_curves(self, horizon: Horizon) -> Sequence[NormalForecast]:
        common, scores = self._common.log_forecast(horizon), self._scores.at(horizon)
        # The common model's residuals are left out: each group's own hold them.
        trend = SharedTerm(common.errors["index"])
        own = couple_scores(scores, self._scores.scores.T[..., None], self._loadings[:, None])
        from_fit = self._jump_off == "fitted"
        return [
            NormalForecast(mean, [trend, own[i]], [ResidualTerm(self._left_over[i])] * from_fit)
            for i, mean in enumerate(self._log_rates(common.mean, scores.mean))
        ]

    def _describe_curves(self) -> Facts:
        common = self._common.describe()
        facts: Facts = {f"Common {k.lower()}": v for k, v in common.items() if "Index" in k}
        pairs = self.persistence_.items()
        return facts | {"Group indexes": [f"{show(g)}: AR(1), {value:.3f}" for g, value in pairs]}
