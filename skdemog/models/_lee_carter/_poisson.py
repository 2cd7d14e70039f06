"""The Lee-Carter model for counts."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._numerics.arrays import Bools, Floats
from skdemog._numerics.lee_carter import poisson
from skdemog._numerics.lee_carter.least_squares import match_deaths_by_age, poisson_deviance
from skdemog._uncertainty.forecast import Forecast, Terms
from skdemog._uncertainty.terms import (
    CellTerm,
    LastingTerm,
    ResidualTerm,
    count_noise,
    level_term,
)
from skdemog.exceptions import FitWarning, Remedy
from skdemog.models._lee_carter._base import IndexFit, IndexModel
from skdemog.models._parts._counts import counts_for

# A larger shift would leave the forecast of a nearly empty age outside its own 80% interval.
_MOST_DOUBT = 1.5


class PoissonLeeCarter(IndexModel):
    """The Lee-Carter model, fitted to counts by Poisson maximum likelihood.

    Brouhns, Denuit and Vermunt (2002) take deaths or births to be Poisson counts with the mean
    ``exposure * exp(mean[x] + loadings[x] * index[t])``, so the model needs exposure. A zero is an
    observation like any other, and a missing cell is left out, which suits small populations.
    Prediction intervals allow for the forecast error of the index, the sampling error of the mean
    and the loadings, overdispersion, and Poisson noise at the last year's exposure.

    The likelihood may have no maximum if a year has no events, or if an age has none in over a
    quarter of its years. Only then is a weak prior used, and ``summary`` says so. It gives each age
    ten more events at its own average rate, which follow the yearly course of all ages together and
    the trend of the ages near it.

    Parameters
    ----------
    jump_off, score_forecaster, covariates, exclude_years
        As for ``LeeCarter``.

    Attributes
    ----------
    deviance_ : float
        The deviance of the fit from the counts as they were given.
    converged_ : bool
        Whether the fit converged. If it did not, there is also a warning.
    mean_, loadings_, index_, unmatched_years_, score_forecaster_, forecasters_
        As for ``LeeCarter``.

    See Also
    --------
    LeeCarter : The original model, fitted to log rates by least squares.
    RenshawHaberman : Adds a cohort effect.

    References
    ----------
    Brouhns, N., Denuit, M. and Vermunt, J. K. (2002). A Poisson log-bilinear regression approach to
    the construction of projected lifetables. *Insurance: Mathematics and Economics*, 31(3),
    373-393.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import PoissonLeeCarter
    >>> round(PoissonLeeCarter().fit(*load_denmark_mortality(sex="male")).deviance_, 1)
    5061.2
    """

    def __init__(
        self,
        *,
        jump_off: str = "fitted",
        score_forecaster: Any = None,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.jump_off = jump_off
        self.score_forecaster = score_forecaster
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _estimate(self, data: Surface) -> Fit:
        return _PoissonFit(data, self.jump_off, self._part("score_forecaster"))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"jump_off": "observed"}]


class _PoissonFit(IndexFit):
    def __init__(self, data: Surface, jump_off: str, forecaster: Any) -> None:
        deaths, exposure = _counts(data)
        self._is_sparse = poisson.is_sparse(deaths, exposure)
        start, self.converged_ = poisson.fit_poisson(*self._with_prior(data))
        if not self.converged_:
            warn(
                "The Poisson likelihood was still rising when the fit stopped, which happens when "
                "events are very few.",
                Remedy("Pool ages with skdemog.preprocessing.regroup_ages.", command_line=""),
                category=FitWarning,
            )
        super().__init__(data, start, jump_off, forecaster)
        rates = self.fitted_rates()
        expected = exposure * rates
        self.deviance_ = poisson_deviance(deaths, expected)
        # The prior informs the loadings, but took each age's level from the data.
        _, self._centre, spread = poisson.age_information(
            self._with_prior(data)[1] * rates, self.component.scores
        )
        self._slope = CellTerm(np.divide(1, spread, out=0 * spread, where=spread > 1e-12))
        self._about_fit: Terms = {
            "mean": level_term(1 / np.maximum(expected.sum(axis=0), 1)),
            "model": ResidualTerm(poisson.excess_residuals(deaths, expected)),
        }

    def _with_prior(self, data: Surface) -> tuple[Floats, Floats]:
        if not self._is_sparse:
            return _counts(data)
        usual = np.exp(data.log_rates(quiet=True).mean(axis=0))
        return poisson.add_prior_events(*_counts(data), usual)

    def update(self, data: Surface) -> None:
        start = self.component.project(data.log_rates(quiet=True))
        self.component = self.component._replace(scores=start)
        super().update(data)

    def _find_index(self, data: Surface) -> tuple[Floats, Bools]:
        return match_deaths_by_age(self.component, *self._with_prior(data))

    def _residuals(self) -> Floats:
        """Missing cells lie on the fit; half an event keeps a zero's residual finite."""
        deaths, exposure = _counts(self.data)
        return np.log((deaths + 0.5) / (exposure * self.fitted_rates() + 0.5))

    def _other_errors(self, steps: Floats, index: Floats) -> tuple[Terms, Terms]:
        chance = count_noise(self.data, np.exp(self.component.log_rates(index)))
        errors, noise = self.jump_off.terms(steps, (self._about_fit, {"observation": chance}))
        centre = self.component.scores[-1] if self.jump_off.is_observed else self._centre
        return errors | {"loadings": LastingTerm(self._slope, index[:, None] - centre)}, noise

    def _forecast(self, horizon: Horizon) -> Forecast:
        forecast = self.log_forecast(horizon)
        # The likelihood estimates expected events, so doubt about the estimates must not add any.
        doubts = ["loadings"] if self.jump_off.is_observed else ["mean", "loadings"]
        doubt = sum(forecast.errors[name].variance() for name in doubts)
        forecast.offset = -np.minimum(doubt, _MOST_DOUBT) / 2
        return forecast

    def describe(self) -> Facts:
        state = "" if self.converged_ else " (not converged)"
        facts: Facts = {"Deviance": f"{self.deviance_:,.1f}{state}"}
        if self._is_sparse:
            facts["Prior"] = f"{poisson.PRIOR_EVENTS} events at each age, since zeros are common"
        return facts | super().describe()


def _counts(data: Surface) -> tuple[Floats, Floats]:
    return counts_for("PoissonLeeCarter", data, "to turn rates into counts")
