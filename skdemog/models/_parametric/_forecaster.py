"""The curve fitting approach of Bell (1997, section 3)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts, describe_log_rule
from skdemog._data.age_weights import root_weights
from skdemog._data.ages import AgeGrid
from skdemog._data.kind import read_kind, warn_if_other_kind
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import year_ranges
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import zero_stand_ins
from skdemog._numerics.parametric.curves import LOG_RANGE, Curve
from skdemog._numerics.parametric.least_squares import CurveFitter
from skdemog._uncertainty.forecast import Forecast, MappedForecast, NormalForecast
from skdemog.exceptions import FitWarning, Remedy
from skdemog.models._parametric._options import check_curve, make_curve
from skdemog.models._parametric._parameter_series import ParameterSeries
from skdemog.models._parts._jump_off import JumpOff, check_jump_off
from skdemog.models._parts._total_fertility import TotalFertility


class CurveForecaster(Model):
    """Fit a parametric curve to each year's rates, and forecast its parameters.

    A law such as Heligman and Pollard's describes a whole age schedule by a few parameters that
    have a demographic meaning (Bell 1997, section 3). Mortality curves are fitted to the log rates
    by least squares, with zeros and missing cells treated as in ``LeeCarter``. Fertility curves are
    fitted to the relative rates, and the total fertility rate is forecast beside their parameters.
    Each year's fit starts from that of the neighbouring year.

    Prediction intervals come from simulation. They allow for the residuals, and for the forecast
    errors of the parameters, which are correlated as their past changes were.

    Parameters
    ----------
    curve : str or callable, optional
        ``"heligman_pollard"``, ``"gompertz_makeham"``, ``"gamma"`` or ``"double_exponential"``. The
        default is the gamma for fertility. For mortality it is Heligman-Pollard, or
        Gompertz-Makeham if the ages start at 30 or later. You may also pass your own
        ``function(ages, **parameters)``, which gives the rates at the middle of each age group. It
        must use numpy, since each parameter is an array that broadcasts against ``ages``, and
        should accept any real values: write a positive parameter as its log.
    initial : dict, optional
        For a curve of your own, this gives each parameter's name and a rough value.
    jump_off : {"fitted", "observed"}, default "fitted"
        ``"observed"`` carries the last year's residual forward. This is the bias adjustment of
        Thompson et al. (1989), which makes the first years much more accurate.
    score_forecaster : sktime forecaster, optional
        The time series model of each parameter. By default each is a random walk. As in Bell's
        study, only the levels of mortality have a drift; in a mortality curve of your own, every
        parameter has.
    age_weights : Series or list of float, optional
        Each age's weight in the least-squares fit: by label, or in order from the youngest.
    kind : {"mortality", "fertility"}, default "mortality"
        The kind of rate chooses the default curve, and the scale on which a curve of your own is
        fitted.
    last_width : float, optional
        The width of the last age group. By default that of the one before. For an open group, give
        twice the years from its start to the typical age within it.
    covariates : list of str, optional
        Columns of ``X`` on which the parameters are regressed.
        Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    parameters_ : DataFrame
        The parameters, by year. They are ``A`` to ``H`` for Heligman-Pollard, and those of
        ``A + B exp(C x)`` for Gompertz-Makeham. The two fertility curves have the total fertility
        rate, a location, a scale and an asymmetry.
    unconverged_years_ : list
        Years whose fit stopped early, with a warning. They keep the best values found.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    BellMonsell : Takes its age patterns from the data instead.
    CairnsBlakeDowd : Fits a straight line in age to the logits of older ages.

    References
    ----------
    Bell, W. R. (1997). Comparing and assessing time series methods for forecasting age-specific
    fertility and mortality rates. *Journal of Official Statistics*, 13(3), 279-303.

    Heligman, L. and Pollard, J. H. (1980). The age pattern of mortality. *Journal of the Institute
    of Actuaries*, 107, 49-80.

    Thompson, P. A., Bell, W. R., Long, J. F. and Miller, R. B. (1989). Multivariate time series
    projections of parameterized age-specific fertility rates. *Journal of the American Statistical
    Association*, 84, 689-699.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility
    >>> from skdemog.models import CurveForecaster
    >>> model = CurveForecaster(kind="fertility").fit(load_australia_fertility().rates)
    >>> list(model.parameters_.columns)
    ['total_fertility', 'mean_age', 'standard_deviation', 'skewness']
    """

    def __init__(
        self,
        *,
        curve: str | Callable[..., Any] | None = None,
        initial: Mapping[str, float] | None = None,
        jump_off: str = "fitted",
        score_forecaster: Any = None,
        age_weights: Any = None,
        kind: str = "mortality",
        last_width: float | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.curve = curve
        self.initial = initial
        self.jump_off = jump_off
        self.score_forecaster = score_forecaster
        self.age_weights = age_weights
        self.kind = kind
        self.last_width = last_width
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        check_jump_off(self.jump_off)
        check_curve(self.curve, self.initial, read_kind(self.kind))

    def _estimate(self, data: Surface) -> Fit:
        kind, ages = read_kind(self.kind), data.ages.with_last_width(self.last_width)
        if self.curve is None:
            warn_if_other_kind(data, kind)
        return _CurveFit(data, make_curve(self.curve, self.initial, kind, ages), ages, self)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{"kind": "fertility"}, {"curve": "double_exponential", "jump_off": "observed"}]


class _CurveFit(Fit):
    def __init__(
        self, data: Surface, curve: Curve, ages: AgeGrid, options: CurveForecaster
    ) -> None:
        self._curve, self._total = curve, TotalFertility(ages.widths) if curve.is_relative else None
        weights = root_weights(options.age_weights, ages)
        self._fitter = CurveFitter(curve, weights, self._targets_and_totals(data)[0])
        self._middle = data.time.points[len(data) // 2]
        self.unconverged_years_: list[Any] = []
        series, residuals = self._fit_years(data)
        self._jump_off = JumpOff(options.jump_off, residuals, data.time.positions)
        self._jump_off.move(data, residuals[-1])
        names = pd.Index([*["total_fertility"] * curve.is_relative, *curve.names])
        self._series = ParameterSeries(
            options.score_forecaster, series, data.time, names, curve.trending
        )

    def update(self, data: Surface) -> None:
        series, residuals = self._fit_years(data)
        self._jump_off.move(data, residuals[-1])
        self._series.update(series, data.time)

    def _targets_and_totals(self, data: Surface) -> tuple[Floats, Floats]:
        """What the curve is fitted to, and the log total if the curve is relative to one."""
        log_rates, no_totals = data.log_rates(quiet=True), np.empty((len(data), 0))
        if self._curve.on_log_scale:
            return log_rates, no_totals
        rates = data.filled(data.values)
        if self._total is None:
            return rates, no_totals
        # Only a year with no births at all needs the stand-ins for zero.
        rates = np.where(rates.any(axis=1, keepdims=True), rates, np.exp(log_rates))
        totals = self._total.of(rates)
        return rates / totals, np.log(totals)

    def _fit_years(self, data: Surface) -> tuple[Floats, Floats]:
        """Fit every year; return the series to forecast, and the residuals."""
        if self._curve.on_log_scale:
            data.warn_if_sparse()
        targets, log_totals = self._targets_and_totals(data)
        first = int(np.abs(data.time.points - self._middle).argmin())
        parameters, converged = self._fitter.fit_years(targets, first)
        self._report(data.time.labels[~converged].tolist())
        totals = {} if self._total is None else {"total_fertility": np.exp(log_totals[:, 0])}
        self.parameters_ = pd.DataFrame(
            totals | self._curve.published(parameters), data.time.labels
        )
        observed = targets if self._curve.on_log_scale else np.sqrt(targets)
        fitted = self._on_residual_scale(parameters)
        self.data, self._floor = data, zero_stand_ins(data.values).min() / 100
        return np.hstack([log_totals, parameters]), observed - fitted

    def _report(self, unconverged: list[Any]) -> None:
        if new := [year for year in unconverged if year not in self.unconverged_years_]:
            warn(
                f"The {self._curve.title} curve did not converge in {year_ranges(new)}; see "
                "unconverged_years_. The best values found are used.",
                Remedy("Try another curve, or leave those years out with {}.", exclude_years=new),
                category=FitWarning,
            )
        self.unconverged_years_ = unconverged

    def _on_residual_scale(self, parameters: Floats) -> Floats:
        """Log rates for mortality, and square roots for fertility.

        Bell asks for a proportional bias adjustment, to keep rates positive. A fertility curve is
        next to zero in its tails, where such a ratio has no bound, hence the square root.
        """
        curves = self._fitter.on_scale(parameters)
        return curves if self._curve.on_log_scale else np.sqrt(np.maximum(curves, 0))

    def _to_rates(self, series: Floats, residuals: Floats) -> Floats:
        n_totals = int(self._total is not None)
        curves = self._on_residual_scale(series[..., n_totals:]) + residuals
        if self._curve.on_log_scale:
            return np.exp(np.clip(curves, *LOG_RANGE))
        # The floor keeps the log of a forecast finite, for the measures of error.
        rates = np.maximum(np.maximum(curves, 0) ** 2, self._floor)
        if self._total is None:
            return rates
        return rates * (np.exp(np.clip(series[..., :1], *LOG_RANGE)) / self._total.of(rates))

    def forecast(self, horizon: Horizon) -> Forecast:
        shift = np.tile(self._jump_off.shift, (len(horizon.years), 1))
        series, terms = self._series.at(horizon), self._jump_off.terms(horizon.steps)
        if not self._curve.on_log_scale:  # Noise moves births between ages, and keeps the total.
            residuals = NormalForecast(shift, *terms, to_rates=np.asarray)
            return MappedForecast([series, residuals], self._to_rates)
        ratios = NormalForecast(shift, *terms)
        return MappedForecast([series, ratios], lambda a, b: self._to_rates(a, np.log(b)))

    def fitted_rates(self) -> Floats:
        return self._to_rates(self._series.values, np.zeros(1))

    def describe(self) -> Facts:
        facts = describe_log_rule([self.data])
        if not self._curve.on_log_scale:
            facts.pop("Log of zero", None)
        facts["Curve"] = self._curve.title
        facts["Not converged"] = year_ranges(self.unconverged_years_)
        return facts | {
            "Parameter models": self._series.describe(),
            "Jump-off": self._jump_off.choice,
        }
