"""What a model requires of its data, and the years that it is therefore given."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from skdemog._data.covariates import Names
from skdemog._data.kind import Kind
from skdemog._data.panel import Panel
from skdemog._data.surface import Surface
from skdemog._messages.raising import naming_group, warn
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError

FEWEST_YEARS = 3


@dataclass(frozen=True)
class Requirements:
    """Those of one model, as it is set up."""

    name: str
    exclude_years: Any
    kind: Kind | None = None
    """What the model was told that the rates are."""
    covariates: Names | None = None
    any_covariates: bool = False
    """Whether it also takes those that it does not name, for a forecaster from outside."""
    rates: bool = True
    """False if it can take any numbers by age."""
    joint: bool = False
    """Whether it fits the groups of a panel together."""
    own_years: bool = False
    """Whether, in that case, each group keeps its own years, and not just the common ones."""
    borrows: bool = False
    """Whether the groups are fitted apart, and their fits then learn from each other."""
    left_out_within: tuple[Any, ...] = ()
    """The ``exclude_years`` of the models that it wraps."""

    @property
    def needs_all_groups(self) -> bool:
        """Whether a group's forecast depends on the others, and their paths are joint."""
        return self.joint or self.borrows

    @property
    def left_out(self) -> tuple[Any, ...]:
        return self.exclude_years, *self.left_out_within

    def usable(self, surface: Surface) -> Surface:
        """The years with data that are not excluded, with NaN where nobody was exposed."""
        surface = surface.observed()
        keep = surface.has_data()
        if self.exclude_years is not None:
            excluded = surface.time.listed_points(self.exclude_years)
            if excluded is None:
                raise InputError(
                    f"must be a list of years, such as [2020, 2021]; got {self.exclude_years!r}.",
                    subject="exclude_years",
                )
            keep &= ~np.isin(surface.time.points, excluded)
        self._require_years(int(keep.sum()), "with data that are not excluded")
        if self.rates and not (surface.values[keep] > 0).any():
            raise InputError(
                "needs at least one positive rate, but every rate is zero or missing. Pool ages, "
                "years or populations.",
                subject=self.name,
            )
        surface = surface if keep.all() else surface.take(keep)
        return surface if self.any_covariates else surface.with_covariates(self.covariates)

    def years_to_fit(self, panel: Panel) -> Panel:
        """Each group's usable years; unless it keeps its own, those that all groups have."""
        surfaces = []
        for label, surface in zip(panel.labels, panel.surfaces, strict=True):
            with naming_group(label):
                surfaces.append(self.usable(surface))
        if panel.groups is None or self.own_years:
            return panel.with_surfaces(surfaces)
        common = reduce(np.intersect1d, [surface.time.points for surface in surfaces])
        self._require_years(len(common), "that all groups have")
        cut = [surface.take(np.isin(surface.time.points, common)) for surface in surfaces]
        first, *others = (surface.covariates for surface in cut)
        if first is not None and not all(map(first.equals, others)):
            raise InputError(
                "forecasts the groups' common trend, so its covariates must be the same for every "
                "group. Give them by year alone, or use a model that fits the groups apart.",
                subject=self.name,
            )
        if (longer := np.array([len(surface) > len(common) for surface in surfaces])).any():
            start, end = cut[0].time.labels[[0, -1]]
            warn(
                f"The groups' years differ, so the model is fitted to the {len(common)} common "
                f"years from {start} to {end}. It leaves out other years of "
                f"{first_few(panel.groups[longer])}."
            )
        return panel.with_surfaces(cut)

    def _require_years(self, count: int, which: str) -> None:
        if count < FEWEST_YEARS:
            raise InputError(
                f"needs at least {FEWEST_YEARS} years {which}; got {count}. Give it a longer "
                "history.",
                subject=self.name,
            )
