"""The errors of the default model, whose draws are tied to those of the panel's other groups."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.dynamics import covariance_root, gaussian_kernel
from skdemog._numerics.state_space.kalman_filter import Track
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.spread import Variances
from skdemog._numerics.state_space.usual import faded
from skdemog._uncertainty.terms import Draws, Term


class Ties(NamedTuple):
    """One group's loadings on the factors of a panel, for which any one object stands."""

    panel: object
    loadings: Floats

    def shared(self, key: Hashable, draws: Draws, make: Callable[[Draws], Floats]) -> Floats:
        """Random numbers that are the same for each group that asks under this key."""
        common, name = draws.common or draws, (id(self.panel), key)
        if name not in common.made:
            common.made[name] = make(common)
        return common.made[name]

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
    """The error in the underlying log rates, ``years`` after the end of ``track``.

    It is the filter's doubt about the last level, a passing error, a walk and an error in the
    slope. The last three are smooth in age, and a share ``common`` of them is the same at all ages.
    """

    prior: Prior
    track: Track
    variances: Variances
    common: float
    years: Floats
    ties: Ties

    def variance(self) -> Floats:
        return self.track.doubts[-1] + self.variances.at(self.years, self.prior.growth)

    @cached_property
    def _doubt(self) -> Floats:
        """The symmetric root, whose rows mean much the same in every group."""
        sizes, directions = np.linalg.eigh(self.track.last_doubt)
        return directions * np.sqrt(np.maximum(sizes, 0)) @ directions.T

    @cached_property
    def _shapes(self) -> Floats:
        """A root of the correlation over age, whose rows mean the same in every group."""
        smooth = covariance_root(gaussian_kernel(self.prior.places, self.prior.growth.reach), 1e-3)
        smooth *= np.sqrt((1 - self.common) / np.sum(smooth**2, axis=0))
        return np.insert(smooth, 0, np.sqrt(self.common), axis=0)

    @cached_property
    def _past_steps(self) -> Floats:
        """The level's past changes, with a mean of 0 and a variance of 1 at each age."""
        changes = np.diff(self.track.levels, axis=0) / np.diff(self.track.years)[:, None]
        return (changes - changes.mean(axis=0)) / (changes.std(axis=0) + 1e-300)

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        def curves(key: Hashable, sizes: Floats) -> Floats:
            return self.ties.normals(key, len(self._shapes), draws) @ (self._shapes * sizes)

        def past_steps(key: Hashable, sizes: Floats) -> Floats:
            places = self.ties.shared(key, draws, lambda common: common.rng.random(draws.n_paths))
            return self._past_steps[(places * len(self._past_steps)).astype(int)] * sizes

        growth, (passing, step, slope) = self.prior.growth, np.sqrt(self.variances)
        level = self.ties.normals("level", shape[1], draws) @ self._doubt
        tilt, walk = curves("slope", slope), np.zeros(level.shape)
        gaps, lengths = np.diff(self.years, prepend=0), faded(self.years, growth.slope_memory)
        paths = np.empty((draws.n_paths, *shape))
        for i, year in enumerate(self.track.years[-1] + self.years):
            walk *= np.exp(-gaps[i] / growth.walk_memory / 2)
            sizes = step * np.sqrt(faded(gaps[i], growth.walk_memory))
            walk += (past_steps if draws.bootstrap else curves)(("walk", year), sizes)
            paths[:, i] = level + walk + lengths[i] * tilt + curves(("passing", year), passing)
        return paths
