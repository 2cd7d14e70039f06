"""The default model, as fitted to one population."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skdemog._base.fit import Fit
from skdemog._base.horizon import Horizon
from skdemog._base.summary import Facts
from skdemog._data.kind import Kind
from skdemog._data.surface import Surface
from skdemog._messages.text import year_ranges
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import count_noise_variance, latest_exposure
from skdemog._numerics.state_space.kalman_filter import filter_curves, first_level
from skdemog._numerics.state_space.lessons import Lesson, learn
from skdemog._numerics.state_space.past import Population
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.signals import DECADE, find_signals, slope_gaps
from skdemog._numerics.state_space.spread import own_variances
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.terms import CellTerm
from skdemog._uncertainty.tied import StateSpaceTerm, Ties
from skdemog.models._state_space._learnt import Learnt
from skdemog.models._state_space._priors import prior_for

# Rows further apart than this are no calendar years, and count as one year each.
_LONGEST_STEP = 25
# A shock is reported if it moved the average log rate this far.
_NOTABLE = 0.04
_RISING_FROM = 60


def filter_population(data: Surface, exposure: Floats, prior: Prior, unit: int = 1) -> Population:
    """Run the filter through ``data``, of whose time ``unit`` steps make a year."""
    rates, dynamics = data.values, prior.dynamics
    start = dynamics.start(first_level(rates, exposure, prior.curve), prior.curve)
    track = filter_curves(dynamics, prior.shocks, start, data.years / unit, rates, exposure)
    return Population(prior, track, rates, exposure)


class StateSpaceFit(Fit):
    """The filter's track through ``data``, and the lesson that is drawn from its past errors."""

    def __init__(self, data: Surface, kind: Kind, learnt: Learnt) -> None:
        self._unit = data.time.step if data.time.step > _LONGEST_STEP else 1
        exposure = data.exposure_or_implied()
        self._filter(data, exposure, prior_for(data, exposure, kind, learnt))
        self.learn_together([self])

    @staticmethod
    def learn_together(fits: "Sequence[StateSpaceFit]") -> None:
        """Let each group learn from its peers, and tie their paths together."""
        lessons, panel = learn([fit._population for fit in fits]), object()
        for fit, lesson in zip(fits, lessons, strict=True):
            fit._take(lesson, Ties(panel, lesson.factors))

    def update(self, data: Surface) -> None:
        self._filter(data, data.exposure_or_implied(), self._population.prior)
        self._take(self._lesson, self._ties)

    def _filter(self, data: Surface, exposure: Floats, prior: Prior) -> None:
        self.data, self._population = data, filter_population(data, exposure, prior, self._unit)
        self._ceiling = np.log(max(prior.ceiling, np.nanmax(data.values)))
        self.shock_years_ = data.time.labels[np.abs(self._population.track.shocks) > _NOTABLE]
        self.level_ = pd.Series(self.fitted_rates()[-1], data.ages.labels, name="level")

    def _take(self, lesson: Lesson, ties: Ties) -> None:
        self._lesson, self._ties = lesson, ties
        self.volatility_ = float(np.exp(np.log(lesson.ratios).mean() / 2))
        first, second = self._change(np.array([1.0, 2.0]) / self._unit)
        self.trend_ = pd.Series(second - first, self.data.ages.labels, name="trend")

    def _change(self, years: Floats) -> Floats:
        """The forecast change in log rates from the last level: ``years`` by ages."""
        prior, track, lesson = self._population.prior, self._population.track, self._lesson
        last = np.array([len(track.years) - 1])
        signals = find_signals(track, prior, last, years, lesson.peers[None], slice(None))
        return lesson.shift + np.tensordot(lesson.weights, signals[:, 0], 1)

    def forecast(self, horizon: Horizon) -> Forecast:
        years = horizon.steps * horizon.time.step / self._unit
        (prior, track, _, exposure), lesson = self._population, self._lesson
        changes = self._change(np.append(years, DECADE))
        mean = self._keep_rising(track.levels[-1] + changes[:-1])
        gaps = slope_gaps(
            track, prior, np.array([-1]), (changes[-1:] - lesson.shift)[:, prior.middles]
        )[0]
        usual = prior.variances(track.levels[-1], self._population.span)
        variances = own_variances(prior.spread, usual, lesson.ratios, gaps)
        common = prior.common_share(track.levels[-1], lesson.ratios)
        error = StateSpaceTerm(self._population, variances, common, years, self._ties)

        def to_rates(log_rates: Floats) -> Floats:
            return np.exp(np.minimum(log_rates, self._ceiling))

        scatter = prior.dynamics.scatter * track.volatilities[-1] ** 2
        noise = CellTerm(count_noise_variance(to_rates(mean), latest_exposure(exposure)) + scatter)
        return NormalForecast(mean, [error], {"observation": noise}, to_rates=to_rates)

    def _keep_rising(self, log_rates: Floats) -> Floats:
        """Keep old-age death rates from falling with age, unless they clearly do today."""
        prior, track = self._population.prior, self._population.track
        old = np.flatnonzero(self.data.ages.lower >= _RISING_FROM)
        level, doubt = track.levels[-1, old], 2 * np.sqrt(track.doubts[-1, old])
        falls = (np.maximum.accumulate(level - doubt) - (level + doubt) > 0.1).any()
        if prior.is_whole and prior.usual and not prior.usual.family.adds_up and not falls:
            log_rates[:, old] = np.maximum.accumulate(log_rates[:, old], axis=1)
        return log_rates

    def fitted_rates(self) -> Floats:
        return np.exp(np.minimum(self._population.track.levels, self._ceiling))

    def describe(self) -> Facts:
        shown = self.trend_.iloc[np.unique(np.linspace(0, len(self.trend_) - 1, 6).astype(int))]
        changes = (f"{np.expm1(change):+.1%} at {age}" for age, change in shown.items())
        facts: Facts = {
            "Kind": self._population.prior.name,
            "Yearly change now": ", ".join(changes),
            "Volatility": f"{self.volatility_:.2f} (1 is usual)",
            "Shock years": textwrap.wrap(year_ranges(self.shock_years_), 70),
            "Noise": "judged from the roughness of the rates"
            if self.data.exposure is None
            else "Poisson, at the last year's exposure",
        }
        if len(self._lesson.factors):
            facts["Similar groups learnt from"] = str(self._lesson.n_peers)
        return facts
