"""The principal components method of Bozik and Bell (1987) and Bell and Monsell (1991)."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts, describe_log_rule
from skdemog._data.age_weights import root_weights
from skdemog._data.covariates import require_distinct
from skdemog._data.kind import read_kind
from skdemog._data.options import check_count, check_number
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats, interpolate_rows
from skdemog._numerics.differenced_var import fit_differenced_var
from skdemog._uncertainty.dynamic_terms import AutoregressionTerm
from skdemog._uncertainty.forecast import Forecast, MappedForecast, NormalForecast
from skdemog._uncertainty.terms import (
    FactorTerm,
)
from skdemog.exceptions import InputError
from skdemog.models._parts._jump_off import JumpOff, check_jump_off
from skdemog.models._parts._scores import ScoreModel
from skdemog.models._parts._total_fertility import TotalFertility
from skdemog.timeseries import AutoARIMA


class BellMonsell(Model):
    """Bell and Monsell's forecast of all the principal components of the log rates.

    The log rates of year ``t`` are ``scores[t] @ components``, with no mean taken out (Bell 1997,
    section 4.1). The first few scores are forecast jointly, by a vector autoregression on their
    differences, and the others one by one. By default all components are kept, so the fit is exact.
    Zeros and missing cells are treated as in ``LeeCarter``.

    For fertility, the components are those of the log relative rates, and the log of the total
    fertility rate joins the autoregression (Bozik and Bell 1987). The forecast relative rates are
    scaled to sum to one, so prediction intervals come from simulation.

    Parameters
    ----------
    n_components : int or float, optional
        The number of components; by default all are kept. A fraction asks for that share of the
        variance about each age's mean.
    n_joint : int, default 3
        How many of the first components to forecast jointly. If there are fewer, all are.
    max_lags : int, default 1
        The autoregression's order. It is lowered, as far as a joint random walk with drift, until
        the fit is stable and there are twice as many changes as coefficients in an equation.
    score_forecaster : sktime forecaster, default AutoARIMA()
        The time series model of each of the other components.
    age_weights : Series or list of float, optional
        Each age's weight in the least-squares fit: by label, or in order from the youngest.
    kind : {"mortality", "fertility"}, default "mortality"
        Whether the rates are central death rates or age-specific fertility rates.
    jump_off, last_width, covariates, exclude_years
        As for ``LeeCarter``.

    Attributes
    ----------
    components_ : DataFrame
        The components, with a column for each age.
    scores_ : DataFrame
        The scores, with a row for each year.
    n_components_, n_lags_ : int
        The numbers of components and of lags that were used.
    score_forecaster_
        The fitted model of the components that are forecast singly, or None.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    LeeCarter : Uses one component about the mean.
    HyndmanUllah : Uses a few components of smoothed curves.
    RandomWalkByAge : The benchmark of Bell's comparison.

    References
    ----------
    Bell, W. R. and Monsell, B. C. (1991). Using principal components in time series modeling and
    forecasting of age-specific mortality rates. *Proceedings of the American Statistical
    Association, Social Statistics Section*, 154-159.

    Bozik, J. E. and Bell, W. R. (1987). Forecasting age-specific fertility using principal
    components. *Proceedings of the American Statistical Association, Social Statistics Section*,
    396-401.

    Bell, W. R. (1997). Comparing and assessing time series methods for forecasting age-specific
    fertility and mortality rates. *Journal of Official Statistics*, 13(3), 279-303.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility
    >>> from skdemog.models import BellMonsell
    >>> model = BellMonsell(kind="fertility", n_components=4, n_joint=4)
    >>> model.fit(load_australia_fertility().rates).predict(10).shape
    (10, 7)
    """

    def __init__(
        self,
        n_components: int | float | None = None,
        *,
        n_joint: int = 3,
        max_lags: int = 1,
        score_forecaster: Any = None,
        age_weights: Any = None,
        kind: str = "mortality",
        jump_off: str = "fitted",
        last_width: float | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_joint = n_joint
        self.max_lags = max_lags
        self.score_forecaster = score_forecaster
        self.age_weights = age_weights
        self.kind = kind
        self.jump_off = jump_off
        self.last_width = last_width
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        read_kind(self.kind)
        check_jump_off(self.jump_off)
        check_count("n_joint", self.n_joint)
        check_count("max_lags", self.max_lags, minimum=0)
        if isinstance(self.n_components, Integral):
            check_count("n_components", self.n_components)
        elif self.n_components is not None:
            check_number("n_components, if not a whole number,", self.n_components, 0, 1)

    def _default_for(self, slot: str) -> Any:
        return AutoARIMA() if slot == "score_forecaster" else None

    def _estimate(self, data: Surface) -> Fit:
        return _BellMonsellFit(data, self, self._part("score_forecaster"))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"n_components": 1, "max_lags": 0, "jump_off": "observed"}]


class _BellMonsellFit(Fit):
    def __init__(self, data: Surface, options: BellMonsell, forecaster: Any) -> None:
        widths = data.ages.with_last_width(options.last_width).widths
        self._total = None if read_kind(options.kind).has_life_table else TotalFertility(widths)
        self._n_totals = int(self._total is not None)
        self._find_components(self._curves(data), data, options)
        self._n_joint = min(options.n_joint, self.n_components_) + self._n_totals
        residuals = self._take_scores(data)
        self._jump_off = JumpOff(options.jump_off, residuals, data.time.positions)
        self._jump_off.move(data, residuals[-1])
        self._effects = self._regress()
        self._var = fit_differenced_var(self._joint_levels(), options.max_lags, len(data))
        self.n_lags_ = len(self._var.coefficients)
        self._single = self.score_forecaster_ = None
        if len(names := self.components_.index[options.n_joint :]):
            scores = self._series[:, self._n_joint :]
            self._single = ScoreModel(forecaster, scores, data.time, names)
            self.score_forecaster_ = self._single.forecaster

    def update(self, data: Surface) -> None:
        self._jump_off.move(data, self._take_scores(data)[-1])
        if self._single is not None:
            self._single.update(self._series[:, self._n_joint :], data.time)

    def _curves(self, data: Surface) -> Floats:
        """The log rates; for fertility, the log total and then the log relative rates."""
        log_rates = data.log_rates()
        if self._total is None:
            return log_rates
        log_total = np.log(self._total.of(np.exp(log_rates)))
        return np.hstack([log_total, log_rates - log_total])

    def _to_rates(self, curves: Floats) -> Floats:
        if self._total is None:
            return np.exp(curves)
        return self._total.rates(curves[..., :1], curves[..., 1:])

    def _find_components(self, curves: Floats, data: Surface, options: BellMonsell) -> None:
        roots = root_weights(options.age_weights, data.ages)
        weighted = curves[:, self._n_totals :] * roots
        _, sizes, directions = np.linalg.svd(weighted, full_matrices=False)
        self.n_components_ = count = _count_components(options.n_components, sizes, weighted)
        directions = directions[:count]
        largest = np.abs(directions).argmax(axis=1)
        directions *= np.sign(directions[np.arange(count), largest])[:, None]
        names = pd.Index([f"component_{k + 1}" for k in range(count)])
        self.components_ = pd.DataFrame(directions / roots, names, data.ages.labels)
        # The total passes through both maps as it is.
        n = self._n_totals
        self._basis, self._projection = (np.eye(n + count, n + len(roots)) for _ in range(2))
        self._basis[n:, n:], self._projection[n:, n:] = directions / roots, directions * roots

    def _take_scores(self, data: Surface) -> Floats:
        """Find every year's scores, and return the residuals."""
        self.data, curves = data, self._curves(data)
        self._series = curves @ self._projection.T
        scores = self._series[:, self._n_totals :]
        self.scores_ = pd.DataFrame(scores, data.time.labels, self.components_.index)
        return curves - self._series @ self._basis

    def _covariates(self) -> Floats:
        known = self.data.covariates
        return np.empty((len(self.data), 0)) if known is None else known.to_numpy()

    def _regress(self) -> Floats:
        """The covariates' effect on the joint scores, by least squares on changes, with a drift."""
        if (known := self.data.time.covariates) is not None:
            require_distinct(self.data.time.positions, self._covariates(), known.names, True)
        regressors = np.column_stack([self.data.time.positions, self._covariates()])
        design, changes = (np.diff(x, axis=0) for x in (regressors, self._series))
        roots = np.sqrt(design[:, :1])
        effects: Any = np.linalg.lstsq(design / roots, changes[:, : self._n_joint] / roots)[0]
        return effects[1:]

    def _joint_levels(self) -> Floats:
        """The joint scores at every time step, less the covariates' effect."""
        levels = self._series[:, : self._n_joint] - self._covariates() @ self._effects
        positions = self.data.time.positions
        return interpolate_rows(np.arange(positions[-1] + 1), positions, levels)

    def forecast(self, horizon: Horizon) -> Forecast:
        steps = horizon.steps
        future = horizon.covariates_by_step()
        levels = self._var.forecast(self._joint_levels(), len(future))
        levels = levels + np.vstack([self._covariates()[-1], future]) @ self._effects
        joint, single = np.split(self._basis, [self._n_joint])
        mean = (
            interpolate_rows(steps, np.arange(len(levels)), levels) @ joint + self._jump_off.shift
        )
        errors, noise = self._jump_off.terms(steps)
        errors = {"joint": AutoregressionTerm(self._var, steps, joint)} | errors
        if self._single is not None:
            scores = self._single.at(horizon)
            mean += scores.mean @ single
            errors["single"] = FactorTerm(scores, single)
        if self._total is None:
            return NormalForecast(mean, errors, noise)
        curves = NormalForecast(mean, errors, noise, to_rates=np.asarray)
        return MappedForecast([curves], self._to_rates)

    def fitted_rates(self) -> Floats:
        return self._to_rates(self._series @ self._basis)

    def describe(self) -> Facts:
        facts = describe_log_rule([self.data])
        facts["Components"] = f"{self.n_components_}, uncentred"
        joint = f"the first {self._n_joint - self._n_totals}"
        facts["Forecast jointly"] = ("the total fertility rate and " * self._n_totals) + (
            f"{joint}, by a VAR({self.n_lags_}) on differences"
        )
        if self._single is not None:
            lines = enumerate(self._single.describe(), self._n_joint - self._n_totals + 1)
            facts["Forecast singly"] = [f"{k}: {line}" for k, line in lines]
        return facts | {"Jump-off": self._jump_off.choice}


def _count_components(wanted: Any, sizes: Floats, weighted: Floats) -> int:
    if wanted is None:
        return max(1, int(np.sum(sizes > 1e-10 * sizes[0])))
    if not isinstance(wanted, Integral):
        allowed = (1 - wanted) * np.sum((weighted - weighted.mean(axis=0)) ** 2)
        left_over = np.cumsum(sizes[:0:-1] ** 2)
        return 1 + int(np.sum(left_over > allowed))
    if int(wanted) > len(sizes):
        raise InputError(
            f"can be at most {len(sizes)} for {len(weighted)} years and "
            f"{weighted.shape[1]} ages; got {wanted}. Leave it out to take all.",
            subject="n_components",
        )
    return int(wanted)
