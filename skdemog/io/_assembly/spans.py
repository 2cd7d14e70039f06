"""Age groups as spans from a lower bound to an upper one, which is excluded."""

from bisect import bisect_right
from itertools import pairwise
from math import inf

import numpy as np

from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.io._notes import Notes

Span = tuple[float, float]


def bounds_around(centres: Floats) -> list[float]:
    """The lower bounds of groups with these centres; none unless they are whole numbers."""
    bounds = [centres[-1] - (centres[-1] - centres[-2] if len(centres) > 1 else 1) / 2]
    for centre in centres[-2::-1]:
        bounds.insert(0, 2 * centre - bounds[0])
    fits = bounds[0] >= 0 and (np.mod(bounds, 1) == 0).all() and (np.diff(bounds) > 0).all()
    return bounds if fits else []


def upper_bounds(lower: Floats, upper: Floats) -> Floats:
    """A plain age ends where the next begins; ``0-5, 5-10`` end at 5 and 10."""
    bounds, ranged = np.unique(lower), np.isfinite(upper) & (upper > lower + 1) & (lower > 0)
    ends = np.unique(upper[ranged])
    if np.isin(ends - 1, bounds).sum() > np.isin(ends, bounds).sum():
        upper = np.where(np.isfinite(upper) & (upper > lower + 1), upper - 1, upper)
        # "Under 5" is exact already.
        upper = np.where(
            (lower == 0) & ~np.isin(upper, bounds) & np.isfinite(upper), upper + 1, upper
        )
    steps = np.diff(bounds, append=2 * bounds[-1] - bounds[-2] if len(bounds) > 1 else bounds + 1)
    # A step that is a multiple of those around it spans an absent age, not a wider group.
    for j in range(len(steps) - 2):
        usual = steps[j + 1 : -1].min()
        before = steps[j - 1] <= usual if j else steps[j] == 2
        if before and steps[j] % usual == 0 and (bounds[j], steps[j]) != (1, 4):
            steps[j] = usual
    return np.where(np.isnan(upper), lower + steps[np.searchsorted(bounds, lower)], upper)


def choose_spans(filled: dict[Span, float], notes: Notes) -> list[Span]:
    """One run of age groups with no overlap or gap, given the number of values in each.

    The run covers the most ages, and among such runs has the most values.
    """
    best: list[tuple[tuple[float, ...], list[Span]]] = [((0, 0, 0), [])]
    ends = [-inf]
    for span in sorted(filled, key=lambda span: span[::-1]):
        score, chain = best[bisect_right(ends, span[0]) - 1]
        gain = (min(span[1], 999) - span[0]) * (filled[span] > 0), filled[span], 1
        extended = tuple(a + b for a, b in zip(score, gain, strict=True)), [*chain, span]
        best.append(max(best[-1], extended, key=lambda pair: pair[0]))
        ends.append(span[1])
    chosen = best[-1][1]
    if others := sorted(span for span in filled if filled[span] and span not in chosen):
        notes.warn(
            f"The reader left out the age groups {first_few(map(name_span, others))}, which "
            "overlap others."
        )
    return _fill_gaps(chosen, notes)


def _fill_gaps(spans: list[Span], notes: Notes) -> list[Span]:
    gaps = []
    for (start, end), (following, _) in pairwise(spans):
        step = following - end if (following - end) % (end - start) else end - start
        gaps += [(age, age + step) for age in np.arange(end, following, step)]
    if gaps:
        notes.warn(f"The table lacks the ages {first_few(map(name_span, gaps))}: they are missing.")
    return sorted(spans + gaps)


def name_span(span: Span) -> str:
    lower, upper = span
    return f"{lower:g}" + ("+" if upper == inf else "" if upper == lower + 1 else f"-{upper - 1:g}")
