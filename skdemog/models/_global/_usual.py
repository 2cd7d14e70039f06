"""What the global model assumes where a panel is too short to show it."""

from typing import NamedTuple

from skdemog._data.kind import Kind


class Usual(NamedTuple):
    """How a log rate moves in a year."""

    drift: float
    walk: float
    """The standard deviation of a random walk's step."""
    slope: float
    """The standard deviation of the error in the drift."""


def usual_for(kind: Kind) -> Usual:
    return Usual(-0.015, 0.03, 0.01) if kind.has_life_table else Usual(0.0, 0.04, 0.02)
