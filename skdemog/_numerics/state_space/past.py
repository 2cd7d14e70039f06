"""The errors that the prior's forecasts would have made in one population's own past."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.counts import latest_exposure
from skdemog._numerics.state_space.kalman_filter import Track, working_errors
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.signals import find_signals
from skdemog._numerics.state_space.spread import Variances

# In years. Those up to the second are the short ones.
HORIZONS = np.array([1.0, 3.0, 6.0, 10.0, 15.0])
# Errors count less the older they are, and for nothing after this many years.
FORGOTTEN = 40.0
# About how far the mean level moves unforeseen in a year, and the years in which a lag fades.
_TRUE_CHANGE, _LAG_MEMORY = 0.03, 2.0
# An origin needs this many years behind it.
_RUN_IN = 4.0
# Years whose shock moved the mean log rate this far are of wars, and teach nothing.
_CALAMITY = 0.25
# No squared error counts for more than this multiple of what the filter's volatility allows.
_LARGEST_SQUARE = 25.0


def _chance_share(events: Floats) -> Floats:
    return 1 / (1 + _TRUE_CHANGE**2 * events)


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
    def chance_share(self) -> float:
        """How much of the doubt about the last mean level comes from chance in the counts."""
        events = np.exp(self.track.levels[-1]) @ latest_exposure(self.exposure)
        return float(_chance_share(events))

    def residuals(self, year: float) -> Floats:
        """The events of the last few years up to ``year``, and those that the levels implied.

        They count as far as the levels were left in doubt by chance.
        """
        ago = year - self.track.years
        at_risk = np.where(np.isnan(self.rates), 0, self.exposure)
        counts = np.array([np.nan_to_num(self.rates), np.exp(self.track.levels)]) * at_risk
        weights = np.exp(-np.abs(ago) / _LAG_MEMORY) * (ago >= 0)
        return weights * _chance_share(counts[1].sum(axis=1)) @ counts

    @property
    def horizons(self) -> Floats:
        """``HORIZONS`` in whole rows."""
        return np.unique(np.maximum(np.round(HORIZONS / self.span), 1)) * self.span


class Record(NamedTuple):
    """One population's past errors, summed by the year in which they became known."""

    years: Floats
    products: Floats
    """The weighted products of the signals and, last, the errors."""
    sizes: Floats
    """Years by short and long horizons by two sums by bands. The sums are of the squared errors
    over their usual variance, times their worth; and of that worth."""

    def up_to(self, year: float) -> tuple[Floats, Floats]:
        weights = recency(year - self.years)
        return np.tensordot(weights, self.products, 1), np.tensordot(weights, self.sizes, 1)


def recency(ago: Floats) -> Floats:
    """The weight of an error that became known so many years ago; 0 if it is not known yet."""
    return np.clip(1 - ago / FORGOTTEN, 0, 1) * (ago >= 0)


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

    def record(self) -> Record:
        """Its sums count in decades: ten years of errors, at each horizon, have the worth 1."""
        years, places = np.unique(self.targets, return_inverse=True)
        sums = (places.ravel() == np.arange(len(years))[:, None]) * self.population.span / 10
        short = self.horizons <= max(HORIZONS[1], self.horizons[0])
        sides = np.array([side / max(side.sum(), 1) for side in (short, ~short)]).T
        sizes = self._sizes()[:, :, None] * sides[:, :, None, None]
        by_year = (
            np.tensordot(sums, part.reshape(places.size, *part.shape[2:]), 1)
            for part in (self._products() / len(self.horizons), sizes)
        )
        return Record(years, *by_year)

    @property
    def _volatility(self) -> Floats:
        return self.population.track.volatilities[self.rows, None, None]

    def _products(self) -> Floats:
        variance = self.variance * np.maximum(self._volatility, 0.5) ** 2 + self.noise
        weights = self.population.prior.band_weights / variance
        # The weights of Student's t keep a war from teaching anything.
        weights *= 5 / (4 + np.sum(weights * self.errors**2, axis=2, keepdims=True))
        both = np.moveaxis(np.append(self.signals, self.errors[None], 0) * np.sqrt(weights), 0, 2)
        return both @ both.swapaxes(2, 3)

    def _sizes(self) -> Floats:
        errors, variance, noise = self.errors, self.variance, self.noise
        worth = (variance / (variance + noise)) ** 2
        largest = _LARGEST_SQUARE * (variance * np.maximum(self._volatility, 1) ** 2 + noise)
        ratios = (np.minimum(errors**2, largest) - noise) / variance
        return np.stack([worth * ratios, worth], axis=2)
