"""What ``AutoForecaster`` assumes before it sees data: the filter's sizes, and the learnt numbers.

Sizes are standard deviations of log rates. docs/methods/auto.md explains each.
"""

import math
from functools import lru_cache

import numpy as np

from skdemog._data.kind import FERTILITY, MORTALITY, Kind
from skdemog._data.surface import Surface
from skdemog._numerics.arrays import Floats
from skdemog._numerics.splines.usual_mortality import usual_mortality
from skdemog._numerics.state_space.dynamics import Dynamics, covariance_root, gaussian_kernel, trend
from skdemog._numerics.state_space.kalman_filter import Shocks
from skdemog._numerics.state_space.prior import Prior
from skdemog._numerics.state_space.spread import Growth
from skdemog._numerics.state_space.usual import Family, Usual
from skdemog.models._state_space._learnt import Learnt

# Whether the rates are a whole population's is judged on this many of the latest rows.
_RECENT_ROWS = 10


def _usual_fertility(centres: Floats) -> Floats:
    """A gamma density, with its mode at 26, that sums to one child."""
    scaled = np.maximum(centres - 11, 0.1) / 2.5
    return scaled**6 * np.exp(-scaled) / (2.5 * math.factorial(6))


FAMILIES = {
    MORTALITY: Family(
        ages=(0.5, 6, 15, 25, 45, 65, 80, 100),
        levels=tuple(np.log([0.55, 1.35, 3.3, 7.4])),
        reference=usual_mortality,
        span=(0, 85),
        adds_up=False,
        shape_memory=1000,
    ),
    FERTILITY: Family(
        ages=(17.5, 22.5, 30, 37.5, 45),
        levels=tuple(np.log([1.3, 2, 3, 5, 7.5])),
        reference=_usual_fertility,
        span=(15, 46),
        adds_up=True,
        shape_memory=20,
    ),
}


def prior_for(data: Surface, exposure: Floats, kind: Kind, learnt: Learnt) -> Prior:
    """The prior that suits these rates. ``exposure`` is theirs, or the one that they imply."""
    if not data.ages.is_age:
        return _any_curves(len(data.ages), learnt)
    ages = tuple(data.ages.lower), tuple(data.ages.widths)
    prior, recent = prior_on(*ages, kind, learnt, True), slice(-_RECENT_ROWS, None)
    assert prior.usual is not None
    is_whole = prior.usual.describes(data.values[recent], exposure[recent])
    return prior_on(*ages, kind, learnt, is_whole)


@lru_cache(maxsize=8)
def prior_on(
    lower: tuple[float, ...], widths: tuple[float, ...], kind: Kind, learnt: Learnt, is_whole: bool
) -> Prior:
    """The prior on these age groups."""
    usual = Usual(FAMILIES[kind], learnt.tables, np.array(lower), np.array(widths))
    make = {MORTALITY: _mortality, FERTILITY: _fertility}[kind]
    return make(np.add(lower, np.divide(widths, 2)), np.array(widths), usual, learnt, is_whole)


def _mortality(ages: Floats, widths: Floats, usual: Usual, learnt: Learnt, is_whole: bool) -> Prior:
    # Childhood is stretched, since a year of age matters most there.
    stretched = ages + 8 * np.log(ages + 0.5)
    size = np.interp(ages, [50, 100], [1, 0.2 if is_whole else 0.6])
    adult = np.interp(ages, [20, 40], [0, 1])
    near = gaussian_kernel(stretched, 8)
    dynamics = Dynamics(
        drift=-np.interp(ages, [5, 25, 75, 100], [0.04, 0.02, 0.02, 0.004])
        * (1 if is_whole else 0.6),
        trends=[
            trend(stretched, 0.007 * (size + 0.6) / 1.6, reach=25, memory=1000, common=0.5),
            trend(stretched, 0.012 * size, reach=40, memory=8, common=0.8),
            trend(np.maximum(ages, 20), 0.01 * size * adult, reach=3.5, memory=25, speed=1),
        ],
        jumps=np.outer(size, size) * (0.01**2 + 0.022**2 * near)
        + 0.005**2 * gaussian_kernel(ages, 1.5),
        passing=0.01**2 * (1 + near),
        scatter=0.015**2,
    )
    infancy = 0.5**2 * np.diag((ages < 3) & (ages == ages[0]))
    spread = learnt.spread
    if not is_whole:  # A cause changes more than all causes do, and more than its own past shows.
        spread = spread._replace(size=1.3 * spread.size, margins=2.8 * spread.margins)
    return Prior(
        name="mortality" if is_whole else "mortality, but not from all causes",
        places=stretched,
        widths=widths,
        dynamics=dynamics,
        shocks=Shocks(_shock_shapes(stretched, 10), 0.05 if is_whole else 0.5, fall_lasts=1.0),
        curve=_smooth_curve(stretched, 150) + infancy,
        usual=usual,
        is_whole=is_whole,
        follows_usual=True,
        weights=learnt.weights,
        plain_at=20 if is_whole else 3.5,
        drift_memory=60,
        growth=Growth(walk_memory=200, slope_memory=60 if is_whole else 35, reach=15, common=0.62),
        spread=spread,
        ceiling=MORTALITY.ceiling,
    )


def _fertility(ages: Floats, widths: Floats, usual: Usual, learnt: Learnt, is_whole: bool) -> Prior:
    size = 1 + np.minimum(((ages - 30) / 11) ** 2, 2)
    rough = 0.012**2 * gaussian_kernel(ages, 5) + 0.003**2 * gaussian_kernel(ages, 1)
    dynamics = Dynamics(
        drift=np.zeros(len(ages)),
        trends=[
            trend(ages, 0.005, reach=5, memory=1000, common=1),
            trend(ages, 0.015, reach=5, memory=3, common=1),
            trend(ages, 0.03 * size, reach=8, memory=15),
            trend(ages, 0.01 * size, reach=2.5, memory=10, speed=0.6),
        ],
        jumps=0.013**2 + np.outer(size, size) * rough,
        passing=np.full((len(ages), len(ages)), 0.005**2),
        scatter=0.006**2,
    )
    return Prior(
        name="fertility" if is_whole else "fertility, but not of all births",
        places=ages,
        widths=widths,
        dynamics=dynamics,
        shocks=Shocks(_shock_shapes(ages, 5), rise_lasts=0.5, fall_lasts=0.5),
        curve=_smooth_curve(ages, 30),
        usual=usual,
        is_whole=is_whole,
        follows_usual=is_whole,
        weights=learnt.weights,
        plain_at=300 if is_whole else 20,
        drift_memory=10,
        growth=Growth(walk_memory=20, slope_memory=18, reach=5, common=0.3),
        spread=learnt.spread,
        ceiling=FERTILITY.ceiling,
    )


def _any_curves(n_columns: int, learnt: Learnt) -> Prior:
    """For labels that are not ages: no direction is expected, and columns may be unrelated."""
    places, apart = np.linspace(0, 100, n_columns), np.eye(n_columns)
    near = gaussian_kernel(places, 10)
    dynamics = Dynamics(
        drift=np.zeros(n_columns),
        trends=[
            trend(places, 0.03, reach=10, memory=1000, common=0.5),
            trend(places, 0.005, reach=10, memory=8, common=1),
            trend(places, 0.007, reach=10, memory=8),
        ],
        jumps=0.01**2 * (1 + near + apart),
        passing=0.01**2 * (1 + near),
        scatter=0.01**2,
    )
    return Prior(
        name="any positive values",
        places=places,
        widths=np.ones(n_columns),
        dynamics=dynamics,
        shocks=Shocks(_shock_shapes(places, 15), rise_lasts=0.5, fall_lasts=0.5),
        curve=100 * apart,
        usual=None,
        is_whole=False,
        follows_usual=False,
        weights=learnt.weights,
        plain_at=3.5,
        drift_memory=60,
        growth=Growth(walk_memory=200, slope_memory=60, reach=10, common=0.35),
        spread=learnt.spread,
        ceiling=1e300,
    )


def _shock_shapes(ages: Floats, reach: float) -> Floats:
    return covariance_root((1 + gaussian_kernel(ages, reach)) / 2, least=4e-3)


def _smooth_curve(ages: Floats, reach: float) -> Floats:
    """A Matern covariance, which smooths as a cubic spline does, and a little roughness."""
    distance = np.sqrt(3) * np.abs(np.subtract.outer(ages, ages)) / reach
    return 100 * (1 + distance) * np.exp(-distance) + 0.02**2 * np.eye(len(ages))
