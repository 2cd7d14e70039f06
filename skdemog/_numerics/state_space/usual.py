"""What is usual for a population at each level: the shape of its curve, and its yearly change.

The *level* is one number for a whole curve: the mean log ratio of death rates to a reference
curve, or the log of the total fertility rate.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdemog._numerics.arrays import Floats, interpolate_rows

# The level moves on in steps of this many years.
_STEP = 5.0
_LARGEST_DEVIATION = 1.5
# Rates are not of a family if, in a band of ages, they are under the first of these multiples of
# its lowest curve, or over the second multiple of its highest.
_BAND, _LOWEST, _HIGHEST = 20, 0.25, 8.0
_FEW_EVENTS = 3.0
# Nor are those of ages that have under this share of the reference's births.
_MOST_BIRTHS = 0.75


class Family(NamedTuple):
    """How the curves of one kind of rate are described. Tables have ``ages`` by ``levels``."""

    ages: tuple[float, ...]
    levels: tuple[float, ...]
    reference: Callable[[Floats], Floats]
    """The rates of single years of age with these centres, at the level 0."""
    span: tuple[int, int]
    """The ages that set the level."""
    adds_up: bool
    """The level is that of the rates' sum. If not, it is the mean of their logs."""
    shape_memory: float
    """The years over which differences between the ages' drifts fade."""


class Tables(NamedTuple):
    """A family's learnt numbers."""

    shape: Floats
    """The usual log ratio of the rates to the reference."""
    drift: Floats
    """The usual yearly change in log rates."""


def shares(values: Floats, knots: tuple[float, ...]) -> Floats:
    """The weight of each knot, on a new last axis, in linear interpolation at ``values``."""
    position = np.interp(values, knots, np.arange(len(knots)))
    return np.maximum(1 - np.abs(position[..., None] - np.arange(len(knots))), 0)


def faded(years: Floats, memory: Floats | float) -> Floats:
    """The sum over ``years`` of a yearly change of 1 that fades by ``1/e`` in ``memory`` years."""
    return memory * -np.expm1(-years / memory)


class Usual:
    """A family, on given age groups. Curves are log rates, with age on the last axis."""

    def __init__(self, family: Family, tables: Tables, lower: Floats, widths: Floats) -> None:
        self.family, self.tables, self._widths = family, tables, widths
        centres = lower + widths / 2
        self.by_age = shares(centres, family.ages)
        singles = [np.arange(a, a + w) + min(w, 1) / 2 for a, w in zip(lower, widths, strict=True)]
        starts = np.cumsum([0, *map(len, singles)])
        sums = np.add.reduceat(family.reference(np.concatenate(singles)), starts[:-1])
        self.reference = np.log(sums / np.diff(starts))
        self.curves = self.reference + (self.by_age @ tables.shape).T
        """The usual curve at each of the family's levels."""
        inside = (centres > family.span[0]) & (centres < family.span[1])
        # The last death rate is that of an open group, whose mean age is not known.
        known = inside if family.adds_up else np.arange(len(lower)) < len(lower) - 1
        self.comparable = known if known.any() else np.full(len(lower), True)
        """The ages at which the usual curves are to be trusted."""
        self._counted = inside & known if (inside & known).any() else self.comparable
        self._bands = np.zeros(len(lower), int) if family.adds_up else (lower // _BAND).astype(int)

    def describes(self, rates: Floats, exposure: Floats) -> bool:
        """Whether these years could be a whole population's, as one cause's deaths could not."""
        if self.family.adds_up and np.exp(self.reference) @ self._widths < _MOST_BIRTHS:
            return False
        at_risk = np.sum(exposure, axis=0, where=~np.isnan(rates)) * self.comparable
        seen = np.nansum(rates * exposure, axis=0) * self.comparable
        events, fewest, most = (
            np.bincount(self._bands, counts) + _FEW_EVENTS
            for counts in (seen, *(at_risk * np.exp(self.curves[[0, -1]])))
        )
        return bool(((events > _LOWEST * fewest) & (events < _HIGHEST * most)).all())

    def weights(self, curves: Floats) -> Floats:
        """Each age's part in a small change of the level."""
        sizes = self._widths * (np.exp(curves) if self.family.adds_up else self._counted)
        return np.broadcast_to(sizes / sizes.sum(axis=-1, keepdims=True), curves.shape)

    def height(self, curves: Floats) -> Floats:
        """How far they lie above the reference, over these ages."""
        if self.family.adds_up:
            return np.log(np.exp(curves) @ self._widths / (np.exp(self.reference) @ self._widths))
        return (curves - self.reference) @ self.weights(self.reference)

    def level(self, curves: Floats) -> Floats:
        """The level at which the usual curve is as high, or else the nearest of the family's."""
        usual = np.maximum.accumulate(self.height(self.curves))
        return np.interp(self.height(curves), usual, self.family.levels)

    def room(self, curves: Floats) -> Floats:
        """From 0 to 1, how much room they leave for a fall to go on. Only births run out of it."""
        lowest, _, middle = self.family.levels[:3]
        return np.interp(self.level(curves), [lowest, middle], [0 if self.family.adds_up else 1, 1])

    def deviation(self, curves: Floats) -> Floats:
        """How their shape differs from that which is usual at their level."""
        gaps = curves - shares(self.level(curves), self.family.levels) @ self.curves
        first, last = np.flatnonzero(self.comparable)[[0, -1]]
        gaps = gaps[..., np.clip(np.arange(gaps.shape[-1]), first, last)]
        gaps -= np.sum(gaps * self.weights(curves), axis=-1, keepdims=True)
        return np.clip(gaps, -_LARGEST_DEVIATION, _LARGEST_DEVIATION)

    def years_by_level(self, levels: Floats, years: Floats) -> Floats:
        """How a population that moves as usual spends the next ``years``: the time at each level.

        The result is ``levels`` by ``years`` by the family's levels.
        """
        knots, pace = self.family.levels, np.sum(self._level_weights * self.tables.drift, axis=0)
        spent = [np.zeros((len(levels), len(knots)))]
        for _ in range(int(np.ceil(years.max() / _STEP))):
            now = _STEP * shares(levels + _STEP / 2 * np.interp(levels, knots, pace), knots)
            levels = levels + now @ pace
            spent.append(spent[-1] + now)
        times = _STEP * np.arange(len(spent), dtype=float)
        return interpolate_rows(years, times, np.array(spent)).swapaxes(0, 1)

    def change(
        self, curves: Floats, spent: Floats, years: Floats, drift: Floats | None = None
    ) -> Floats:
        """The change in ``curves`` over times from ``years_by_level``, under these drifts."""
        drift = self.tables.drift if drift is None else drift
        common = np.sum(self._level_weights * drift, axis=0)
        kept = faded(years, self.family.shape_memory) / years
        by_age = kept[:, None] * (spent @ (self.by_age @ (drift - common)).T)
        if self.family.adds_up:  # A change of shape moves births between ages, and adds none.
            by_age -= np.log(np.exp(by_age) @ self.weights(curves)[..., None])
        return (spent @ common)[..., None] + by_age

    @cached_property
    def _level_weights(self) -> Floats:
        """Each cell's part, in a table of drifts, in the change of the level."""
        lower = np.arange(*self.family.span, dtype=float)
        whole = Usual(self.family, self.tables, lower, np.ones(len(lower)))
        return (whole.weights(whole.curves) @ whole.by_age).T
