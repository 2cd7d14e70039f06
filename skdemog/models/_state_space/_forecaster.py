"""The default model."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from skdemog._base.fit import Fit
from skdemog._base.model import Model
from skdemog._base.requirements import Requirements
from skdemog._data.kind import read_kind, warn_if_other_kind
from skdemog._data.options import check_choice
from skdemog._data.surface import Surface
from skdemog.models._state_space._fit import StateSpaceFit
from skdemog.models._state_space._learnt import Learnt, learnt_for


class AutoForecaster(Model):
    """The default model, which needs no tuning, and learns across the groups of a panel.

    A Kalman filter separates each population's underlying rates from chance in the counts and from
    shocks, such as a war or a pandemic, and finds their period and cohort trends. The forecast
    weighs those trends against the change that is usual at the population's level of mortality or
    fertility. The weights start from priors that were learnt from the data of the United Nations
    and the Human Mortality and Fertility Databases. They and the width of the prediction intervals
    then follow the errors that the model would have made in the past, both for this population and
    for the groups that resemble it. The manual's chapter on methods has the details.

    Parameters
    ----------
    kind : {"mortality", "fertility"}, default "mortality"
        What the rates are. Mortality may be from all causes or from one.
    pooling : {"global", "local"}, default "global"
        With ``"global"``, each group of a panel learns from the similar ones, up to its own last
        year, and sample paths are joint. With ``"local"``, each group's forecast comes from its own
        data alone, and the groups' paths are independent.
    exclude_years : list of int, optional
        Years to treat as missing.

    Attributes
    ----------
    level_ : Series
        The underlying rates in the last fitted year, from which forecasts start.
    trend_ : Series
        The yearly change in each log rate with which the forecast begins.
    volatility_ : float
        The size of this population's forecast errors, where 1 is usual for a nation.
    shock_years_ : Index
        The years that were probably a shock, and moved the average rate by more than 4%.
    forecasters_ : DataFrame
        After a fit to several populations, the model of each, in place of the above.

    See Also
    --------
    GlobalForecaster : One scikit-learn regressor that is trained on all groups.
    HyndmanUllah : The published functional method, with no priors.
    ProductRatio : Forecasts of several groups that are certain not to diverge.

    Notes
    -----
    Without exposure, the noise in each rate is judged from the roughness of the data. The
    prediction intervals are for ordinary years: they allow for no future war or pandemic.

    References
    ----------
    Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by State Space Methods*, second
    edition. Oxford University Press.

    Bühlmann, H. (1967). Experience rating and credibility. *ASTIN Bulletin*, 4(3), 199-207.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility, load_denmark_mortality
    >>> from skdemog.models import AutoForecaster
    >>> model = AutoForecaster().fit(*load_denmark_mortality(sex="male"))
    >>> model.predict_interval(20, coverage=0.8).shape
    (20, 200)
    >>> AutoForecaster(kind="fertility").fit(*load_australia_fertility()).predict(10).shape
    (10, 7)
    """

    def __init__(
        self,
        *,
        kind: str = "mortality",
        pooling: str = "global",
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.kind = kind
        self.pooling = pooling
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        read_kind(self.kind)
        check_choice("pooling", self.pooling, ("global", "local"))

    def _requirements(self) -> Requirements:
        return replace(super()._requirements(), borrows=self.pooling == "global")

    def _learnt(self) -> Learnt:
        return learnt_for(self.kind)

    def _borrow(self, fits: Sequence[StateSpaceFit]) -> None:
        StateSpaceFit.learn_together(fits)

    def _estimate(self, data: Surface) -> Fit:
        kind = read_kind(self.kind)
        warn_if_other_kind(data, kind)
        return StateSpaceFit(data, kind, self._learnt())

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance tests."""
        return [{}, {"kind": "fertility"}]
