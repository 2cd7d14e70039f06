"""The correlation of a panel's groups, as loadings on factors that they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats
from skdemog._numerics.state_space.past import FORGOTTEN, Past, recency

# Before any errors are seen, groups are taken to correlate by this much. That belief has the
# weight of this share of a usual history's errors.
_EXPECTED_CORRELATION, _EXPECTED_WEIGHT = 0.6, 0.015
_MOST_FACTORS = 100
# Errors are summed in this many wide bands of age.
_BANDS = 4


class Patterns(NamedTuple):
    """One group's standardised past errors, each damped as far as it is old or mere chance."""

    keys: Floats
    """The year and the horizon of each row."""
    errors: Floats

    @classmethod
    def of(cls, past: Past) -> "Patterns":
        population, count = past.population, past.errors.shape[2]
        shares = past.variance / (past.variance + past.noise)
        standard = np.clip(past.errors / np.sqrt(past.variance), -4, 4) * shares**2
        starts = np.unique(np.arange(_BANDS) * count // _BANDS)
        errors = np.add.reduceat(standard * population.prior.band_weights, starts, axis=2)
        # Errors at long horizons overlap, and so say less.
        worth = 1 / past.horizons
        ago = population.track.years[-1] - past.targets
        weights = recency(ago) * worth / worth.sum() * population.span
        keys = np.stack(np.broadcast_arrays(past.targets, past.horizons), axis=-1)
        return cls(keys[weights > 0], (errors * np.sqrt(weights)[..., None])[weights > 0])


def shared_factors(patterns: Sequence[Patterns]) -> Floats:
    """Groups by factors: loadings whose products are the correlations of the groups' errors."""
    keys, places = np.unique(
        np.concatenate([own.keys for own in patterns]), axis=0, return_inverse=True
    )
    owners = np.repeat(np.arange(len(patterns)), [len(own.keys) for own in patterns])
    n_bands = patterns[0].errors.shape[1]
    dated = np.zeros((len(patterns), len(keys), n_bands))
    dated[owners, places.ravel()] = np.concatenate([own.errors for own in patterns])
    errors = dated.reshape(len(patterns), len(keys) * n_bands)
    belief = _EXPECTED_WEIGHT * FORGOTTEN / 2 / n_bands
    norms = np.sqrt(np.sum(errors**2, axis=1, keepdims=True) + belief)
    loadings = np.insert(errors, 0, np.sqrt(_EXPECTED_CORRELATION * belief), axis=1) / norms
    axes, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    return (axes * sizes)[:, :_MOST_FACTORS]
