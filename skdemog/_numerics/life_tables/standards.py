"""Fixed schedules by age, put on any age groups."""

import numpy as np

from skdemog._numerics.arrays import Floats

# The European Standard Population of 2013 (Eurostat), per 100,000, by the age at which each group
# ends. Its last group, 95 and over, is spread over the ages 95 to 99.
STANDARD_ENDS = 100
_ENDS = np.array([0, 1, *range(5, STANDARD_ENDS + 1, 5)])
_PEOPLE = 100 * np.cumsum(
    [0, 10, 40, 55, 55, 55, 60, 60, 65, 70, 70, 70, 70, 65, 60, 55, 50, 40, 25, 15, 8, 2]
)

# Japanese women in 2015-2019 (Human Mortality Database), rounded: about the lowest national rates.
# The last is for 100 and over.
_LOWEST = {
    0: 1.8e-3, 1: 3e-4, 5: 8e-5, 10: 6e-5, 20: 2e-4, 30: 3e-4, 40: 6e-4, 50: 1.5e-3, 60: 3e-3,
    70: 7e-3, 80: 0.023, 90: 0.1, 100: 0.4,
}  # fmt: skip
_YEARS = np.arange(131)
_RATES = np.exp(np.interp(_YEARS, list(_LOWEST), np.log(list(_LOWEST.values()))))
_ALIVE = np.exp(_RATES / 2 - np.cumsum(_RATES))
_LIVED, _DIED = (np.append(0, np.cumsum(column)) for column in (_ALIVE, _ALIVE * _RATES))


def standard_population(lower: Floats, widths: Floats) -> Floats:
    """The people of the European Standard Population in each group. A width may be infinite."""
    return _in_groups(_ENDS, _PEOPLE, lower, widths)


def lowest_mortality(lower: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The person-years and the deaths in each group, in the life table of the lowest mortality."""
    ends = np.arange(len(_LIVED))
    return _in_groups(ends, _LIVED, lower, widths), _in_groups(ends, _DIED, lower, widths)


def _in_groups(ends: np.ndarray, totals: np.ndarray, lower: Floats, widths: Floats) -> Floats:
    below = np.interp(np.concatenate([lower, lower[-1:] + widths[-1]]), ends, totals)
    return below[1:] - below[:-1]
