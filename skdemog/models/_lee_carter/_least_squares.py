"""Lee and Carter's own method: the first principal component of the log rates."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts, describe_log_rule
from skdemog._data.kind import FERTILITY, looks_like, read_kind
from skdemog._data.options import check_choice
from skdemog._data.sex import check_sex
from skdemog._data.surface import Surface
from skdemog._data.years import TimeAxis
from skdemog._messages.raising import warn
from skdemog._numerics.arrays import Bools, Floats, interpolate_rows
from skdemog._numerics.lee_carter import least_squares as lee_carter
from skdemog._numerics.lee_carter.least_squares import Component
from skdemog._numerics.life_tables.columns import life_expectancy_at_start
from skdemog._uncertainty.forecast import Forecast, MappedForecast, NormalForecast
from skdemog._uncertainty.terms import (
    FactorTerm,
)
from skdemog.exceptions import InputError, Remedy
from skdemog.models._lee_carter._base import IndexFit, IndexModel
from skdemog.models._lee_carter._totals import YearTotals
from skdemog.models._parts._counts import counts_for
from skdemog.models._parts._scores import ScoreModel
from skdemog.models._parts._total_fertility import TotalFertility, check_bounds

_ADJUSTMENTS = ("none", "total_deaths", "deaths_by_age", "life_expectancy")


class LeeCarter(IndexModel):
    """The Lee-Carter model, for mortality or fertility.

    Lee and Carter (1992) describe the log rate at age ``x`` in year ``t`` as
    ``mean[x] + loadings[x] * index[t]``, so that only one index has to be forecast. The loadings
    and the index are the first singular vectors of the log rates about their mean. The loadings sum
    to 1, and the index sums to 0 before any adjustment. Prediction intervals allow for the forecast
    error of the index, the error in its drift, and the residuals.

    A zero counts as half the smallest positive rate at its age, and missing cells are interpolated
    over time. Where zeros are common, use ``PoissonLeeCarter``.

    Parameters
    ----------
    adjust : {"none", "total_deaths", "deaths_by_age", "life_expectancy"}, default "none"
        How each year's index is estimated again. ``"total_deaths"`` makes it give the year's total
        of deaths or births, as Lee and Carter did. ``"deaths_by_age"`` uses Poisson regression on
        the counts by age. Both need exposure. ``"life_expectancy"`` makes it give the life
        expectancy at the first age. A year that no index matches keeps its least-squares value,
        with a warning.
    jump_off : {"fitted", "observed"}, default "fitted"
        Whether the forecast starts from the last year's fitted rates or its observed ones.
        ``"observed"`` adds the last year's residual to every forecast. This is the bias adjustment
        of Bell (1997), which makes the first years much more accurate.
    score_forecaster : sktime forecaster, default RandomWalk()
        The time series model of the index. ``RandomWalk(drift_uncertainty=False)`` takes the drift
        as known.
    kind : {"mortality", "fertility"}, default "mortality"
        Whether the rates are central death rates or age-specific fertility rates.
    total_fertility_bounds : pair of float, optional
        Keep the total fertility rate of every forecast and sample path between these limits, as Lee
        (1993) did with ``(0, 4)``. Its logit is then forecast too, and the index sets only the age
        pattern.
    sex : str, optional
        The sex chooses the life table's infant formula when life expectancy is matched. By default
        it is read from the row labels, and if they have none, the sexes count as pooled.
    last_width : float, optional
        The width of the last age group, for the total fertility rate. By default it is that of the
        group before.
    covariates : list of str, optional
        Columns of ``X`` on which the index is regressed. Forecasts then need their future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    mean_, loadings_ : Series
        The paper's ``a`` and ``b``, by age.
    index_ : Series
        The paper's ``k``, by year. ``predict_index`` forecasts it.
    explained_variance_ratio_ : float
        The first component's share of the variance.
    unmatched_years_ : list
        The years that ``adjust`` could not match.
    score_forecaster_ : forecaster
        The fitted model of the index.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    LeeMiller : A variant that fits recent years and starts from the observed rates.
    BoothMaindonaldSmith : A variant that chooses its own fitting period.
    PoissonLeeCarter : The same model, fitted to counts by maximum likelihood.
    LiLee : Lee-Carter for several related populations.
    HyndmanUllah : A generalisation with smoothing and several components.

    References
    ----------
    Lee, R. D. and Carter, L. R. (1992). Modeling and forecasting U.S. mortality. *Journal of the
    American Statistical Association*, 87(419), 659-671.

    Lee, R. D. (1993). Modeling and forecasting the time series of U.S. fertility: age distribution,
    range, and ultimate level. *International Journal of Forecasting*, 9, 187-202.

    Bell, W. R. (1997). Comparing and assessing time series methods for forecasting age-specific
    fertility and mortality rates. *Journal of Official Statistics*, 13(3), 279-303.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import LeeCarter
    >>> model = LeeCarter(adjust="total_deaths").fit(*load_denmark_mortality(sex="male"))
    >>> round(float(model.loadings_.sum()), 6), model.predict(20).shape
    (1.0, (20, 100))
    """

    def __init__(
        self,
        *,
        adjust: str = "none",
        jump_off: str = "fitted",
        score_forecaster: Any = None,
        kind: str = "mortality",
        total_fertility_bounds: tuple[float, float] | None = None,
        sex: str | None = None,
        last_width: float | None = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.adjust = adjust
        self.jump_off = jump_off
        self.score_forecaster = score_forecaster
        self.kind = kind
        self.total_fertility_bounds = total_fertility_bounds
        self.sex = sex
        self.last_width = last_width
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("adjust", self.adjust, _ADJUSTMENTS)
        if self.sex is not None:
            check_sex(self.sex)
        if read_kind(self.kind).has_life_table:
            if self.total_fertility_bounds is not None:
                raise InputError(
                    "is for fertility, but the rates are used as mortality.",
                    Remedy("Pass {}.", kind="fertility"),
                    subject="total_fertility_bounds",
                )
        elif self.adjust == "life_expectancy":
            raise InputError(
                "Matching life expectancy is for mortality, but kind is 'fertility'.",
                Remedy("To match each year's births, use {}.", adjust="total_deaths"),
            )

    def _estimate(self, data: Surface) -> Fit:
        widths = data.ages.with_last_width(self.last_width).widths
        forecaster = self._part("score_forecaster")
        if self.total_fertility_bounds is None:
            return LeastSquaresFit(data, self, forecaster)
        total = TotalFertility(widths, *check_bounds(self.total_fertility_bounds))
        return _BoundedFit(data, self, forecaster, total)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"jump_off": "observed"}]


class LeastSquaresFit(IndexFit):
    """The singular value decomposition, with an index that may then be matched to the data.

    ``options`` has ``adjust``, ``jump_off`` and ``sex``.
    """

    def __init__(self, data: Surface, options: Any, forecaster: Any) -> None:
        self._name, self._adjust, self._sex = type(options).__name__, options.adjust, options.sex
        if self._adjust == "life_expectancy" and looks_like(data) == FERTILITY:
            warn(
                "The rates look like fertility, but the index is matched to life expectancy.",
                Remedy(
                    "If they are fertility, pass {} to LeeCarter or LiLee, with no adjust.",
                    command_line="If they are fertility, pass {}.",
                    kind="fertility",
                ),
            )
        log_rates = data.log_rates(quiet=True)
        start = lee_carter.first_component(log_rates)
        self.explained_variance_ratio_ = lee_carter.explained_share(log_rates, start)
        super().__init__(data, start, options.jump_off, forecaster)

    def _find_index(self, data: Surface) -> tuple[Floats, Bools]:
        log_rates = data.log_rates()
        start = self.component._replace(scores=self.component.project(log_rates))
        if self._adjust == "none":
            return start.scores, np.ones(len(data), dtype=bool)
        if self._adjust == "life_expectancy":
            return self._match_life_expectancy(start, data, np.exp(log_rates))
        purpose = f"to match its index to {self._adjust.replace('_', ' ')}"
        if self._adjust == "total_deaths":
            return lee_carter.match_total_deaths(start, *counts_for(self._name, data, purpose))
        return lee_carter.match_deaths_by_age(start, *counts_for(self._name, data, purpose))

    def _match_life_expectancy(
        self, start: Component, data: Surface, rates: Floats
    ) -> tuple[Floats, Bools]:
        sex = (data.sex or "total") if self._sex is None else check_sex(self._sex)
        ages = data.ages
        # A life table can take a zero as it is, except in the open group.
        rates[:, :-1][data.values[:, :-1] == 0] = 0
        return lee_carter.match_measure(
            start, lambda m: life_expectancy_at_start(m, ages.lower, ages.widths, sex), rates
        )

    def describe(self) -> Facts:
        facts = describe_log_rule([self.data])
        facts["Variance share"] = f"{self.explained_variance_ratio_:.1%}"
        if self._adjust != "none":
            facts["Index matched to"] = self._adjust.replace("_", " ")
        return facts | super().describe()


class _BoundedFit(LeastSquaresFit):
    """Lee's (1993) model of fertility, which is linear in the rates: his index is the total itself.

    On the log scale the total is not monotone in the index, so it has a series of its own. A
    year's total of births extends that series, by scaling the year's age pattern to fit.
    """

    _totals_move_index = False

    def __init__(self, data: Surface, options: Any, forecaster: Any, total: TotalFertility) -> None:
        super().__init__(data, options, forecaster)
        self._total = total
        self._fit_level_model()

    def update(self, data: Surface) -> None:
        super().update(data)
        self._levels.update(*self._level_series())

    def add_totals(self, totals: YearTotals) -> None:
        super().add_totals(totals)
        self._fit_level_model()

    def _fit_level_model(self) -> None:
        self._levels = ScoreModel(self._forecaster, *self._level_series(), pd.Index(["total"]))

    def _level_series(self) -> tuple[Floats, TimeAxis]:
        rates, time = self.data.filled(self.data.values), self.data.time
        if self.totals is not None:
            pattern = self._patterns(self.totals.time)
            rates, time = self.totals.joined(self.totals.scaled(pattern), rates, time)
        return self._total.series(rates, time), time

    def _patterns(self, time: TimeAxis) -> Floats:
        """Rates in proportion to those of the model, in years that have a total alone."""
        trend, horizon = self._trend(time), Horizon(time.points, time, time.covariates)
        index = np.where(time.points < self.data.years[0], trend.scores, self.index_at(horizon))
        return np.exp(trend.log_rates(index))

    def _expected_rates(self, time: TimeAxis) -> Floats:
        nearest = interpolate_rows(time.points, self._levels.time.points, self._levels.scores)
        return self._total.rates(nearest, np.log(self._patterns(time)))

    def _rates_at(self, horizon: Horizon) -> Floats:
        pattern = np.log(super()._rates_at(horizon))
        return self._total.rates(self._levels.values_at(horizon), pattern)

    def _forecast(self, horizon: Horizon) -> Forecast:
        scores, pattern = self._levels.at(horizon), self.log_forecast(horizon)
        error = FactorTerm(scores, np.ones((1, 1)))
        total = NormalForecast(scores.mean, [error], to_rates=np.asarray)
        pattern.to_rates = np.asarray
        return MappedForecast([total, pattern], self._total.rates)

    def fitted_rates(self) -> Floats:
        levels = self._levels.values_at(Horizon(self.data.years, self.data.time))
        return self._total.rates(levels, self.component.log_rates())

    def describe(self) -> Facts:
        bounds = f"between {self._total.low:g} and {self._total.high:g}"
        return super().describe() | {
            "Total fertility rate": f"{bounds}; {self._levels.describe()[0]}"
        }
