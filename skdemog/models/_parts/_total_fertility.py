"""Fertility as a total and an age pattern."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from skdemog._data.options import check_number
from skdemog._data.years import TimeAxis
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError


def check_bounds(bounds: Any) -> tuple[float, float]:
    """Require a lower and a higher total; the latter may be infinite."""
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(
            f"must be a pair such as (0, 4); got {bounds!r}.", subject="total_fertility_bounds"
        )
    low = check_number("The lower limit in total_fertility_bounds", bounds[0], 0, ends="[)")
    return low, check_number("The upper limit in total_fertility_bounds", bounds[1], low, ends="(]")


@dataclass(frozen=True, eq=False)
class TotalFertility:
    """The total on a scale with no ends: the logit between two bounds, or the log above one."""

    widths: Floats
    low: float = 0.0
    high: float = math.inf

    def of(self, rates: Floats) -> Floats:
        """The total of each curve, as a last axis of length one."""
        return (rates @ self.widths)[..., None]

    def series(self, rates: Floats, time: TimeAxis) -> Floats:
        """Each year's total on the unbounded scale, as one column."""
        totals = self.of(rates)
        outside = ((totals <= self.low) | (totals >= self.high))[:, 0]
        if outside.any():
            raise InputError(
                f"The total fertility rate must lie between {self.low:g} and {self.high:g} in "
                f"every fitted year, but runs from {totals.min():.3g} to {totals.max():.3g}. "
                f"Widen total_fertility_bounds, or exclude {first_few(time.labels[outside])}."
            )
        room = 1.0 if math.isinf(self.high) else self.high - totals
        return np.log((totals - self.low) / room)

    def rates(self, series: Floats, log_pattern: Floats) -> Floats:
        """Rates in proportion to ``exp(log_pattern)``, with the total that ``series`` gives."""
        excess = np.exp(series) if math.isinf(self.high) else (self.high - self.low) * expit(series)
        pattern = np.exp(log_pattern - log_pattern.max(axis=-1, keepdims=True))
        return pattern * ((self.low + excess) / self.of(pattern))
