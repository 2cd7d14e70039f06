"""The age axis: group bounds and widths, from column labels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.age_labels import AgeLabel, parse_age
from skdemog._data.options import check_number
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few
from skdemog._numerics.arrays import Floats, Ints
from skdemog.exceptions import InputError, Remedy


@dataclass(frozen=True, eq=False)
class AgeGrid:
    """Age groups in ascending order, and the way back to the caller's columns."""

    columns: pd.Index
    """The caller's labels, in the caller's order."""
    order: Ints
    """``columns[order]`` ascends by age."""
    lower: Floats
    widths: Floats
    """The last is finite: what its label states, else the width of the group before."""
    is_age: bool
    """False when the labels are not ages; the grid is then 0, 1, 2, ..."""
    open_ended: bool
    """Whether the last label says that it is open, as ``85+`` does."""

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def labels(self) -> pd.Index:
        """The caller's labels, ascending by age."""
        return self.columns if self.is_sorted else self.columns[self.order]

    @property
    def centres(self) -> Floats:
        return self.lower + self.widths / 2

    @cached_property
    def is_sorted(self) -> bool:
        return bool((self.order[1:] > self.order[:-1]).all())

    def sort(self, values: Floats) -> Floats:
        """Put a last axis that is in the caller's order into age order."""
        return values if self.is_sorted else values[..., self.order]

    def unsort(self, values: Floats) -> Floats:
        """Put a last axis that is in age order into the caller's order."""
        return values if self.is_sorted else values[..., np.argsort(self.order)]

    def renamed(self, columns: pd.Index) -> "AgeGrid":
        """The same grid, for the same columns under other labels."""
        return replace(self, columns=columns)

    def reordered(self, columns: pd.Index) -> "AgeGrid":
        """The same grid, for a frame that has the same labels in another order."""
        if len(columns) != len(self) or not self.labels.isin(columns).all():
            raise InputError(
                f"The columns must be the fitted ones, {first_few(self.columns)}; got "
                f"{first_few(columns)}."
            )
        return replace(self, columns=columns, order=columns.get_indexer(self.labels))

    def with_last_width(self, last_width: float | None) -> "AgeGrid":
        """The grid with another width for the last group; None keeps it."""
        if last_width is None:
            return self
        width = check_number("last_width", last_width, 0)
        return replace(self, widths=np.append(self.widths[:-1], width))

    def require_same(self, other: "AgeGrid", what: str, reference: str) -> None:
        """Raise unless ``other``, the ages of ``what``, are these, the ages of ``reference``."""
        if self.is_age and other.is_age:
            mine, theirs = pd.Index(self.lower), pd.Index(other.lower)
        else:
            mine, theirs = self.labels, other.labels
        if mine.equals(theirs):
            return
        lacks, adds = self.labels[~mine.isin(theirs)], other.labels[~theirs.isin(mine)]
        faults = [
            f"{verb} {first_few(ages)}"
            for verb, ages in (("lacks", lacks), ("adds", adds))
            if len(ages)
        ]
        raise InputError(
            f"{what} must have the same ages as {reference}, but it "
            f"{' and '.join(faults) or 'has them in another order'}.",
            Remedy(
                "Select the same columns in both, or pool them with "
                "skdemog.preprocessing.regroup_ages.",
                command_line="",
            ),
        )


def read_ages(columns: pd.Index, ages: Any = None, *, quiet: bool = False) -> AgeGrid:
    """The age grid of ``columns``, or of ``ages`` if the caller gave them apart.

    Labels that are not ages count as an even grid, with a warning unless ``quiet``.
    """
    if columns.has_duplicates:
        raise InputError(
            f"Each age must have one column; {first_few(columns[columns.duplicated()].unique())} "
            "appears again. Drop or pool the repeats."
        )
    if ages is not None and (np.ndim(ages) != 1 or len(ages) != len(columns)):
        raise InputError(
            f"ages must give the lowest age of each of the {len(columns)} columns; got {ages!r}."
        )
    layout = _read_layout(tuple(columns.tolist() if ages is None else ages), ages is not None)
    if layout is not None:
        order, lower, widths, open_ended = (np.array(part) for part in layout)
        return AgeGrid(columns, order, lower, widths, True, bool(open_ended))
    if not quiet:
        warn(
            f"The column labels ({first_few(columns)}) are not ages, so they count as an even "
            "grid. For rates, label each column by its lowest age."
        )
    return even_grid(columns)


def even_grid(columns: pd.Index) -> AgeGrid:
    """The grid 0, 1, 2, ... for columns that are not ages."""
    order = np.arange(len(columns))
    return AgeGrid(columns, order, order.astype(float), np.ones(len(columns)), False, False)


def unlabelled_grid(columns: pd.Index, way_out: str) -> AgeGrid:
    """An even grid for an array's columns, with a warning."""
    warn(f"The columns have no labels, so they are not ages and count as an even grid. {way_out}")
    return even_grid(columns)


def _is_code(label: Any) -> bool:
    text = str(label).removesuffix(".0")
    return text.removeprefix("-").isdecimal() and not 0 <= int(text) < 200


@lru_cache(maxsize=64)
def _read_layout(labels: tuple[Any, ...], given: bool) -> tuple[Ints, Floats, Floats, bool] | None:
    parsed = [
        AgeLabel(float(label))
        if given and isinstance(label, Real) and math.isfinite(label)
        else parse_age(label)
        for label in labels
    ]
    unread = [label for label, group in zip(labels, parsed, strict=True) if group is None]
    if unread:
        numeric = all(isinstance(label, Real) for label in unread)
        # Offices code an unknown age, or all ages, as 999, -1 or the like.
        is_code = len(labels) > 5 * len(unread) and all(_is_code(label) for label in unread)
        if not (given or is_code) and (numeric or 2 * len(unread) >= len(labels)):
            return None
        raise InputError(
            f"Every column must be an age group, but {first_few(map(repr, unread))} is not. "
            + ("Such a number is usually the code for a total or an unknown age. " * is_code)
            + "Drop totals and other columns, or move them into the row index."
        )
    groups = [group for group in parsed if group is not None]
    order = np.argsort([group.lower for group in groups], kind="stable")
    for i, j in pairwise(order):
        # "0-4", "5-9" and "0-5", "5-10" are both in use.
        stated, following = groups[i].upper, groups[j].lower
        if groups[i].lower == following or stated not in (None, following, following + 1):
            raise InputError(
                f"Age groups must follow each other with no overlap or gap, but {labels[i]!r} is "
                f"followed by {labels[j]!r}. Keep one set of groups, with NaN for a missing one."
            )
    lower = np.array([groups[i].lower for i in order])
    widths = np.diff(lower)
    end = groups[order[-1]].upper
    last = widths[-1] if len(widths) else 1.0
    if end is not None and math.isfinite(end):
        shared_bounds = len(order) > 1 and groups[order[-2]].upper == lower[-1] + 1
        last = end - lower[-1] - shared_bounds
    return order, lower, np.append(widths, last), end == math.inf
