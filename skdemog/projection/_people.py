"""A frame of people, checked: its places, its sexes, its ages and the step that they imply."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid, read_ages
from skdemog._data.checks import check_not_negative, read_numbers, require_frame
from skdemog._data.panel import Panel, read_panel
from skdemog._data.sex import find_sex_level, parse_sex
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, name_cells, show
from skdemog._numerics.arrays import Bools, Floats, Ints
from skdemog.exceptions import InputError, Remedy

Breaks = frozenset[tuple[Any, ...]]
"""The labels of the first rows of a new territory."""


@dataclass(frozen=True, eq=False)
class People:
    """The women and the men of one or more places. Each is a *group*, in the panel's order."""

    panel: Panel
    breaks: Breaks = frozenset()

    @property
    def ages(self) -> AgeGrid:
        return self.panel.ages

    @property
    def groups(self) -> pd.Index:
        assert self.panel.groups is not None
        return self.panel.groups

    @property
    def step(self) -> int:
        """The years in which a cohort moves up one age group."""
        return int(self.ages.widths[0])

    @cached_property
    def sexes(self) -> list[str]:
        return [str(surface.sex) for surface in self.panel.surfaces]

    @cached_property
    def is_female(self) -> Bools:
        return np.array(self.sexes) == "female"

    @cached_property
    def places(self) -> pd.DataFrame:
        """Each group's labels other than its sex."""
        return place_labels(self.groups)

    @cached_property
    def mothers(self) -> Ints:
        """For each group, the women of its place."""
        codes = place_codes(self.groups)
        women = np.flatnonzero(self.is_female)
        return women[np.argsort(codes[women])][codes]

    @cached_property
    def years(self) -> Ints:
        """Those that any group has."""
        return np.unique(np.concatenate([surface.years for surface in self.panel.surfaces]))

    def counts(self, years: Ints) -> Floats:
        """Groups by ``years`` by ages, with NaN for a year that a group lacks."""
        counts = np.full((len(self.groups), len(years), len(self.ages)), np.nan)
        for block, surface in zip(counts, self.panel.surfaces, strict=True):
            rows = pd.Index(surface.years).get_indexer(years)
            block[rows >= 0] = surface.values[rows[rows >= 0]]
        return counts

    def on(self, year: int) -> Floats:
        """Groups by ages, for a projection to start from."""
        counts = self.counts(np.array([year]))[:, 0]
        missing = np.isnan(counts)
        if (absent := missing.all(axis=1)).any():
            raise InputError(
                f"A projection starts from every group's population in one year, but "
                f"{first_few(self.groups[absent])} has none in {year}.",
                Remedy("Start from a year that all have, or project the places one by one."),
            )
        if missing.any():
            raise InputError(
                f"The population of {year} must be known at every age, but is missing at "
                f"{name_cells(missing, self.groups, self.ages.labels)}.",
                Remedy("Fill those cells, with 0 where there is nobody."),
            )
        return counts

    def changes_territory(self, years: Ints) -> Bools:
        """Groups by ``years``: whether the territory changes in the step that starts then.

        A mark still applies after the caller has selected one place, or stacked several.
        """
        changes = np.zeros((len(self.groups), len(years)), dtype=bool)
        places = [set(labels) for labels in self.places.to_numpy()]
        for *labels, year in self.breaks:
            named = {label for label in labels if parse_sex(label) is None}
            meant = [named <= place or place <= named for place in places]
            changes[meant] |= (years < year) & (year <= years + self.step)
        return changes

    def rows(self, years: Ints) -> pd.Index:
        """Each group in each of ``years``, labelled as the caller's are."""
        labels = self.panel.surfaces[0].time.labels_at(years)
        return self.panel.row_index([labels] * len(self.groups))


def place_labels(groups: pd.Index) -> pd.DataFrame:
    """A row for each group and a column for each of its levels, but for that of the sexes."""
    labels, sex = _levels(groups), find_sex_level(groups)
    return labels.iloc[:, [level for level in range(groups.nlevels) if level != sex]]


def _levels(groups: pd.Index) -> pd.DataFrame:
    levels = {level: groups.get_level_values(level) for level in range(groups.nlevels)}
    return pd.DataFrame(levels).set_axis(pd.Index(groups.names, dtype=object), axis=1)


def place_codes(groups: pd.Index | None) -> Ints:
    """Number the places, in order of first appearance."""
    if groups is None:
        return np.zeros(1, dtype=np.int64)
    numbers: dict[tuple[Any, ...], int] = {}
    places = map(tuple, place_labels(groups).to_numpy())
    return np.array([numbers.setdefault(place, len(numbers)) for place in places])


def read_breaks(population: pd.DataFrame) -> Breaks:
    """The changes of territory that ``read_population`` noted."""
    marks = population.attrs.get("territory_changes", ())
    later = population.attrs.get("territory") == "before"  # The marked row is the last of the old.
    rows = (mark if isinstance(mark, tuple) else (mark,) for mark in marks)
    return frozenset((*labels, year + later) for *labels, year in rows)


def read_people(population: Any) -> People:
    """Check the people on 1 January, by sex, year and age."""
    require_frame(population, "population")
    index = population.index
    if index.nlevels == 1 or find_sex_level(index.droplevel(-1)) is None:
        raise InputError(
            "population must have women and men, with rows such as (sex, year); got the row "
            f"levels {list(index.names)}.",
            Remedy(
                "To select one year and keep both levels, use population.query('year == 2020').",
                command_line="Give a file with both sexes.",
            ),
        )
    _require_january(index.get_level_values(-1))
    ages = read_ages(population.columns, quiet=True)
    check_not_negative(read_numbers(population, ages, "population"), index, ages, "population")
    frame = _in_equal_groups(population, ages)
    panel = read_panel(frame, as_rates=False, name="population")
    people = People(panel, read_breaks(population))
    _require_both_sexes(people)
    return people


def _require_january(years: pd.Index) -> None:
    if isinstance(years, pd.DatetimeIndex) and not (years.day_of_year == 1).all():
        raise InputError(
            f"population must be that on 1 January; got the date "
            f"{years[years.day_of_year != 1][0].date()}.",
            Remedy(
                "Label 31 December with the next year. skdemog.io.read_population converts a "
                "mid-year population, with date='mid_year'."
            ),
        )


def _in_equal_groups(population: pd.DataFrame, ages: AgeGrid) -> pd.DataFrame:
    """The frame, with the infants of an abridged table put with the children."""
    lower = ages.lower
    if ages.is_age and len(ages) > 3 and lower[:4].tolist() == [0, 1, 5, 10]:
        warn("The people at ages 0 and 1-4 were summed, since a projection needs equal age groups.")
        pooled = population[ages.labels[2:]].copy()
        pooled.insert(0, 0, population[ages.labels[:2]].sum(axis=1, skipna=False))
        population, lower = pooled, np.delete(lower, 1)
    if not ages.is_age or len(lower) < 3 or lower[0] != 0 or np.ptp(np.diff(lower)) or lower[1] % 1:
        raise InputError(
            "population must have age groups of one width from age 0 up, such as 0, 1, 2, ... or "
            f"0, 5, 10, ..., of which the last is open; got {first_few(ages.labels, limit=8)}.",
            Remedy("Give every age, and sum the columns into equal groups."),
        )
    return population


def _require_both_sexes(people: People) -> None:
    codes, sexes = place_codes(people.groups), np.array(people.sexes)
    for place in range(codes.max() + 1):
        if sorted(sexes[codes == place]) != ["female", "male"]:
            raise InputError(
                "population must have women and men, once each and with no total, in every "
                f"place; got {', '.join(map(show, people.groups[codes == place]))}.",
                Remedy("Add the sex that is missing, and drop any total."),
            )
