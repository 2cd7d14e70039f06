"""The forecast distribution of one population's rates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from skdemog._data.surface import in_order
from skdemog._messages.raising import InputTypeError
from skdemog._numerics.arrays import Floats
from skdemog._numerics.quantiles import path_quantiles
from skdemog._uncertainty.terms import Draws, Term
from skdemog.exceptions import InputError

QUANTILE_PATHS = 4000
"""Paths behind a quantile that has no formula. Their seed is fixed, so intervals do not vary."""

Terms = dict[Any, Term]
_NODES, _WEIGHTS = hermegauss(15)


class Forecast(ABC):
    """Rates by horizon and age. Work that only intervals need should wait until they are asked."""

    _documented = ()
    bootstrap = False
    """Take quantiles from bootstrapped paths."""

    @property
    @abstractmethod
    def point(self) -> Floats:
        """The point forecast: horizons by ages."""

    @abstractmethod
    def sample(self, draws: Draws) -> Floats:
        """Sample paths: paths by horizons by ages."""

    @property
    def noisy_point(self) -> Floats:
        """The centre of the paths that have observation noise."""
        return self.point

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Levels by horizons by ages. Unless a subclass has a formula, they come from paths."""
        rng, block = np.random.default_rng(0), 250
        paths = np.empty((*self.point.shape, QUANTILE_PATHS))
        for start in range(0, QUANTILE_PATHS, block):
            sample = self.sample(Draws(block, rng, self.bootstrap))
            paths[..., start : start + block] = np.moveaxis(sample, 0, -1)
        return path_quantiles(np.moveaxis(paths, -1, 0), levels)


class NormalForecast(Forecast):
    """A forecast that is normal on some scale, by default that of log rates.

    Prediction intervals come from the sum of the terms' variances, and sample paths from their
    draws, so the two agree.

    Parameters
    ----------
    mean : array or DataFrame, horizons by ages
        The forecast on that scale.
    errors : list of terms
        The independent errors in the underlying rates, such as a ``WalkTerm``.
    noise : list of terms
        The errors of observation, such as ``count_noise``. They keep the expected number of
        events, and ``simulate(observation_noise=False)`` leaves them out.
    to_rates : function, default numpy.exp
        The function from that scale to rates. It must be monotone in each cell, and take arrays of
        any shape whose last axis is age.
    """

    offset: Floats | float = 0.0
    """How far the centre of the errors lies from the point forecast."""

    def __init__(
        self,
        mean: Floats,
        errors: Sequence[Term] | Terms = (),
        noise: Sequence[Term] | Terms = (),
        *,
        to_rates: Callable[[Floats], Floats] = np.exp,
    ) -> None:
        self.mean, self.to_rates = in_order(mean), to_rates
        self.errors, self.noise = _named("errors", errors), _named("noise", noise)

    @property
    def point(self) -> Floats:
        return self.to_rates(self.mean)

    @property
    def noisy_point(self) -> Floats:
        return self.point * self._noise_factor

    def variances(self) -> dict[Any, Floats]:
        """Each term's variance, horizons by ages."""
        terms = self.errors | self.noise
        return {name: np.broadcast_to(t.variance(), self.mean.shape) for name, t in terms.items()}

    @cached_property
    def _error_variance(self) -> Floats:
        return sum((term.variance() for term in self.errors.values()), np.zeros(self.mean.shape))

    @cached_property
    def _noise_variance(self) -> Floats:
        return sum((term.variance() for term in self.noise.values()), np.zeros(self.mean.shape))

    @cached_property
    def _noise_factor(self) -> Floats | float:
        """What rates with noise are multiplied by, so that the noise adds no events."""
        if self.to_rates is np.asarray or not self._noise_variance.any():
            return 1.0
        if self.to_rates is np.exp:
            return np.exp(-self._noise_variance / 2)
        without, noisy = (
            np.tensordot(_WEIGHTS, self.to_rates(self.mean + _NODES[:, None, None] * spread), 1)
            for spread in np.sqrt(
                [self._error_variance, self._error_variance + self._noise_variance]
            )
        )
        return np.divide(without, noisy, out=np.ones(noisy.shape), where=without * noisy > 0)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        if self.bootstrap:
            return super().quantiles(levels)
        reach = ndtri(levels)[:, None, None] * np.sqrt(self._error_variance + self._noise_variance)
        above, below = (self.to_rates(self.mean + self.offset + side) for side in (reach, -reach))
        # A scale may fall as the rate rises; the upper quantile is the larger either way.
        rates = np.where(reach > 0, np.maximum(above, below), np.minimum(above, below))
        return rates * self._noise_factor

    def sample(self, draws: Draws) -> Floats:
        horizons, ages = self.mean.shape
        paths = np.empty((draws.n_paths, horizons, ages))
        paths[:] = self.mean + self.offset
        for term in [*self.errors.values(), *(self.noise.values() if draws.noise else ())]:
            paths += term.draw((horizons, ages), draws)
        rates = self.to_rates(paths)
        return rates * self._noise_factor if draws.noise and self.noise else rates


def _named(name: str, terms: Any) -> Terms:
    listed = isinstance(terms, list | tuple)
    named = {(name, i): term for i, term in enumerate(terms)} if listed else terms
    if not isinstance(named, Mapping) or not all(isinstance(t, Term) for t in named.values()):
        raise InputTypeError(
            f"{name} must be a list of terms, such as [ResidualTerm(residuals)]; got {terms!r}."
        )
    return dict(named)


class SimulatedForecast(Forecast):
    """A forecast of any distribution, given by a function that draws its paths.

    Prediction intervals come from 4,000 paths with a fixed seed. The options ``innovations`` and
    ``observation_noise`` of ``simulate`` do not reach the function.

    Parameters
    ----------
    rates : array or DataFrame, horizons by ages
        The point forecast.
    draw : function
        ``draw(n_paths, rng)`` gives rates, paths by horizons by ages, from a numpy ``Generator``.
    """

    def __init__(self, rates: Floats, draw: Callable[[int, np.random.Generator], Floats]) -> None:
        self._rates, self._draw = in_order(rates), draw

    @property
    def point(self) -> Floats:
        return self._rates

    def sample(self, draws: Draws) -> Floats:
        paths = np.asarray(self._draw(draws.n_paths, draws.rng), dtype=float)
        if paths.shape != (wanted := (draws.n_paths, *self._rates.shape)):
            raise InputError(
                f"draw must give paths by horizons by ages, {wanted}; got the shape {paths.shape}."
            )
        return paths


def point_only(rates: Floats, model: str) -> Forecast:
    """A forecast that says so when it is asked for intervals or paths."""

    def refuse(n_paths: int, rng: np.random.Generator) -> Floats:
        raise NotImplementedError(
            f"{model} gives point forecasts only. Wrap it in CalibratedForecaster, which learns "
            "prediction intervals and paths from its past errors."
        )

    return SimulatedForecast(rates, refuse)


@dataclass(eq=False)
class MappedForecast(Forecast):
    """Rates that are a function of independent ``parts``."""

    parts: Sequence[Forecast]
    to_rates: Callable[..., Floats]
    """Takes an array for each part; all but their last axes agree."""

    @cached_property
    def point(self) -> Floats:
        return self.to_rates(*(part.point for part in self.parts))

    def sample(self, draws: Draws) -> Floats:
        return self.to_rates(*(part.sample(draws) for part in self.parts))
