"""What the global model assumes where a panel is too short to show it."""

from typing import NamedTuple

import numpy as np

from skdemog._data.kind import Kind
from skdemog._numerics.arrays import Floats


class Usual(NamedTuple):
    """How a log rate moves in a year."""

    drift: float
    walk: float
    """The standard deviation of a random walk's step."""
    slope: float
    """The standard deviation of the error in the drift."""


def usual_for(kind: Kind) -> Usual:
    return Usual(-0.015, 0.03, 0.01) if kind.has_life_table else Usual(0.0, 0.04, 0.02)


def usual_patterns(n_ages: int) -> Floats:
    """Curves whose products give a correlation that falls from 1 to about 0.2 for distant ages."""
    angles = np.linspace(0, np.pi, n_ages)
    waves = [wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin)]
    return np.sqrt([[0.4], [0.35], [0.35], [0.25], [0.25]]) * np.vstack([np.ones(n_ages), *waves])
