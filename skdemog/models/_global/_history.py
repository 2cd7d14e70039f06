"""One group's past, as it looked in each of its years."""

from dataclasses import dataclass, fields, replace

import numpy as np

from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog._numerics.rate_noise import running_exposure
from skdemog._numerics.running_levels import running_levels
from skdemog.models._parts._nearness import nearness

# The yearly change that the filter allows a log rate: with all ages, with nearby ones, and alone.
# They are generous, so that it takes out chance and leaves the trends to the regressor.
_COMMON, _SMOOTH, _OWN = 0.05, 0.03, 0.03
# The weight of a year in the volatility falls by a factor of e in this many years.
_VOLATILITY_YEARS = 10


@dataclass(frozen=True, eq=False)
class History:
    """Arrays with a row for each year of data. No row but the first depends on a later one."""

    years: Ints
    rates: Floats
    exposure: Floats
    """As given, or as the roughness of the rates implies."""
    levels: Floats
    """The underlying log rates."""
    variances: Floats
    """Of the levels."""
    volatility: Floats
    """The log of the recent mean size of changes in the yearly change, over all ages."""
    can_start: Bools
    """Whether a forecast can start here: from the second year on, once a rate was positive."""

    @classmethod
    def of(cls, data: Surface) -> "History":
        exposure = running_exposure(data.rates) if data.exposure is None else data.exposure
        smooth, alone = nearness(data.ages, 0.1), np.eye(len(data.ages))
        own = (alone + nearness(data.ages, 1.5 / data.ages.widths.sum())) / 2
        changes = _COMMON**2 + _SMOOTH**2 * smooth + _OWN**2 * own
        start = 1 + smooth + 0.3**2 * alone
        levels, variances = running_levels(data.rates, exposure, data.years, changes, start)
        can_start = np.logical_or.accumulate((data.rates > 0).any(axis=1))
        can_start[0] = False
        volatility = _volatility(data.years, levels)
        return cls(data.years, data.rates, exposure, levels, variances, volatility, can_start)

    def until(self, year: int) -> "History":
        count = np.searchsorted(self.years, year, "right")
        return replace(self, **{f.name: getattr(self, f.name)[:count] for f in fields(self)})

    def sort_key(self) -> bytes:
        """Orders groups by their data, earliest years first, and never by their labels."""
        table = np.column_stack([self.years, self.rates, self.exposure])
        return np.nan_to_num(table, nan=-1.0).tobytes()


def _volatility(years: Ints, levels: Floats) -> Floats:
    changes = np.diff(levels, axis=0) / np.diff(years)[:, None]
    sizes = np.abs(np.diff(changes, axis=0, prepend=0)).mean(axis=1)
    weights = np.tril(np.exp(-np.abs(np.subtract.outer(years, years)) / _VOLATILITY_YEARS))
    return np.log(weights @ np.r_[sizes[0], sizes] / weights.sum(axis=1) + 1e-4)
