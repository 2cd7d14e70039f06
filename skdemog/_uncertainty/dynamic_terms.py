"""Error terms that follow the dynamics of a fitted model, or the growth of its past errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.differenced_var import DifferencedVAR
from skdemog._numerics.error_growth import growth_shapes
from skdemog._uncertainty.coupling import Common
from skdemog._uncertainty.terms import Draws, ResidualTerm, Term


@dataclass(eq=False)
class AutoregressionTerm(Term):
    """Errors in the jointly forecast scores, spread over age by ``loadings``."""

    model: DifferencedVAR
    steps: Floats
    loadings: Floats

    @cached_property
    def _weights(self) -> Floats:
        return self.model.error_weights(self.steps)

    @cached_property
    def _shocks(self) -> ResidualTerm:
        return ResidualTerm(self.model.shocks)

    def variance(self) -> Floats:
        shocks = self.model.shocks
        spread = self._weights @ (shocks.T @ shocks / len(shocks))
        covariance = np.einsum("ldij,ldkj->lik", spread, self._weights)
        return np.maximum(np.sum(covariance @ self.loadings * self.loadings, axis=1), 0)

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        shocks = self._shocks.draw(self._weights.shape[1:3], draws)
        return np.tensordot(shocks, self._weights, ([1, 2], [1, 3])) @ self.loadings


@dataclass(eq=False)
class PastErrorsTerm(Term):
    """An error in the level, a random walk and an error in the slope, shaped like past errors."""

    steps: Floats
    parts: Floats
    """The variance of each of the three, by age."""
    patterns: Floats
    mixtures: Common
    """From ``pattern_mixtures``."""
    margin: Floats

    def variance(self) -> Floats:
        return self.margin * (growth_shapes(self.steps) @ self.parts)

    def draw(self, shape: tuple[int, int], draws: Draws) -> Floats:
        curves = self.mixtures.draw(draws)[:, : len(self.steps) + 2] @ self.patterns
        gaps = np.diff(self.steps, prepend=0)[:, None]
        level, walk, slope = np.sqrt(self.parts)
        walked = np.cumsum(np.sqrt(gaps) * curves[:, 2:], axis=1)
        tilted = self.steps[:, None] * curves[:, 1:2]
        return np.sqrt(self.margin) * (level * curves[:, :1] + walk * walked + slope * tilted)


def pattern_mixtures(n_horizons: int, n_patterns: int) -> Common:
    """Random multiples of the past error curves: for the level, the slope, then each horizon."""

    def draw(draws: Draws) -> Floats:
        size = draws.n_paths, n_horizons + 2
        if draws.bootstrap:  # One past curve at a time, with either sign.
            weights = np.eye(n_patterns)[draws.rng.integers(n_patterns, size=size)]
            return weights * draws.rng.choice([-1, 1], (*size, 1)) * np.sqrt(n_patterns)
        return draws.rng.standard_normal((*size, n_patterns))

    return Common(draw)
