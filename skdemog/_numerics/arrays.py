"""Array types, and interpolation down the rows of a table."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def interpolate_rows(at: Floats | Ints, points: Floats | Ints, rows: Floats) -> Floats:
    """Interpolate linearly between ``rows``, which lie at ``points``; constant beyond the ends."""
    position = np.interp(at, points, np.arange(len(points)))
    below = position.astype(np.int64)
    result = rows[below]
    between = position > below
    if between.any():
        share = (position - below)[between].reshape(-1, *[1] * (rows.ndim - 1))
        result[between] += share * (rows[below[between] + 1] - result[between])
    return result


def fill_gaps(values: Floats, rows: Floats | Ints, columns: Floats) -> Floats:
    """Fill each NaN from the known values above and below it, linearly in ``rows``.

    A column with no value at all is then filled from its neighbours, linearly in ``columns``.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled = values.copy()
    empty = missing.all(axis=0)
    for column in np.flatnonzero(missing.any(axis=0) & ~empty):
        known = ~missing[:, column]
        filled[~known, column] = np.interp(rows[~known], rows[known], values[known, column])
    if empty.any() and not empty.all():
        filled[:, empty] = interpolate_rows(columns[empty], columns[~empty], filled[:, ~empty].T).T
    return filled


def median(values: Floats) -> Any:
    """numpy's median of finite values along the first axis, at a tenth of its cost for a few."""
    ranked = np.sort(values, axis=0)
    return (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
