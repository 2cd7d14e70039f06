"""The errors of the default model, whose draws are tied to those of the panel's other groups."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.coupling import symmetric_root
from skdemog._numerics.state_space.dynamics import covariance_root, gaussian_kernel
from skdemog._numerics.state_space.past import Population
from skdemog._numerics.state_space.spread import Variances
from skdemog._numerics.state_space.usual import faded
from skdemog._uncertainty.terms import Draws, Term


class Ties(NamedTuple):
    """One group's loadings on the factors of a panel, for which any one object stands."""

    panel: object
    loadings: Floats

    def loosened(self, share: float) -> "Ties":
        """The ties of an error of whose variance only this share can be common."""
        return Ties(self.panel, self.loadings * np.sqrt(share))

    def shared(self, key: Hashable, draws: Draws, make: Callable[[Draws], Floats]) -> Floats:
        """Random numbers that are the same for each group that asks under this key."""
        return draws.shared((id(self.panel), key), make)

    def normals(self, key: Hashable, count: int, draws: Draws) -> Floats:
        """Standard normal numbers, paths by ``count``, which correlate with the other groups'."""
        own = draws.rng.standard_normal((draws.n_paths, count))
        if draws.common is None or not len(self.loadings):
            return own
        size = len(self.loadings), own.size
        factors = self.shared(key, draws, lambda common: common.rng.standard_normal(size))
        own *= np.sqrt(max(1 - float(np.sum(self.loadings**2)), 0))
        return own + (self.loadings @ factors).reshape(own.shape)


@dataclass(eq=False)
class StateSpaceTerm(Term):
    """The error in the underlying log rates, ``years`` after the population's last.

    It is the filter's doubt about the last level, a passing error, a walk and an error in the
    slope. The last three are smooth in age, and a share ``common`` of them is the same at all ages.
    """

    population: Population
    variances: Variances
    common: float
    years: Floats
    ties: Ties

    def variance(self) -> Floats:
        return self.population.track.doubts[-1] + self.variances.at(
            self.years, self.population.prior.growth
        )

    @cached_property
    def _doubt(self) -> Floats:
        """The symmetric root, whose rows mean much the same in every group."""
        return symmetric_root(self.population.track.last_doubt)

    @cached_property
    def _shapes(self) -> Floats:
        """A root of the correlation over age, whose rows mean the same in every group."""
        smooth = covariance_root(
            gaussian_kernel(self.population.prior.places, self.population.prior.growth.reach), 1e-3
        )
        smooth *= np.sqrt((1 - self.common) / np.sum(smooth**2, axis=0))
        return np.insert(smooth, 0, np.sqrt(self.common), axis=0)

    @cached_property
    def _past_steps(self) -> Floats:
        """The level's past changes, with a mean of 0 and a variance of 1 at each age."""
        changes = (
            np.diff(self.population.track.levels, axis=0)
            / np.diff(self.population.track.years)[:, None]
        )
        return (changes - changes.mean(axis=0)) / (changes.std(axis=0) + 1e-300)

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        def curves(key: Hashable, sizes: Floats) -> Floats:
            return self.ties.normals(key, len(self._shapes), draws) @ (self._shapes * sizes)

        def past_steps(key: Hashable, sizes: Floats) -> Floats:
            places = self.ties.shared(key, draws, lambda common: common.rng.random(draws.n_paths))
            return self._past_steps[(places * len(self._past_steps)).astype(int)] * sizes

        growth, (passing, step, slope) = self.population.prior.growth, np.sqrt(self.variances)
        # Chance in a group's own counts is tied to no other group's.
        level_ties = self.ties.loosened(1 - self.population.chance_share)
        level = level_ties.normals("level", shape[1], draws) @ self._doubt
        tilt, walk = curves("slope", slope), np.zeros(level.shape)
        gaps, lengths = np.diff(self.years, prepend=0), faded(self.years, growth.slope_memory)
        paths = np.empty((draws.n_paths, *shape))
        for i, year in enumerate(self.population.track.years[-1] + self.years):
            walk *= np.exp(-gaps[i] / growth.walk_memory / 2)
            sizes = step * np.sqrt(faded(gaps[i], growth.walk_memory))
            walk += (past_steps if draws.bootstrap else curves)(("walk", year), sizes)
            paths[:, i] = level + walk + lengths[i] * tilt + curves(("passing", year), passing)
        return paths
