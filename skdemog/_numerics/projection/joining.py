"""Make sample paths that were drawn group by group move together, as the groups have."""

import numpy as np

from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.coupling import symmetric_root

# The changes that are compared span about this many years, so that chance matters little.
_CHANGE_YEARS = 5
_RECENT_YEARS = 50
# The prior counts as this many independent changes.
_PRIOR_CHANGES = 4


def joint_root(series: Floats, years: Ints, places: Ints, between_sexes: float) -> Floats:
    """The symmetric root of the correlation of the groups' changes.

    ``series`` is groups by years. The correlation is drawn towards ``between_sexes`` for groups of
    one place, and towards none for others.
    """
    prior = np.where(np.equal.outer(places, places), between_sexes, 0.0)
    np.fill_diagonal(prior, 1)
    correlation = prior
    if len(years) > 2:
        recent = years >= min(years[-1] - _RECENT_YEARS, years[-3])
        series, years = series[:, recent], years[recent]
        lag = int(np.clip(round(_CHANGE_YEARS / np.diff(years).min()), 1, len(years) // 3))
        changes = series[:, lag:] - series[:, :-lag]
        changes -= changes.mean(axis=1, keepdims=True)
        changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-300
        seen = changes @ changes.T
        np.fill_diagonal(seen, 1)
        count = changes.shape[1] / lag
        correlation = (count * seen + _PRIOR_CHANGES * prior) / (count + _PRIOR_CHANGES)
    return symmetric_root(correlation)


def join_paths(paths: Floats, root: Floats, are_rates: bool) -> None:
    """Mix the groups' standardised errors by ``root``, at each horizon and age, in place.

    ``paths`` is paths by groups by horizons by ages, and its groups are independent. Each cell
    keeps its mean and its variance, in logs if ``are_rates``, and stays within the range that it
    had. A cell that does not vary neither changes nor changes others.
    """
    for horizon in range(paths.shape[2]):
        values = paths[:, :, horizon]
        if are_rates:  # A power scale can give exact zeros, whose logs would swamp the variance.
            values = np.log(np.maximum(values, values.mean(axis=0) / 1000 + 1e-300))
        centre, low, high = values.mean(axis=0), values.min(axis=0), values.max(axis=0)
        errors = values - centre
        spread = np.sqrt(np.einsum("pga,pga->ga", errors, errors))
        varies = high > low
        errors *= np.divide(1, spread, out=np.zeros(spread.shape), where=varies)
        mixed = root @ errors
        mixed *= spread / np.sqrt(root**2 @ varies + 1e-300)
        mixed += centre
        np.clip(mixed, low, high, out=mixed)
        paths[:, :, horizon] = np.exp(mixed, out=mixed) if are_rates else mixed
