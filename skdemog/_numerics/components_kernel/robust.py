"""The L1-median, and the order statistic behind Qn. Their caller passes all memory."""

import math

from numba import types
from numpy import uint64

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inner


@entry
def approach_median(
    curves: Floats, centre: Floats, pull: Floats, tolerance: float, max_iter: int
) -> None:
    """Weiszfeld's iteration, with the step of Vardi and Zhang (2000) for when it lands on a row."""
    size = 0.0
    for step in range(max_iter + 1):  # The first only measures the mean distance.
        near, size, weights, coinciding = 1e-12 * size, 0.0, 0.0, 0
        for j in range(len(pull)):
            pull[j] = 0.0
        for i in range(len(curves)):
            squares = 0.0
            for j in range(len(pull)):
                squares += (curves[i, j] - centre[j]) * (curves[i, j] - centre[j])
            distance = math.sqrt(squares)
            size += distance / len(curves)
            if distance > near:
                weight = 1 / distance
                weights += weight
                for j in range(len(pull)):
                    pull[j] += weight * (curves[i, j] - centre[j])
            else:
                coinciding += 1
        if step:
            squares = 0.0
            for j in range(len(pull)):
                squares += pull[j] * pull[j]
            force = math.sqrt(squares)
            if force <= coinciding:
                return
            share = (1 - coinciding / force) / weights
            for j in range(len(pull)):
                centre[j] += share * pull[j]
            if share * force < tolerance * size:
                return


@inner
def _ranked_gap(row: Floats, rank: int, least: float) -> float:
    """The ``rank``-th smallest difference in a sorted row, by bisection; -1 if under ``least``."""
    low, high, limit = 0.0, row[-1] - row[0], least
    while low < high and least <= high:
        count, below, above = _count_gaps(row, limit)
        if count >= rank:
            high = below
        else:
            low = above
        limit = (low + high) / 2 if (low + high) / 2 < high else low
    return high if high >= least else -1.0


@inner
def _count_gaps(row: Floats, limit: float) -> tuple[int, float, float]:
    """How many differences are at most ``limit``, the largest of those, and the next."""
    count, below, above, start, end = 0, 0.0, math.inf, 0, 1
    while end < len(row):  # It has no branch, which the processor would often guess wrongly.
        gap = row[uint64(end)] - row[uint64(start)]
        inside = int(gap <= limit)
        below, above = max(below, gap if inside else 0.0), min(above, math.inf if inside else gap)
        count, start, end = count + inside * (end - start), start + 1 - inside, end + inside
    return count, below, above


@entry
def ranked_gaps(rows: Floats, rank: int, least: float, gaps: Floats) -> None:
    """That of each row, if it is no less than ``least`` and than all before it; else -1.

    To rule a row out takes one count, and few rows are not ruled out.
    """
    for i in range(len(rows)):
        gaps[i] = _ranked_gap(rows[i], rank, least)
        least = max(least, gaps[i])


_VECTOR, _TABLE = types.float64[::1], types.float64[:, ::1]
SIGNATURES = {
    approach_median: (_TABLE, _VECTOR, _VECTOR, types.float64, types.int64),
    ranked_gaps: (_TABLE, types.int64, types.float64, _VECTOR),
}
