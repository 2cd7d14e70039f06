"""Principal components of curves, and the robust pieces of Hyndman and Ullah's section 3.

Rows are curves on a grid, scaled so that a plain dot product is the integral over age.
"""

import numpy as np

from skdemog._numerics.arrays import Bools, Floats, median
from skdemog._numerics.components_kernel import load_kernel
from skdemog._numerics.memory import remembered

# The factor that makes Qn the standard deviation of a normal.
_QN_FACTOR = 2.2219
# RAPCA projects all curves on so many at a time, which keeps its memory linear in the years.
_BLOCK = 64


@remembered
def principal_directions(centred: Floats, weights: Floats) -> Floats:
    """Orthonormal rows: the right singular vectors of the curves, each times its weight.

    The paper's section 3.1 names the left vectors, which belong to years, not ages.
    """
    used = weights > 0
    scaled = centred[used] * (weights[used] / weights.max())[:, None]
    return np.linalg.svd(scaled, full_matrices=False)[2]


def signs(components: Floats, widths: Floats) -> Floats:
    """The one sign rule: a positive integral; if it is zero, a positive first large value."""
    areas = components @ widths
    sizes = np.abs(components)
    first_large = np.argmax(sizes > 0.5 * sizes.max(axis=1, keepdims=True), axis=1)
    peaks = components[np.arange(len(components)), first_large]
    return np.sign(np.where(np.abs(areas) > 1e-8 * (sizes @ widths), areas, peaks))


def l1_median(curves: Floats, tolerance: float = 1e-10, max_iter: int = 2000) -> Floats:
    """The curve with the least total distance to the rows."""
    curves = np.array(curves, dtype=float, order="C")
    centre = median(curves)
    load_kernel().approach_median(curves, centre, np.empty(len(centre)), tolerance, max_iter)
    return centre


def qn(values: Floats) -> float:
    """Rousseeuw and Croux's Qn, without the small-sample factor that all directions share."""
    return _QN_FACTOR * float(_qn_gaps(np.sort(values)[None].astype(float), 0.0)[0])


def _qn_gaps(rows: Floats, least: float) -> Floats:
    half, gaps = rows.shape[1] // 2 + 1, np.empty(len(rows))
    load_kernel().ranked_gaps(rows, half * (half - 1) // 2, least, gaps)
    return gaps


def _widest(candidates: Floats, curves: Floats) -> int:
    """The candidate on which the curves have the largest Qn; in a tie, the widest quartiles."""
    gaps, quartiles, count = np.zeros(len(candidates)), np.empty(len(candidates)), len(curves)
    for start in range(0, len(candidates), _BLOCK):
        block = slice(start, start + _BLOCK)
        rows = candidates[block] @ curves.T
        rows.sort(axis=1)
        quartiles[block] = rows[:, 3 * count // 4] - rows[:, count // 4]
        gaps[block] = _qn_gaps(rows, gaps.max())
    return int(np.where(gaps == gaps.max(), quartiles, -1).argmax())


def rapca(centred: Floats, n_components: int, threshold: float = np.inf) -> Floats:
    """Directions by projection pursuit (Hubert, Rousseeuw and Verboven 2002).

    Each is that of the remaining curve on which the projections have the largest Qn, and is then
    taken out of every curve. There are fewer than ``n_components`` if nothing remains.

    A departure: a curve that is outlying by ``threshold`` under the directions so far may not give
    the next one. It would be fitted exactly, and would hide itself and the years like it.
    """
    remaining = centred.copy()
    floor = 1e-20 * _squares(centred).max()
    directions: list[Floats] = []
    for _ in range(n_components):
        errors = _squares(remaining)
        eligible = errors > floor
        if not eligible.any():
            break
        if directions:
            eligible &= errors <= _limit(errors[eligible], threshold)
        candidates = remaining[eligible] / np.sqrt(errors[eligible, None])
        direction = candidates[_widest(candidates, remaining)]
        remaining -= np.outer(remaining @ direction, direction)
        directions.append(direction)
    return np.reshape(directions, (-1, centred.shape[1]))


def ordinary_curves(centred: Floats, orders: tuple[int, ...], threshold: float) -> list[Bools]:
    """Section 3.3's rule: keep a curve whose squared error is below ``s + threshold * sqrt(s)``.

    ``s`` is the median squared error of the RAPCA fit, for each number of components in ``orders``.
    That fit is exact for the curves that gave its directions, so where they are half of all curves
    or more, ``s`` is the median of the rest. Enough curves are always kept to fit the components.
    """
    every, results = rapca(centred, max(orders), threshold), []
    rounding = 1e-16 * _squares(centred).max()
    for order in orders:
        errors = _squares(centred - centred @ every[:order].T @ every[:order])
        ranked = np.sort(errors)
        limit = _limit(ranked if len(errors) > 2 * order else ranked[order:], threshold)
        results.append((errors < limit) | (errors <= max(ranked[order], rounding)))
    return results


def _squares(curves: Floats) -> Floats:
    return np.einsum("ij,ij->i", curves, curves)


def _limit(errors: Floats, threshold: float) -> float:
    typical = float(median(errors))
    return typical + threshold * typical**0.5 if np.isfinite(threshold) else np.inf
