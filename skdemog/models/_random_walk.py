"""The naive baselines: a random walk at each age."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.summary import Facts, describe_log_rule
from skdemog._data.options import check_flag
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.age_walks import fit_walks, last_seen, split_walk_and_noise
from skdemog._numerics.arrays import Floats
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.terms import (
    DeferredTerm,
    LastingTerm,
    ResidualTerm,
    Term,
    WalkTerm,
)
from skdemog.exceptions import FitWarning, Remedy

# With this much variance in logs at the average age, paths have 40% too many events.
_MOST_FALSE_VARIANCE = 0.7


class RandomWalkByAge(Model):
    """A random walk for the log rate at each age, which is the benchmark of Bell (1997).

    With drift, the forecast extends the line through each age's first and last log rates. Without
    drift it keeps the last rates, which is Bell's benchmark for fertility. The variance at each age
    is that of ``skdemog.timeseries.RandomWalk``, and includes the error in the drift. Sample paths
    keep the correlation between ages that past changes had.

    The model takes every change to be lasting, even if it is only noise. In a small population its
    prediction intervals are therefore too wide, and it warns where they are absurd.
    ``observation_noise`` makes no difference to its paths. A zero counts as half the smallest
    positive rate at its age.

    Parameters
    ----------
    drift : bool, default True
        Whether each age's rate goes on changing at its average past pace.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    drift_ : Series
        The change in each age's log rate per calendar year.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    LeeCarter : Gives similar forecasts if ``jump_off="observed"``.
    skdemog.timeseries.RandomWalk : The same model for any series.

    References
    ----------
    Bell, W. R. (1997). Comparing and assessing time series methods for forecasting age-specific
    fertility and mortality rates. *Journal of Official Statistics*, 13(3), 279-303.

    Examples
    --------
    >>> from skdemog.datasets import load_australia_fertility
    >>> from skdemog.models import RandomWalkByAge
    >>> rates = load_australia_fertility().rates
    >>> frozen = RandomWalkByAge(drift=False).fit(rates).predict(10)
    >>> bool((frozen.loc[2031] - rates.loc[2021]).abs().max() < 1e-12)
    True
    """

    def __init__(self, *, drift: bool = True, exclude_years: Iterable[int] | None = None) -> None:
        self.drift = drift
        super().__init__(exclude_years=exclude_years)

    def _check_options(self) -> None:
        check_flag("drift", self.drift)

    def _estimate(self, data: Surface) -> Fit:
        return _WalksFit(data, self.drift)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"drift": False}]


class _WalksFit(Fit):
    def __init__(self, data: Surface, drift: bool) -> None:
        self.update(data)
        self.drift, self._walks = drift, fit_walks(self._log_rates, self._positions, drift)
        self.drift_ = pd.Series(self._walks.drift / data.time.step, data.ages.labels, name="drift")

    def update(self, data: Surface) -> None:
        """A missing cell is a gap in its age's walk, unless that age has too few cells to fit."""
        missing = np.isnan(data.values)
        gaps = missing & ((~missing).sum(axis=0) >= 3)
        self._log_rates = np.where(gaps, np.nan, data.log_rates())
        self.data, self._positions = data, data.time.positions

    def _project(self, rows: Any, positions: Any) -> tuple[Floats, Floats]:
        """Log rates at ``positions`` from each age's value in ``rows``, and the steps taken."""
        steps = positions[:, None] - self._positions[rows]
        return np.take_along_axis(self._log_rates, rows, axis=0) + steps * self._walks.drift, steps

    def forecast(self, horizon: Horizon) -> Forecast:
        ahead = horizon.steps
        mean, steps = self._project(last_seen(self._log_rates)[-1:], self._positions[-1] + ahead)
        shocks = ResidualTerm(self._walks.shocks)
        errors: list[Term] = [DeferredTerm(lambda: self._walk(ahead))]
        if (unseen := np.round(steps[0] - ahead[0])).any():  # Ages whose last years are missing.
            errors.append(LastingTerm(shocks, np.sqrt(np.abs(unseen))[None]))
        if self.drift:
            errors.append(LastingTerm(shocks, steps / np.sqrt(self._walks.span)))
        return NormalForecast(mean, errors)

    def _walk(self, steps: Floats) -> Term:
        _, noise = split_walk_and_noise(self.data.log_rates(quiet=True), self._positions)
        false_variance = 2 * noise * steps[-1]
        if false_variance.mean() > _MOST_FALSE_VARIANCE and self.data.ages.is_age:
            inflated = false_variance > _MOST_FALSE_VARIANCE
            warn(
                f"The rates at age {first_few(self.data.ages.labels[inflated])} change mostly by "
                "chance, which a random walk mistakes for a persistent change. At this horizon "
                "its prediction intervals are far too wide there, and its paths have too many "
                "events.",
                Remedy(
                    "Use AutoForecaster, wrap this model in CalibratedForecaster, or pool ages.",
                    command_line="Use --model auto or --model calibrated:random-walk-by-age.",
                ),
                category=FitWarning,
            )
        return WalkTerm(self._walks.shocks, steps)

    def fitted_rates(self) -> Floats:
        """One-step forecasts; up to an age's first value, the line back from that value."""
        first = np.argmax(~np.isnan(self._log_rates), axis=0)
        before = np.maximum(np.vstack([first, last_seen(self._log_rates)[:-1]]), first)
        return np.exp(self._project(before, self._positions)[0])

    def describe(self) -> Facts:
        facts = describe_log_rule([self.data])
        if "Missing cells" in facts:
            facts["Missing cells"] = "left as gaps, or interpolated at an age with under 3 values"
        change = np.expm1(self.drift_)
        facts["Drift"] = (
            f"{change.min():+.2%} to {change.max():+.2%} a year, by age"
            if self.drift
            else "none: the last rates are held constant"
        )
        return facts
