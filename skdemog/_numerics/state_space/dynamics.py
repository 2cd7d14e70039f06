"""A linear Gaussian model of how a curve of log rates moves, in continuous time.

The curve's *level* at each age changes by a fixed drift, by random jumps, and by the integral of
some *trends*. A trend is a smooth random function of age that fades with time and may travel up
the ages, as a cohort does. It is held as Fourier modes, each a complex Ornstein-Uhlenbeck process
with standard normal real and imaginary parts, so a step of any length has a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skdemog._numerics.arrays import Floats

Complexes: TypeAlias = NDArray[np.complex128]


def gaussian_kernel(ages: Floats, reach: float) -> Floats:
    """The correlation over ``ages`` of a smooth random function: a Gaussian kernel."""
    return np.exp(-0.5 * (np.subtract.outer(ages, ages) / reach) ** 2)


def covariance_root(covariance: Floats, least: float = 1e-10) -> Floats:
    """Rows ``R`` with ``R.T @ R`` equal to ``covariance``, as few as its rank needs.

    Directions with under ``least`` of the largest variance are left out.
    """
    sizes, directions = np.linalg.eigh(covariance)
    kept = sizes > least * sizes[-1]
    return (directions[:, kept] * np.sqrt(sizes[kept])).T


class Trend(NamedTuple):
    """One trend's Fourier modes."""

    loadings: Complexes
    """Ages by modes."""
    exponents: Complexes
    """Left alone for ``t`` years, a mode is multiplied by ``exp(exponent * t)``."""

    def change(self, modes: Complexes, years: Floats) -> Floats:
        """What these modes (rows by modes) add to the level: rows by ``years`` ahead by ages."""
        summed = np.expm1(np.outer(years, self.exponents)) / self.exponents
        return _as_real((modes[:, None] * summed).conj()) @ _as_real(self.loadings).T


def trend(
    ages: Floats,
    size: Floats | float,
    *,
    reach: float,
    memory: float,
    speed: float = 0.0,
    common: float = 0.0,
) -> Trend:
    """A yearly change in log rates, with standard deviation ``size`` at each age.

    A share ``common`` of its variance is the same at all ages, and the rest has the correlation
    of ``gaussian_kernel``. It fades by ``1/e`` in ``memory`` years, and moves up the ages by
    ``speed`` a year. The modes are periodic in age, with room enough that what leaves at the top
    has largely faded before it comes back in at the bottom.
    """
    period = np.ptp(ages) + 3 * reach + speed * memory
    count = 1 if common == 1 else int(2.5 * period / (2 * np.pi * reach)) + 2
    frequencies = 2 * np.pi * np.arange(count) / period
    power = np.exp(-0.5 * (frequencies * reach) ** 2)
    power[0] /= 2
    power *= (1 - common) / power.sum()
    power[0] += common
    loadings = np.sqrt(power) * np.exp(1j * np.outer(ages, frequencies))
    return Trend(np.reshape(size, (-1, 1)) * loadings, -1 / memory - 1j * speed * frequencies)


class State(NamedTuple):
    """A normal distribution for the level, followed by the modes' real and imaginary parts."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The model, on given ages, at a volatility of 1."""

    drift: Floats
    """The yearly change in log rates that is expected before any data are seen."""
    trends: Sequence[Trend]
    """First the doubt about the drift, then any period trends, and last the cohort trend."""
    jumps: Floats
    """Covariance over age of a year's lasting changes in the level."""
    passing: Floats
    """Covariance of smooth departures from the level that last one year, such as a hard winter."""
    scatter: float
    """Variance of departures in single cells, beyond Poisson noise."""

    @cached_property
    def all_trends(self) -> Trend:
        return Trend(*(np.hstack(part) for part in zip(*self.trends, strict=True)))

    def start(self, level: Floats, covariance: Floats) -> State:
        """A state with this level, about whose trends nothing is known."""
        n_ages, n_modes = self.all_trends.loadings.shape
        whole = np.eye(n_ages + 2 * n_modes)
        whole[:n_ages, :n_ages] = covariance
        return State(np.append(level, np.zeros(2 * n_modes)), whole)

    def modes(self, means: Floats) -> list[Complexes]:
        """Each trend's modes in these means of states, which are rows."""
        real, imaginary = np.split(means[:, len(self.drift) :], 2, axis=1)
        ends = np.cumsum([len(trend.exponents) for trend in self.trends])
        return np.split(real + 1j * imaginary, ends[:-1], axis=1)


class Step:
    """What ``years`` of ``dynamics`` do to a state."""

    def __init__(self, dynamics: Dynamics, years: float) -> None:
        loadings, exponents = dynamics.all_trends
        fade = np.exp(exponents * years)
        summed = np.expm1(exponents * years) / exponents
        real, imaginary = np.diag(fade.real - 1), np.diag(fade.imag)
        self._drift = np.append(years * dynamics.drift, np.zeros(2 * len(fade)))
        # Only the modes move a state, and this is the change that they make in it.
        self._by_modes = np.block(
            [[_as_real(loadings * summed)], [real, -imaginary], [imaginary, real]]
        )

        def disturbance(kept: Floats) -> Floats:
            """The moments of a stationary mode and its integral, less what the start explains."""
            of_sum = 2 * ((summed - years) / exponents).real - np.abs(summed) ** 2
            level = _as_real(loadings * kept * of_sum) @ _as_real(loadings).T
            cross = _as_real(loadings * kept * (summed.conj() - summed * fade.conj()))
            modes = np.diag(np.tile(kept * -np.expm1(2 * exponents.real * years), 2))
            return np.block([[level, cross], [cross.T, modes]])

        # The volatility scales all but the doubt about the drift.
        steady = np.where(np.arange(len(fade)) < len(dynamics.trends[0].exponents), 1.0, 0.0)
        self._steady, self._restless = disturbance(steady), disturbance(1 - steady)
        self._restless[: len(loadings), : len(loadings)] += years * dynamics.jumps

    def move(self, state: State, volatility: float = 1.0) -> State:
        """The state after the step."""
        by_modes, first = self._by_modes, -self._by_modes.shape[1]
        mean = state.mean + self._drift + by_modes @ state.mean[first:]
        of_modes = state.covariance[first:]
        half = by_modes @ (of_modes + of_modes[:, first:] @ by_modes.T / 2)
        covariance = half + half.T
        covariance += state.covariance
        covariance += self._steady
        covariance += volatility**2 * self._restless
        return State(mean, covariance)


def _as_real(loadings: Complexes) -> Floats:
    """The matrix that takes ``[z.real, z.imag]`` to ``(loadings @ z).real``."""
    return np.concatenate([loadings.real, -loadings.imag], axis=-1)
