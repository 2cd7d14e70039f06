"""The errors that the prior's forecasts would have made in one population's own past."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.state_space.kalman_filter import Track, working_errors
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.signals import find_signals
from skdemog._numerics.state_space.spread import Variances

# In years. Those up to the second are the short ones.
HORIZONS = np.array([1.0, 3.0, 6.0, 10.0, 15.0])
# An origin needs this many years behind it.
_RUN_IN = 4.0
# Years whose shock moved the mean log rate this far are of wars, and teach nothing.
_CALAMITY = 0.25
# No squared error counts for more than this multiple of what the filter's volatility allows.
_LARGEST_SQUARE = 25.0


class Population(NamedTuple):
    """One group's data, and what the filter made of them."""

    prior: Prior
    track: Track
    rates: Floats
    exposure: Floats

    @property
    def span(self) -> float:
        """The usual years between rows."""
        return float(np.median(np.diff(self.track.years)))

    @property
    def horizons(self) -> Floats:
        """``HORIZONS`` in whole rows."""
        return np.unique(np.maximum(np.round(HORIZONS / self.span), 1)) * self.span


@dataclass(eq=False)
class Past:
    """Forecasts from ``rows`` of a population. Arrays are origins by horizons by bands of age."""

    population: Population
    rows: Ints
    horizons: Floats
    peers: Floats
    """As for ``find_signals``."""

    def __post_init__(self) -> None:
        prior, track, rates, exposure = self.population
        rows, years = self.rows, track.years
        self.signals = find_signals(track, prior, rows, self.horizons, self.peers, prior.middles)
        self.change = np.tensordot(prior.weights, self.signals, 1)
        self.targets = years[rows, None] + self.horizons
        found = np.minimum(np.searchsorted(years, self.targets), len(years) - 1)
        counts = (years[found] == self.targets) & (years[rows, None] >= years[0] + _RUN_IN)
        calamities = np.abs(track.shocks) > _CALAMITY
        counts &= ~calamities[found] & ~calamities[rows, None]
        at_risk = np.where(np.isnan(rates), 0, exposure)
        events = np.add.reduceat(np.nan_to_num(rates) * at_risk, prior.bands, axis=1)[found]
        unchanged = at_risk[found] * np.exp(track.levels[rows, None])
        self.unchanged = np.add.reduceat(unchanged, prior.bands, axis=2) * counts[..., None]
        """The events expected if the rates had stayed at the origin's level."""
        with np.errstate(divide="ignore", invalid="ignore"):
            self.ratios = np.where(self.unchanged > 0, events / self.unchanged, np.nan)
        self.errors, self.noise = working_errors(self.change, self.ratios, self.unchanged)

    @cached_property
    def variance(self) -> Floats:
        """What is usual for the errors, chance in the counts aside."""
        prior, track = self.population.prior, self.population.track
        usual = prior.variances(track.levels[self.rows], self.population.span)
        in_bands = Variances(*(part[:, prior.middles] for part in usual))
        doubts = track.doubts[self.rows][:, None, prior.middles]
        return in_bands.at(self.horizons, prior.growth) + doubts

    @property
    def _volatility(self) -> Floats:
        return self.population.track.volatilities[self.rows, None, None]

    def products(self) -> Floats:
        """For each forecast, the weighted products of the signals and, last, the errors."""
        variance = self.variance * np.maximum(self._volatility, 0.5) ** 2 + self.noise
        weights = self.population.prior.band_weights / variance
        # The weights of Student's t keep a war from teaching anything.
        weights *= 5 / (4 + np.sum(weights * self.errors**2, axis=2, keepdims=True))
        both = np.moveaxis(np.append(self.signals, self.errors[None], 0) * np.sqrt(weights), 0, 2)
        return both @ both.swapaxes(2, 3)

    def sizes(self) -> Floats:
        """Squared errors over their usual variance, times their worth; and that worth."""
        errors, variance, noise = self.errors, self.variance, self.noise
        worth = (variance / (variance + noise)) ** 2
        largest = _LARGEST_SQUARE * (variance * np.maximum(self._volatility, 1) ** 2 + noise)
        ratios = (np.minimum(errors**2, largest) - noise) / variance
        return np.stack([worth * ratios, worth], axis=2)

    def patterns(self, n_parts: int = 4) -> Floats:
        """Standardised errors in a few wide bands, each damped as far as it is chance."""
        shares = self.variance / (self.variance + self.noise)
        standard = np.clip(self.errors / np.sqrt(self.variance), -4, 4) * shares**2
        count = standard.shape[2]
        starts = np.unique(np.arange(n_parts) * count // n_parts)
        return np.add.reduceat(standard * self.population.prior.band_weights, starts, axis=2)
