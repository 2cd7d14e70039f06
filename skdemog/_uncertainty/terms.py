"""Sources of forecast error. Each gives its variance and its random draws, so the two agree."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from skdemog._data.surface import Surface, in_order
from skdemog._numerics.arrays import Floats
from skdemog._numerics.counts import count_noise_variance, latest_exposure
from skdemog.exceptions import InputError


@dataclass
class Draws:
    """A request for one block of sample paths for one population."""

    n_paths: int
    rng: np.random.Generator
    """This population's own stream."""
    bootstrap: bool = False
    """Resample past errors, where a term has them, in place of normal draws."""
    noise: bool = True
    """Include observation noise."""
    common: "Draws | None" = None
    """The request that all populations of a panel draw their shared errors from."""
    made: dict[Hashable, Floats] = field(default_factory=dict)

    def shared(self, key: Hashable, make: Callable[["Draws"], Floats]) -> Floats:
        """Random numbers that are drawn once, for all populations that ask under this key."""
        common = self.common or self
        if key not in common.made:
            common.made[key] = make(common)
        return common.made[key]


class Term(ABC):
    """An error with mean zero, on the model's scale, independent of the other terms."""

    _documented = ()

    @abstractmethod
    def variance(self) -> Floats:
        """The variance, in a shape that broadcasts to horizons by ages."""

    @abstractmethod
    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        """Errors that broadcast to ``(n_paths, *shape)``, where ``shape`` is horizons by ages."""


class Scores(Protocol):
    """The forecast of some independent series."""

    @property
    def variance(self) -> Floats:
        """Horizons by series."""

    def errors(self, draws: Draws) -> Floats:
        """Paths by horizons by series, less the mean."""


@dataclass(eq=False)
class FactorTerm(Term):
    """Errors in the forecast scores, spread over age by ``loadings`` (series by ages)."""

    scores: Scores
    loadings: Floats

    def variance(self) -> Floats:
        return self.scores.variance @ self.loadings**2

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        errors = self.scores.errors(draws)
        return (errors.reshape(-1, errors.shape[-1]) @ self.loadings).reshape(-1, *shape)


class ResidualTerm(Term):
    """An error that is new in each year, with the size and the age pattern of past residuals.

    Parameters
    ----------
    residuals : array or DataFrame, years by ages
        Past residuals, on the scale of the forecast, with no NaN.
    """

    def __init__(self, residuals: Floats) -> None:
        self.residuals = values = in_order(residuals)
        if values.ndim != 2 or not np.isfinite(values).all():
            got = "missing or infinite values" if values.ndim == 2 else f"the shape {values.shape}"
            raise InputError(
                f"Residuals and shocks must be finite numbers, years by ages; got {got}. "
                "data.log_rates() has no missing values."
            )

    def variance(self) -> Floats:
        return np.mean(self.residuals**2, axis=0)

    @cached_property
    def _root(self) -> Floats:
        _, sizes, directions = np.linalg.svd(self.residuals, full_matrices=False)
        kept = sizes > 1e-6 * sizes[0]
        return sizes[kept, None] * directions[kept] / np.sqrt(len(self.residuals))

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        size = draws.n_paths * shape[0]
        if draws.bootstrap:
            centred = self.residuals - self.residuals.mean(axis=0)
            errors = centred[draws.rng.integers(len(centred), size=size)]
        else:
            errors = draws.rng.standard_normal((size, len(self._root))) @ self._root
        return errors.reshape(-1, *shape)


class WalkTerm(Term):
    """An error that builds up as a random walk, with the size and the age pattern of past shocks.

    Parameters
    ----------
    shocks : array or DataFrame, years by ages
        Past changes over one time step, less their mean, on the scale of the forecast.
    steps : array
        The number of time steps to each horizon, which is ``horizon.steps``.
    """

    def __init__(self, shocks: Floats, steps: Floats) -> None:
        self.shocks, self.steps = ResidualTerm(shocks), steps

    def variance(self) -> Floats:
        return self.steps[:, None] * self.shocks.variance()

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        times = np.union1d(self.steps, np.arange(1, self.steps[-1]))
        changes = self.shocks.draw((len(times), shape[1]), draws)
        changes *= np.sqrt(np.diff(times, prepend=0))[:, None]
        return changes.cumsum(axis=1)[:, np.searchsorted(times, self.steps)]


class LastingTerm(Term):
    """An error that is drawn once for a whole path, as that of an estimated level or slope is.

    Parameters
    ----------
    term : term
        The error of one year, such as a ``ResidualTerm``.
    scale : float, or array of two dimensions that broadcasts to horizons by ages, default 1
        What it is multiplied by: for a slope, ``horizon.steps[:, None]``.
    """

    def __init__(self, term: Term, scale: Floats | float = 1.0) -> None:
        if np.ndim(scale) == 1:
            raise InputError(
                "scale must be a number or have two dimensions, to say whether it varies by "
                "horizon, as scale[:, None] does, or by age, as scale[None, :] does."
            )
        self.term, self.scale = term, scale

    def variance(self) -> Floats:
        return self.term.variance() * self.scale**2

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        return self.term.draw((1, shape[1]), draws) * self.scale


@dataclass(eq=False)
class CellTerm(Term):
    """An error that is independent from cell to cell."""

    by_cell: Floats

    def variance(self) -> Floats:
        return self.by_cell

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        errors = draws.rng.standard_normal((draws.n_paths, *shape))
        errors *= np.sqrt(self.by_cell)
        return errors


def level_term(by_age: Floats) -> Term:
    """An error in the level, independent from age to age and the same in every year of a path."""
    return LastingTerm(CellTerm(by_age))


def count_noise(data: Surface, rates: Floats) -> Term:
    """The random variation in Poisson counts, as ``noise`` for a forecast of log rates.

    Parameters
    ----------
    data : Surface
        The fitted data, whose last year's exposure is used. If there is none, the roughness of the
        rates implies one.
    rates : array or DataFrame, horizons by ages
        The forecast rates.
    """
    if ((rates := in_order(rates)) < 0).any():
        raise InputError(f"count_noise takes rates, not their logs; got {rates.min():.3g}.")
    return CellTerm(count_noise_variance(rates, latest_exposure(data.exposure_or_implied())))


@dataclass(eq=False)
class DeferredTerm(Term):
    """A term that is made only when intervals or paths need it, so a point forecast never pays."""

    make: Callable[[], Term]

    @cached_property
    def _term(self) -> Term:
        return self.make()

    def variance(self) -> Floats:
        return self._term.variance()

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        return self._term.draw(shape, draws)


@dataclass(eq=False)
class SumTerm(Term):
    """Any number of independent terms as one, of this many horizons and ages, times ``sign``."""

    terms: Sequence[Term]
    shape: tuple[int, ...]
    sign: int = 1

    def variance(self) -> Floats:
        return sum((term.variance() for term in self.terms), np.zeros(self.shape))

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        drawn = [term.draw(shape, draws) for term in self.terms] or [np.zeros(1)]
        total = sum(drawn[1:], drawn[0])
        return total if self.sign > 0 else -total
