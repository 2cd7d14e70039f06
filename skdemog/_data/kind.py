"""The kinds of rate, and how to tell them by the shape of the rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skdemog._data.options import check_choice
from skdemog._data.surface import Surface
from skdemog._messages.raising import warn
from skdemog.exceptions import Remedy


@dataclass(frozen=True)
class Kind:
    """What follows from the kind of a rate."""

    name: str
    has_life_table: bool
    """The rates deplete a population, and end in an open age group. If not, they add up."""
    power: float
    """The Box-Cox power on which errors are about alike at all ages."""
    ceiling: float
    """No population has a rate above this."""
    events: str
    label: str
    """For an axis."""


MORTALITY = Kind("mortality", True, 0.0, 10.0, "deaths", "Central death rate (per person-year)")
FERTILITY = Kind("fertility", False, 0.5, 0.5, "births", "Fertility rate (births per woman-year)")
KINDS = {kind.name: kind for kind in (MORTALITY, FERTILITY)}


def read_kind(name: Any) -> Kind:
    """The kind that the option ``kind`` names."""
    check_choice("kind", name, KINDS)
    return KINDS[name]


def looks_like(surface: Surface) -> Kind | None:
    """The kind, where the ages and the curve's shape leave no doubt."""
    ages, known = surface.ages, ~np.isnan(surface.values)
    if not ages.is_age or len(ages) < 4:
        return None
    curve = np.nansum(surface.values, axis=0) / np.maximum(known.sum(axis=0), 1)
    peak = ages.lower[curve.argmax()]
    if peak >= 60:
        return MORTALITY
    is_hump = 15 <= peak < 40 and curve[-1] < curve.max() / 3 and curve.max() > 0.02
    return FERTILITY if is_hump and ages.lower[0] >= 10 and ages.lower[-1] <= 60 else None


def warn_if_other_kind(surface: Surface, kind: Kind) -> None:
    apparent = looks_like(surface)
    if apparent is not None and apparent != kind:
        warn(
            f"The rates look like {apparent.name}, but are used as {kind.name}, which shapes the "
            "forecast.",
            Remedy(f"If they are {apparent.name}, pass {{}}.", kind=apparent.name),
        )
