"""Pool the age groups of labelled tables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.ages import AgeGrid, read_ages
from skdemog._data.checks import check_rates, read_numbers, require_frame
from skdemog._data.kind import read_kind
from skdemog._data.options import check_count
from skdemog._data.panel import RateData, match_exposure, read_rows, refuse_transposed
from skdemog._messages.text import first_few, name_cells
from skdemog._numerics.pooling import pool_rates, stationary_weights
from skdemog.exceptions import InputError


def ages_of(rates: Any) -> AgeGrid:
    """The age groups of a frame whose columns must be ages."""
    require_frame(rates, "rates")
    refuse_transposed(rates)
    grid = read_ages(rates.columns, quiet=True)
    if not grid.is_age:
        raise InputError(
            f"Only ages can be pooled, but the columns are {first_few(rates.columns)}. Label each "
            "column by its lowest age."
        )
    return grid


def bounds_up_to(grid: AgeGrid, max_age: Any) -> list[int]:
    """The lower bounds that remain when the ages from ``max_age`` up are one group."""
    top = check_count("max_age", max_age, minimum=0)
    if top < grid.lower[-1] and top not in grid.lower:
        nearest = sorted(grid.lower[np.argsort(abs(grid.lower - top))[:2]].astype(int))
        raise InputError(
            f"must be the lowest age of an age group, such as {first_few(nearest)}; got {top}.",
            subject="max_age",
        )
    return [int(age) for age in grid.lower if age <= top]


def pool_ages(
    rates: pd.DataFrame,
    exposure: pd.DataFrame | None,
    bounds: Sequence[int],
    kind: str,
    report: Callable[[str], None],
) -> RateData:
    """Pool into the groups that begin at ``bounds``, which ascend from the first age."""
    has_life_table = read_kind(kind).has_life_table
    grid = ages_of(rates)
    values, starts = read_numbers(rates, grid, "rates"), np.searchsorted(grid.lower, bounds)
    time = read_rows(rates.index).time
    weights = None if exposure is None else match_exposure(exposure, rates.index, time, grid)
    check_rates(values, rates.index, grid, weights)
    sizes = np.diff(starts, append=len(grid))
    if weights is not None:
        skipped = np.where(np.isnan(values), weights > 0, np.isnan(weights))
    elif has_life_table:
        weights = stationary_weights(values, np.append(grid.widths[:-1], np.inf), starts)
        # Rates end where the population has died out; only a gap below a known rate loses anything.
        skipped = np.isnan(values) & (np.arange(len(grid)) < starts[-1])
    else:
        weights, skipped = np.broadcast_to(grid.widths, values.shape), np.isnan(values)
    pooled, totals = pool_rates(values, weights, starts)
    skipped &= np.repeat(~np.isnan(pooled) & (sizes > 1), sizes, axis=1)
    if skipped.any():
        report(
            "Cells with no rate or no exposure were left out of their pooled groups: "
            f"{name_cells(skipped, rates.index, grid.labels)}."
        )
    columns = pd.Index(bounds, dtype=np.int64, name=rates.columns.name)
    return RateData(
        pd.DataFrame(pooled, rates.index, columns),
        None if exposure is None else pd.DataFrame(totals, rates.index, columns),
    )
